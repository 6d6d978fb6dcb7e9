"""A file's plots, time splits and closed loops, against values worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from aladin_cli import InputError, Solver, load, run_mpc, solve, write_plot
from aladin_cli.reporting.plots.choice import chart_of
from aladin_cli.reporting.plots.drawing import draw, render
from aladin_cli.results.file import read_results, write_results

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

# Six unit steps from 0 to 6.
SPLIT = """
subproblems:
  - name: leg
    for: s in range(3)
    variables: {x: 3, u: 2, z: [2, 1, 4]}
    let: {twice: 2*u}
    objective: sumsqr(u) + sumsqr(z - s)
    constraints:
      - x[1:] == x[:2] + u
      - x[0] == 0 if s == 0
      - x[2] == 6 if s == 2
    tables: {ends: {leg: s, x: "x[2] + 0.5"}}
coupling:
  - leg[s].x[-1] == leg[s + 1].x[0] for s in range(2)
"""
# Each store fills as fast as it may, by 1 and 2 a step.
LOOP = """
parameters: {brim: 9}
subproblems:
  - name: store
    for: i in range(2)
    parameters: {now: 0, forecast: zeros(12)}
    variables: {x: 3, u: {shape: 2, lower: 0, upper: i + 1}, seen: 3}
    objective: sumsqr(x - 50)
    constraints:
      - x[0] == now
      - x[1:] == x[:2] + u
      - x[1:] <= brim
coupling:
  - store[i].seen == store[1 - i].x for i in range(2)
mpc:
  steps: 3
  dt: 0.5
  update:
    store[i].now: store[i].x[1] for i in range(2)
    store[i].forecast: step + 1 for i in range(2)
"""


@pytest.fixture
def problem(tmp_path):
    def loaded(text):
        (tmp_path / "p.yaml").write_text(text, encoding="utf-8")
        return load(tmp_path / "p.yaml")

    return loaded


def panels(results, kind=None, show=()):
    return {panel.title: panel for panel in chart_of(results, kind, show).panels}


def assert_lines(panel, *expected):
    assert [(line.label, line.style) for line in panel.lines] == [one[:2] for one in expected]
    for line, (_, _, y) in zip(panel.lines, expected, strict=True):
        assert_allclose(line.y, y, atol=1e-4)


def test_segments_are_joined_whatever_their_shape(problem):
    result = solve(problem(SPLIT))
    shown = panels([result], show=["leg.x", "leg.u", "leg.z"])
    assert_lines(shown["leg.x"], ("", "line", range(7)))
    assert_lines(shown["leg.u"], ("", "stairs", [1] * 6))
    assert_lines(shown["leg.z[:, 0, 3]"], ("", "line", [0, 0, 1, 1, 2, 2]))
    assert list(panels([result], show=["leg[1].z"])) == ["leg[1].z[0, 0, :]", "leg[1].z[1, 0, :]"]
    assert_lines(panels([result], show=["solution"])["ends: x"], ("", "points", [2.5, 4.5, 6.5]))
    assert {name: result.history[name][-1] for name in result.kkt} == pytest.approx(result.kkt)


def test_ends_that_only_happen_to_meet_are_not_joined(problem):
    text = SPLIT.replace("leg[s].x[-1] == leg[s + 1].x[0]", "leg[s].u[0] == leg[s + 1].u[0]")
    assert solve(problem(text)).pictures.joined == {}


def test_plots_come_back_from_a_file_and_their_text_stays_text(problem, tmp_path):
    plots = r"""
plots:
  $\oops$:
    x: linspace(0, 3, 7)
    y: {_a $\b$: leg.x, held: {y: leg.twice, style: stairs}, top: 6}
    y_label: $\oops$
  Others: {y: {price: abs(lambda), end: tables.ends.x}, style: bars, x_names: [$\a$, b, c]}
"""
    write_results(tmp_path / "r.json", solve(problem(SPLIT + plots)))
    chart = chart_of(read_results(tmp_path / "r.json").results, None, ["solution"])
    label = r"_a $\b$"
    first, second = chart.panels
    assert_lines(first, (label, "line", range(7)), ("held", "stairs", [2] * 6), ("top", "limit", 6))
    assert_lines(second, ("price", "bars", [2, 2]), ("end", "bars", [2.5, 4.5, 6.5]))
    legend = draw(chart).axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == [label, "held", "top"]
    assert render(chart, "svg")


@pytest.mark.parametrize(
    ("plot", "words"),
    [
        ("leg.y", "has no variable 'y'"),
        ("leg.z", "cannot draw a 6×1×4 array"),
        ("tables.ends.y", "no 'y' in the table 'ends'"),
        ("{y: leg.x, x: range(3)}", "'x' has length 3, but 'y' has length 7"),
        ("{y: leg.x, xlabel: t}", "x_label"),
        ("{y: {a: {y: leg.x, style: wavy}}}", "'stairs'"),
        ("{y: {}}", "is empty"),
    ],
)
def test_mistakes_show_before_a_solve(problem, plot, words):
    with pytest.raises(InputError) as caught:
        problem(f"{SPLIT}plots:\n  A: {plot}\n")
    assert words in f"{caught.value.cause} {caught.value.remedy}"
    assert caught.value.location.line == SPLIT.count("\n") + 2


def test_a_late_mistake_costs_neither_the_solution_nor_the_picture(problem, tmp_path):
    result = solve(problem(SPLIT + "plots:\n  A: tables.ends.x[7]\n  B: leg.x\n"))
    with pytest.raises(InputError, match="'A' lacks values"):
        write_plot(tmp_path / "a.svg", result)
    assert result.converged and (tmp_path / "a.svg").exists()


@pytest.mark.parametrize("horizons", [True, False])
def test_a_loop_shows_states_inputs_and_bounds(problem, horizons):
    text = LOOP + "  record:\n    level [m]: '[store[i].now for i in range(2)]'\n    k: step\n"
    with Solver(problem(text)) as solver:
        steps = run_mpc(solver, horizons=horizons, parameters={"model": {"brim": 10}})
    shown = panels(steps, "steps")
    assert list(shown) == ["State store.now", "Input store.u", "k", "Iterations"]
    state, applied = shown["State store.now"], shown["Input store.u"]
    one, two = "store[0]", "store[1]"
    assert_lines(state, (one, "line", [0, 1, 2]), (two, "line", [0, 2, 4]), ("", "bound", 10))
    held = (one, "stairs", 1), (two, "stairs", 2)
    assert_lines(applied, *held, ("", "bound", 0), (one, "bound", 1), (two, "bound", 2))
    assert (state.y_label, state.x_label) == ("level [m]", "time")
    assert_allclose(state.lines[0].x, [0, 0.5, 1])
    assert_lines(panels(steps, "steps", ["store.u"])["store.u[0]"], *held)


def test_each_step_adds_a_point_to_a_loops_plots(problem):
    plots = "  plots:\n    Path: {x: 'store[0].now', y: 'store[1].now + time', equal: true}\n"
    with Solver(problem(LOOP + plots)) as solver:
        chart = chart_of(run_mpc(solver), "steps")
    path, _ = chart.panels
    assert_allclose([path.lines[0].x, path.lines[0].y], [[0, 1, 2], [0, 2.5, 5]], atol=1e-4)
    assert draw(chart).axes[0].get_aspect() == 1


@pytest.mark.parametrize(("count", "entries", "maps"), [(12, 12, 0), (30, 0, 0), (50, 0, 1)])
def test_many_subproblems_all_have_a_key(result, count, entries, maps):
    result.solution = {f"car[{k}]": {"u": k * np.arange(5.0)} for k in range(count)}
    figure = draw(chart_of([result], None, ["car.u"]))
    assert sum(len(legend.get_texts()) for legend in figure.legends) == entries
    assert (len(figure.axes), len(figure.axes[0].images)) == (1 if entries else 2, maps)


def test_runs_get_a_panel_for_each_curve(problem):
    result = solve(problem(SPLIT + "plots:\n  A: {y: {x: leg.x, u: leg.u, top: 6}}\n"))
    shown = panels([replace(result, label=label) for label in "ab"], "runs", ["solution"])
    top = ("top", "limit", 6)
    assert list(shown) == ["A: x", "A: u"]
    assert_lines(shown["A: u"], ("a", "line", 1), top, ("b", "line", 1), top)
