"""The pictures hold the right numbers, and odd results can be drawn."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from aladin_cli import Status
from aladin_cli.reporting.plots.choice import chart_of
from aladin_cli.reporting.plots.drawing import draw, render

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def curves(results, kind=None, show=()):
    """By panel title, the y values of each line."""
    return {
        panel.title: {line.label: np.asarray(line.y).tolist() for line in panel.lines}
        for panel in chart_of(results, kind, show).panels
    }


def step(result, label, now, **changes):
    parameters = {"cart[0]": {"now": np.array([now, 7.0])}, "hub": {"fixed": np.array(1.0)}}
    solution = {"cart[0]": {"u": now * np.arange(1.0, 6)}, "hub": {"s": np.array(-now)}}
    return replace(
        result, label=label, parameters=parameters, solution=solution, objective=now**2, **changes
    )


def test_a_solve_has_the_stop_test_and_the_papers_four_panels(result):
    result.history |= {"consensus_violation": [1, 0], "local_step": [3, 2]}
    result.history |= {"stationarity": [5, 4], "feasibility": [7, 6], "complementarity": [9, 8]}
    assert curves([result]) == {
        "KKT residuals": {
            "stationarity": [5, 4],
            "feasibility": [7, 6],
            "complementarity": [9, 8],
            "tolerance": [1e-8],
        },
        "Objective": {"": [1, 0.3]},
        "Consensus violation": {"": [1, 0]},
        "Local step": {"": [3, 2]},
        "Coordination step": {"": []},
        "Active-set changes": {"": [1, 0]},
    }
    axes = draw(chart_of([result], None)).axes[2:]
    assert [one.get_yscale() for one in axes[:2]] == ["log", "log"]
    curve, zeros = axes[0].lines
    assert_array_equal(curve.get_xydata(), [[1, 1], [2, np.nan]])
    assert list(zeros.get_xdata()) == [2]


def test_trajectories_run_along_the_longer_axis(result):
    expected = [{"cart[0]": row, "cart[1]": [-x for x in row]} for row in ([0, 1, 2], [3, 4, 5])]
    assert curves([result], show=["cart.x"]) == dict(
        zip(["cart.x[0, :]", "cart.x[1, :]"], expected, strict=True)
    )
    result.solution["cart[0]"]["x"] = result.solution["cart[0]"]["x"].T
    assert curves([result], show=["cart[0].x"])["cart[0].x[:, 1]"] == {"cart[0]": [3, 4, 5]}


def test_short_vectors_are_drawn_across_the_subproblems(result):
    assert curves([result], show=["cart[*].now", "hub.s"]) == {
        "cart[*].now[0]": {"": [0, 1]},
        "cart[*].now[1]": {"": [0, 1]},
        "hub.s": {"": [2]},
    }


def test_a_comparison_has_the_papers_three_panels(result):
    history = {"distance": [1.0], "consensus_violation": [2.0], "objective_gap": [3.0]}
    failed = replace(result, label="admm", status=Status.FAILED, history={}, solution={})
    runs = [replace(result, history=history), failed]
    assert list(curves(runs, "runs").values()) == [
        {"aladin": [value], "admm (failed)": []} for value in (1, 2, 3)
    ]
    assert curves(runs, "runs", ["cart[1].x"])["cart[1].x[1, :]"] == {"aladin": [-3, -4, -5]}


def test_a_closed_loop_without_sketches_shows_what_changes(result):
    steps = [step(result, "0", 3.0), step(result, "1", 2.0)]
    assert curves(steps, "steps") == {
        "cart.now[0]": {"cart[0]": [3, 2]},
        "cart.now[1]": {"cart[0]": [7, 7]},
        "Objective": {"": [9, 4]},
        "Iterations": {"": [2, 2]},
    }
    assert curves(steps, "steps", ["cart.u"]) == {"cart.u[0]": {"cart[0]": [3, 2]}}


def test_a_sweep_is_ordered_by_value_and_leaves_gaps_for_failures(result):
    steps = [step(result, f"cart.now={now:g}", now) for now in (3.0, 1.0, 2.0)]
    steps[2].status = Status.DIVERGED
    objective, iterations = chart_of(steps, "steps").panels
    assert objective.x_label == "cart.now"
    assert_array_equal([objective.lines[0].x, objective.lines[0].y], [[1, 2, 3], [1, np.nan, 9]])
    assert_array_equal(iterations.lines[1].x, [2])
    shown = curves(steps, "steps", ["hub.s", "cart.u"])
    assert_array_equal(shown["hub.s"]["hub"], [-1, np.nan, -3])
    assert shown["cart[0].u"] == {"cart.now=1": [1, 2, 3, 4, 5], "cart.now=3": [3, 6, 9, 12, 15]}


def test_names_stay_text(result):
    name = r"_$\oops$"
    result.solution = {name: {"s": np.array(1.0), "u": np.arange(5.0)}}
    chart = chart_of([result], None, [f"{name}.s", f"{name}.u"])
    assert [text.get_text() for text in draw(chart).legends[0].get_texts()] == [name]
    assert render(chart, "svg")


@pytest.mark.parametrize("values", [[], [0.0, 0.0], [np.nan, np.inf], [1e-320, 1.7e308]])
def test_any_history_can_be_drawn(result, values):
    result.history = dict.fromkeys(["consensus_violation", "active_set_changes"], values)
    assert render(chart_of([result], None), "svg")
