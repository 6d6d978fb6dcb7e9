"""What keeps a run going, or ends it, when one of its parts misbehaves."""

import casadi as ca
import numpy as np
import pytest
from cases import near, pair, stacked, tutorial

from aladin_cli import Solver, Status, Subproblem, build_problem, solve
from aladin_cli.algorithms import admm, driver
from aladin_cli.algorithms.barrier.loop import BarrierMethod
from aladin_cli.algorithms.stopping import Stop
from aladin_cli.core.named_values import Rows, Unpacked, pack
from aladin_cli.core.problem import Block
from aladin_cli.numerics.linear.condensing import Condenser


def test_a_stuck_feasibility_test_does_not_end_a_slow_admm_run(monkeypatch):
    tests = []

    def stuck(*_):
        tests.append(1)
        raise Stop(Status.FAILED, "stuck")

    monkeypatch.setattr(BarrierMethod, "run", stuck)
    monkeypatch.setattr(admm, "_STALL_WINDOW", 2)
    problem = pair(near(1, A=[[1]]), near(3, A=[[-1]]))
    result = solve(problem, algorithm="admm", rho=0.1, rho_rule="fixed", scaling="none")
    assert tests
    assert result.converged
    assert stacked(result) == pytest.approx([2, 2], abs=1e-5)


def test_the_published_method_stops_at_a_schur_breakdown(monkeypatch):
    condense, calls = Condenser.condense, []

    def breaking(self):
        calls.append(1)
        return condense(self) if len(calls) < 2 else None

    monkeypatch.setattr(Condenser, "condense", breaking)
    result = solve(tutorial(), algorithm="aladin-alpha", coordination="schur")
    assert (result.status, result.iterations) == ("failed", 2)
    assert "coordination QP" in result.message


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"algorithm": "dip"},
        {"algorithm": "bilevel-cg"},
        {"algorithm": "aladin-alpha"},
        {"algorithm": "admm"},
    ],
    ids=str,
)
def test_an_iteration_that_outlasts_the_time_limit_is_abandoned(options, monkeypatch):
    monkeypatch.setattr(driver, "_GRACE_SECONDS", 0.0)
    result = solve(tutorial(), options, time_limit=1e-9)
    assert result.status == "time_limit"
    assert result.iterations <= 1
    assert np.isfinite(stacked(result)).all()


def test_an_endless_inner_method_obeys_the_time_limit(monkeypatch):
    monkeypatch.setattr(driver, "_GRACE_SECONDS", 0.0)
    endless = {"algorithm": "bilevel-admm", "inner_stop": "fixed", "inner_iterations": 10**12}
    assert solve(tutorial(), endless, time_limit=0.2).status == "time_limit"


def first_objectives(problem, **options):
    with Solver(problem, algorithm="dip", coordination="full", **options) as solver:
        result = solver.solve()
    return result.status, result.history["objective"]


@pytest.mark.parametrize(
    "parts",
    [
        # One subproblem starts at its own minimum, and is far steeper beside it than the other.
        lambda: [
            Subproblem(1, objective=lambda x: 1e6 * x**2, lower=-1, A=[[1]]),
            Subproblem(1, objective=lambda x: ca.cosh(x - 3), A=[[-1]]),
        ],
        # One runs away, but only slowly beside the other's start.
        lambda: [
            Subproblem(1, objective=lambda x: -ca.sqrt(x), lower=1, start=2, scale=1),
            near(1e9, start=1e9, scale=1),
        ],
    ],
    ids=["objective's scale", "divergence"],
)
def test_the_path_does_not_depend_on_the_partition(parts):
    problem = build_problem(parts())
    (status, alone), (shared_status, shared) = (
        first_objectives(problem, workers=workers) for workers in (1, 2)
    )
    assert shared_status == status
    assert shared == pytest.approx(alone, rel=1e-6, abs=1e-9)


def test_packing_a_warm_start_looks_at_no_other_subproblem():
    class Counted(list):
        looks = 0

        def __eq__(self, other):
            Counted.looks += len(self)
            return list(self) == list(other)

        def __getitem__(self, index):
            Counted.looks += 1
            return super().__getitem__(index)

    count, blocks = 300, (Block("x", (1,)),)
    groups = [Rows(np.array([k]), blocks, np.full((1, 1), k)) for k in range(count)]
    earlier, names = (Counted(f"s{k}" for k in range(count)) for _ in range(2))
    values = Unpacked(earlier, groups)
    packed = [pack(values, names, np.array([k]), blocks, "it")[0, 0] for k in range(count)]
    assert packed == list(range(count))
    assert Counted.looks <= 2 * count
