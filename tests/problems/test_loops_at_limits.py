"""A closed loop goes on when its measured state touches a limit, and stops when it breaks one."""

from pathlib import Path

import pytest
from cases import from_text
from pytest import approx

from aladin_cli import Solver, run_mpc

FOLDER = Path(__file__).with_name("loops")
CART = """
data: {N: 8, wall: 1, noise: 0}
parameters: {now: "[wall - 0.5, 0]"}
variables: {x: {shape: [2, N + 1], BOUND}, u: {shape: N, lower: -1, upper: 1}}
objective: sumsqr(x[0, :] - 30) + 0.1*sumsqr(u)
constraints:
  - x[:, 0] == now
  - x[:, k + 1] == x[:, k] + 0.2*vertcat(x[1, k], u[k]) for k in range(N)
  - ROW
mpc: {steps: 16, update: {now: "now + 0.2*vertcat(now[1], u[0]) + [noise, 0]"}}
"""
LIMITS = {
    "a row": ("", "x[0, :] <= wall"),
    "a bound": ("upper: 'vertcat(wall*ones(1, N + 1), inf*ones(1, N + 1))'", "u <= 1"),
    "a mixed row": ("", "x[0, :] + 0.1*x[1, :] <= wall"),
    "a nonlinear row": ("", "exp(x[0, :] - wall) <= 1"),
    "the parameter too": ("", "vertcat(now[0], x[0, 1:]) <= wall"),
}


def cart(folder, limit, **data):
    bound, row = LIMITS[limit]
    return from_text(folder, CART.replace("BOUND", bound).replace("ROW", row), **data)


@pytest.mark.parametrize("options", [{}, {"algorithm": "dip", "split": 3}], ids=str)
@pytest.mark.parametrize(("name", "steps"), [("wall", 50), ("speed_limit", 30)])
def test_every_step_converges(name, steps, options):
    results = run_mpc(Solver(FOLDER / f"{name}.yaml", options))
    assert [result.status for result in results] == ["converged"] * steps
    assert max(result.violation for result in results) <= 1e-6


@pytest.mark.parametrize("split", [1, 2])
@pytest.mark.parametrize("wall", [0, 1])
@pytest.mark.parametrize("limit", LIMITS)
def test_noise_within_the_tolerance(tmp_path, limit, wall, split):
    results = run_mpc(Solver(cart(tmp_path, limit, wall=wall, noise=5e-9), split=split))
    assert [result.status for result in results] == ["converged"] * 16, results[-1].message
    assert results[-1].parameters["model"]["now"][0] == approx(wall, abs=1e-2)


@pytest.mark.parametrize("limit", LIMITS)
def test_a_state_beyond_the_limit_is_named(tmp_path, limit):
    result = Solver(cart(tmp_path, limit)).solve({"model": {"now": [1.0001, 0]}})
    assert (result.status, result.iterations) == ("infeasible", 0)
    assert "violated by 0.0001" in result.message
