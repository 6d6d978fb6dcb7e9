import json
from pathlib import Path

import pytest

RING = """
data: {N: 3, gap: 0}
subproblems:
  - name: node
    for: i in range(N)
    variables: {x: }
    objective: (x - i)^2
coupling:
  - node[i].x == node[i + 1].x for i in range(N - 1)
  - node[N - 1].x == node[0].x + gap
"""


@pytest.fixture
def warnings(aladin):
    """The warnings about a sound pair of subproblems, after changes to `a` or the coupling."""

    def check(coupling=("a.x[0] == b.z",), **changes):
        a = {"name": "a", "variables": {"x": 2}, "objective": "sumsqr(x - 1)"} | changes
        b = {"name": "b", "variables": {"z": None, "w": None}, "objective": "z^2 + w^2"}
        Path("p.json").write_text(json.dumps({"subproblems": [a, b], "coupling": coupling}))
        checked = aladin("check p.json")
        assert checked.code == 0, checked.err
        return [line for line in checked.lines if line.startswith("warning:")]

    return check


def test_the_tutorials_sizes_and_graph(aladin):
    assert set(aladin("check tutorial.yaml").lines) >= {
        "subproblems variables parameters equalities inequalities",
        "right 1 2 0 0 2",
        "total 2 3 0 0 2",
        "Coupling graph: connected",
        "left -- right (1 row)",
        "The file is valid, with 0 warnings.",
    }


@pytest.mark.parametrize(
    ("changes", "cause", "place"),
    [
        ({"objective": "sumsqr(x) + abs(x[0] - 1)"}, "because of abs", "the objective of a"),
        ({"constraints": ["x[0] <= 3", "fmax(x[0], x[1]) <= 2"]}, "because of fmax", "x[1]) <= 2"),
        ({"objective": "if_else(x[0] > 0, x[0], x[1])"}, "a condition", "the objective of a"),
        ({"objective": "log(x[0] - 1) + x[1]"}, "NaN or infinite at", "the objective of a"),
        ({"inequalities": ["norm_2(x) - 1"]}, "NaN or infinite derivative", "norm_2(x) - 1"),
        ({"objective": "x[0]^2"}, "unused variables", "x[1] of a"),
        ({"objective": "1e9*sumsqr(x - 1)"}, "badly scaled", "the objective of a"),
        ({"equalities": ["1e-9*(x[1] - 1)"]}, "badly scaled", "1e-9*(x[1] - 1)"),
        ({"coupling": ["1e8*a.x[0] == b.z"]}, "badly scaled coupling", "1e8*a.x[0] == b.z"),
        ({"coupling": ["a.x[0] == b.z", "b.z == b.w"]}, "within one subproblem", "b.z == b.w"),
        ({"coupling": ["a.x[0] == b.z", "2*b.z == 2*a.x[0]"]}, "dependent coupling", "b.z"),
        ({"coupling": ["a.x[0] == b.z", "a.x[0] == b.z + 1e-3"]}, "contradict", "b.z + 1e-3"),
    ],
)
def test_each_fault_gets_one_warning_that_names_its_place(warnings, changes, cause, place):
    (warning,) = warnings(**changes)
    assert cause in warning
    assert place in warning


@pytest.mark.parametrize(
    "changes",
    [
        {"parameters": {"p": -2}, "objective": "sumsqr(x - abs(p))"},
        {"variables": {"x": {"shape": 2, "lower": 0}}, "objective": "-sum(log(x))"},
        {"variables": {"x": {"shape": 2, "scale": 1e-9}}, "objective": "sumsqr(1e9*x - 1)"},
        {"objective": "x[1]^2"},
        {"coupling": ["a.x[0] == b.z", "a.x[0] == 1.001*b.z"]},
        {"coupling": []},
    ],
)
def test_sound_models_get_no_warning(warnings, changes):
    assert warnings(**changes) == []


def test_only_the_rows_of_a_contradiction_are_named(warnings):
    rows = ["a.x[0] == b.z", "a.x[1] == b.w", "b.z == a.x[0]", "a.x[1] == b.w + 1"]
    contradiction, dependence = warnings(rows)
    assert (contradiction.count("b.w"), contradiction.count("b.z")) == (2, 0)
    assert (dependence.count("b.w"), dependence.count("b.z")) == (0, 1)


def test_a_large_ring_is_summarised_and_its_one_spare_row_found(aladin):
    Path("ring.yaml").write_text(RING)
    closed = aladin("check ring.yaml --data N=2000")
    assert {"node[*] 2,000 2,000 0 0 0", "Rows per subproblem: 2"} <= set(closed.lines)
    assert len(closed.lines) < 20
    (warning,) = (line for line in closed.lines if line.startswith("warning"))
    assert "dependent" in warning
    assert "more" not in warning
    broken = aladin("check ring.yaml --data N=2000 --data gap=0.01")
    assert "contradict" in broken.out
    assert "and 1,997 more" in broken.out


def test_an_invalid_file_exits_2(aladin):
    Path("ring.yaml").write_text(RING.replace("(x - i)", "(x - typo)"))
    refused = aladin("check ring.yaml")
    assert (refused.code, refused.out) == (2, "")
    assert "ring.yaml:7" in refused.err
