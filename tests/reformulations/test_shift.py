"""A solution moved on by one step."""

import numpy as np
import pytest

from aladin_cli import Solver, load, solve
from aladin_cli.reformulations.lifting.written import Written
from aladin_cli.reformulations.shift import Shift

TWO_STORES = """
subproblems:
  - name: store
    for: i in range(2)
    variables: {x: {shape: [2, 6]}, u: {shape: 5, lower: -0.4}}
    objective: sumsqr(x - i) + sumsqr(u)
    constraints:
      - x[:, 0] == 1 + i
      - x[:, k + 1] == x[:, k] + vertcat(sin(x[1, k]), u[k]) for k in range(5)
      - x[0, 1:]^2 <= 99 + range(5)
coupling:
  - store[0].u + store[1].u >= -0.5 + range(5)/100
  - store[0].x[0, 1:]*store[1].x[0, 1:] <= 500
"""


def shifted(text, tmp_path):
    (file := tmp_path / "problem.yaml").write_text(text)
    problem = load(file)
    result = solve(problem)
    assert result.converged
    return result, Shift(Written(problem, problem.families())).apply(result)


def moved_on(values, axis=-1):
    return np.take(values, 1 + np.arange(np.shape(values)[axis]), axis, mode="clip")


def test_variables_multipliers_and_prices_move_together(tmp_path):
    before, after = shifted(TWO_STORES, tmp_path)
    for name, values in before.solution["store[1]"].items():
        assert np.array_equal(after.solution["store[1]"][name], moved_on(values))
    assert np.array_equal(after.lambda_.reshape(2, 5), moved_on(before.lambda_.reshape(2, 5)))
    old, new = (one.multipliers["store[1]"] for one in (before, after))
    assert np.array_equal(
        new["equalities"][2:].reshape(5, 2), moved_on(old["equalities"][2:].reshape(5, 2), 0)
    )
    assert np.array_equal(new["inequalities"], moved_on(old["inequalities"]))
    assert np.array_equal(new["lower"][-5:], moved_on(old["lower"][-5:]))


def test_time_along_the_first_axis_is_found(tmp_path):
    before, after = shifted(
        """
variables: {x: {shape: [5, 2]}, u: 4}
objective: sumsqr(x) + sumsqr(u)
constraints:
  - x[0, :] == 1
  - x[k + 1, :] == x[k, :] + vertcat(x[k, 1], u[k] - x[k, 0]) for k in range(4)
""",
        tmp_path,
    )
    assert np.array_equal(after.solution["model"]["x"], moved_on(before.solution["model"]["x"], 0))


def test_the_rows_of_single_shooting_move_too(tmp_path):
    text = "variables: {u: 4}\nobjective: sumsqr(u - 4 + range(4))\n"
    before, after = shifted(
        text + "constraints: ['sum(u[:k + 1]) <= k^2 for k in range(4)']", tmp_path
    )
    old, new = (one.multipliers["model"]["inequalities"] for one in (before, after))
    assert np.array_equal(new[1:], moved_on(old)[1:])


@pytest.mark.parametrize(
    "ending",
    [
        "constraints: [sum(p) == 1]",
        "parameters: {q: 0}\nmpc: {steps: 1, update: {q: q}, horizon_axis: {p: none}}",
    ],
)
def test_a_vector_that_is_no_horizon_stays(ending, tmp_path):
    before, after = shifted(
        "variables: {p: 3}\nobjective: sumsqr(p - range(3))\n" + ending, tmp_path
    )
    assert np.array_equal(after.solution["model"]["p"], before.solution["model"]["p"])


def test_a_horizon_that_is_split_in_time_moves_as_one(tmp_path):
    before, after = shifted(
        """
subproblems:
  - name: part
    for: i in range(2)
    variables: {x: 4, u: 3}
    objective: sumsqr(x - 3*i) + sumsqr(u)
    constraints: ["x[1:] == x[:3] + u"]
coupling:
  - part[0].x[3] == part[1].x[0]
""",
        tmp_path,
    )
    first, second = before.solution.values()
    assert after.solution["part[0]"]["x"].tolist() == [*first["x"][1:], second["x"][1]]
    assert after.solution["part[0]"]["u"].tolist() == [*first["u"][1:], second["u"][0]]


def test_a_solver_shifts_before_it_lifts(tmp_path):
    before, expected = shifted(TWO_STORES, tmp_path)
    start = Solver(tmp_path / "problem.yaml").solve(warm_start=before, shift=True, deadline=1e-9)
    assert start.solution["store[0]"]["u"] == pytest.approx(expected.solution["store[0]"]["u"])
