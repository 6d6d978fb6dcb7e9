"""The presets, the toolbox's options and the rules of the published method."""

from pathlib import Path

import numpy as np
import pytest
from cases import TUTORIAL_X, convex_qp, near, pair, stacked, tutorial

from aladin_cli import InputError, Solver, load, solve
from aladin_cli.core.options import OptionLayer, resolve_options
from aladin_cli.formats.yaml_document import read_options
from aladin_cli.numerics.linear.hessians import bfgs_update, flipped, nullspace

ROOT = Path(__file__).resolve().parents[2]
PRESETS = sorted((ROOT / "configs").glob("*.yaml"))


def options(**values):
    return resolve_options([OptionLayer(values)])


@pytest.mark.parametrize("preset", PRESETS, ids=lambda path: path.stem)
def test_every_preset_solves_the_tutorial_and_a_convex_problem(preset):
    result = solve(load(ROOT / "problems" / "tutorial.yaml"), read_options(preset))
    assert result.converged, result.message
    assert result.solution["right"]["y"] == pytest.approx(TUTORIAL_X, abs=1e-6)
    problem, x, _ = convex_qp()
    result = solve(problem, read_options(preset))
    assert result.converged, result.message
    assert stacked(result) == pytest.approx(x, abs=2e-5)


@pytest.mark.parametrize("inner", ["none", "D-CG", "D-ADMM"])
@pytest.mark.parametrize("slack", ["standard", "redSpace"])
@pytest.mark.parametrize("hessian", ["standard", "BFGS", "DBFGS"])
def test_toolbox_options_combine(hessian, slack, inner):
    toolbox = {"Hess": hessian, "slack": slack, "innerAlg": inner, "DelUp": "true", "Sig": "dyn"}
    result = solve(tutorial(), toolbox, algorithm="aladin-alpha")
    assert result.converged, result.message
    assert stacked(result)[1:] == pytest.approx(TUTORIAL_X, abs=1e-5)


def test_toolbox_names_and_values():
    chosen = options(
        algorithm="aladin-alpha",
        **{"rho0": 5, "actMargin": -1e-4, "solveQP": "linsolve", "reg": "false", "term_eps": 0},
        **{"maxiter": 7.0, "commCount": True, "reuse": "true", "parfor": False},
    )
    assert (chosen.rho, chosen.active_margin, chosen.qp_solver) == (5, 1e-4, "lu")
    assert (chosen.regularize, chosen.run_all_iterations, chosen.max_iterations) == (False, True, 7)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"Hess": "BFGS"}, "no effect on aladin"),
        ({"algorithm": "aladin-alpha", "innerAlg": "D-CG", "solveQP": "pinv"}, "no central QP"),
        ({"algorithm": "aladin-alpha", "local_solver": "builtin"}, "exact active sets"),
        ({"algorithm": "aladin-alpha", "BFGSinit": "exact"}, "starts a BFGS matrix"),
        ({"algorithm": "bilevel", "coordination": "full"}, "defined by coordination: cg"),
        ({"locSol": "sqpmethod"}, "barrier subproblems"),
    ],
)
def test_combinations_that_cannot_work_are_refused(values, reason):
    with pytest.raises(InputError, match=reason):
        options(**values)


@pytest.mark.parametrize(
    "sigma", [{"s0.x": 2, "s1.x": 4}, {"x": 2, "s1.x": [4]}, [2, 4], [[2], [[4]]]]
)
def test_first_two_iterations_of_the_published_method_by_hand(sigma):
    problem = pair(near(1, A=[[1]]), near(3, A=[[-1]]))
    settings = {"algorithm": "aladin-alpha", "rho": 1, "mu": 1, "sigma": sigma, "step_size": 0.5}
    first, second = (solve(problem, settings, max_iterations=limit) for limit in (1, 2))
    # min (x − a)² + (ρσ/2) x² gives x = 2a/(2 + ρσ).
    assert stacked(first) == pytest.approx([0.5, 1])
    # The QP: x + Δx = (1 − λ/2, 3 + λ/2) and their difference is λ/μ, so λ = −1; half is taken.
    z, lam, weights = np.array([1, 1.75]), -0.5, 1.1 * np.array([2, 4])
    assert second.lambda_ == pytest.approx([lam])
    expected = (2 * np.array([1, 3]) - lam * np.array([1, -1]) + weights * z) / (2 + weights)
    assert stacked(second) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("sigma", "words"),
    [({"z": 1}, "unknown variable"), ([1], "1 entries"), ([1, [[1, 2], [2, 9]]], "not diagonal")],
)
def test_bad_sigma(sigma, words):
    with pytest.raises(InputError, match=words):
        Solver(tutorial(), algorithm="aladin-alpha", sigma=sigma)


def test_first_iteration_of_plain_admm_by_hand():
    problem = pair(near(1, A=[[1]]), near(3, A=[[-1]]))
    result = solve(
        problem, algorithm="admm", rho_rule="fixed", rho=2, max_iterations=1, scaling="none"
    )
    assert stacked(result) == pytest.approx([0.5, 1.5], abs=1e-5)
    assert result.lambda_ == pytest.approx([2 * (0.5 - 1.5) / 2], abs=1e-5)


def test_eigenvalue_flipping():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    result = flipped(turn @ np.diag([-2, 1e-7, 5]) @ turn.T, 1e-4)
    assert result == pytest.approx(turn @ np.diag([2, 1e-4, 5]) @ turn.T, abs=1e-12)


def test_bfgs_meets_the_secant_equation_and_damping_keeps_it_definite():
    step, change = np.array([1.0, 2.0]), np.array([-1.0, 0.25])
    assert bfgs_update(np.eye(2), step, change, damped=False) @ step == pytest.approx(change)
    assert step @ bfgs_update(np.eye(2), step, change, damped=True) @ step == pytest.approx(1)


def test_nullspace_of_dependent_rows():
    basis = nullspace(np.array([[1.0, 1, 0], [1e-9, 1e-9, 0], [0, 0, 0], [0, 0, 1e-9]]))
    assert np.abs(basis.T) == pytest.approx(np.array([[1, 1, 0]]) / np.sqrt(2))
