"""Every way of coordinating takes the same step, and sends what a count by hand says."""

import numpy as np
import pytest
import scipy.sparse as sp
from cases import convex_qp, in_one_process, near, stacked

from aladin_cli import build_problem, solve
from aladin_cli.algorithms.coordination import Structure, make_coordinator
from aladin_cli.core.options import Options

KINDS = {
    "full": {"coordination": "full"},
    "lu": {"coordination": "full", "qp_solver": "lu"},
    "pinv": {"coordination": "full", "qp_solver": "pinv"},
    "schur": {"coordination": "schur"},
    "cg": {"coordination": "cg"},
    "plain cg": {"coordination": "cg", "precondition": False},
    "cold cg": {"coordination": "cg", "inner_warm_start": False},
    "admm": {"coordination": "admm", "inner_stop": "fixed"},
    "accelerated admm": {"coordination": "admm"},
    "plain admm": {"coordination": "admm", "precondition": False, "inner_rho": 0.5},
}


def chain():
    """Three subproblems of two variables: row 0 joins the first two, and row 1 all three."""
    rows = [[[1, 0], [0, 1]], [[-1, 0], [1, 2]], [[0, 0], [0, 3]]]
    problem = build_problem([near([0, 0], 2, A=matrix) for matrix in rows])
    return problem, in_one_process(problem)[1]


def factored(network, values, **options):
    coordinator = make_coordinator(network, Options(**options))
    diagonal = np.arange(6)
    coordinator.analyze(Structure(diagonal, diagonal, diagonal // 2, 6, network.matrix))
    return coordinator, coordinator.factor(np.array(values, float), np.full(5, 0.01))


@pytest.mark.parametrize("kind", KINDS)
def test_solves_the_kkt_system(kind):
    problem, network = chain()
    random, curvature = np.random.default_rng(1), [1, 2, 3, 4, 5, 6]
    rhs, row_rhs, lam = random.normal(size=6), random.normal(size=2), random.normal(size=2)
    coordinator, convex = factored(network, curvature, **KINDS[kind])
    step, change = coordinator.solve(rhs, row_rhs[network.slot_row], lam[network.slot_row], 1e-12)
    coupling = problem.coupling.matrix
    kkt = sp.bmat(
        [[sp.diags(np.array(curvature, float)), coupling.T], [coupling, -0.01 * sp.eye(2)]]
    )
    expected = np.linalg.solve(kkt.toarray(), np.concatenate([rhs, row_rhs]))
    assert convex
    assert step == pytest.approx(expected[:6], abs=1e-9)
    assert change == pytest.approx(expected[6:][network.slot_row], abs=1e-9)


@pytest.mark.parametrize("kind", ["full", "schur"])
@pytest.mark.parametrize(("first", "convex"), [(-1, True), (-9, False)])
def test_inertia_is_that_of_the_whole(kind, first, convex):
    """The first variable equals the third, so its curvature may be negative up to about −3."""
    assert factored(chain()[1], [first, 2, 3, 4, 5, 6], coordination=kind)[1] is convex


@pytest.mark.parametrize("kind", ["cg", "admm"])
def test_inner_methods_see_negative_curvature_within_a_subproblem(kind):
    """The second variable is in no coupling row, so no neighbour can hold it."""
    problem = build_problem([near([0, 0], 2, A=[[sign, 0]]) for sign in (1, -1)])
    network = in_one_process(problem)[1]
    coordinator, diagonal = make_coordinator(network, Options(coordination=kind)), np.arange(4)
    coordinator.analyze(Structure(diagonal, diagonal, diagonal // 2, 4, network.matrix))
    assert coordinator.factor(np.array([-1.0, 1, 3, 1]), np.full(2, 0.01))
    assert not coordinator.factor(np.array([1.0, -1, 3, 1]), np.full(2, 0.01))


def floating_ring(regions=40, width=8):
    """Each region is flat as a whole, and shares `width` variables with the next."""
    size, random = 2 * width, np.random.default_rng(2)
    rows = sp.eye(regions * width, format="csc")
    borders = [rows[:, k * width : (k + 1) * width] for k in range(regions)]
    parts = [
        near([0] * size, size, A=sp.hstack([borders[k], -borders[k - 1]])) for k in range(regions)
    ]
    problem = build_problem(parts)
    network = in_one_process(problem)[1]
    slopes = random.normal(size=(regions, size + 1, size))
    slopes -= slopes.mean(axis=2, keepdims=True)
    upper = sp.triu(
        sp.block_diag([one.T @ one + 1e-4 * np.eye(size) for one in slopes]), format="coo"
    )
    owner = np.arange(regions * size) // size
    return network, Structure(upper.row, upper.col, owner, owner.size, network.matrix), upper.data


def test_the_coarse_space_saves_steps_and_gives_the_same_step():
    network, structure, values = floating_ring()
    rhs, zeros, found = np.sin(np.arange(structure.size)), np.zeros(network.slots), []
    for kind, solves in (("full", 1), ("cg", 2)):
        coordinator = make_coordinator(network, Options(coordination=kind))
        coordinator.analyze(structure)
        for _ in range(solves):
            coordinator.take_inner_iterations()
            assert coordinator.factor(values, zeros + 1e-9)
            found.append(
                (coordinator.solve(rhs, zeros, zeros, 1e-9)[1], coordinator.take_inner_iterations())
            )
    (exact, _), (first, without), (second, with_coarse) = found
    assert first == pytest.approx(exact, abs=1e-6)
    assert second == pytest.approx(exact, abs=1e-6)
    assert with_coarse < without / 2


@pytest.mark.parametrize("nullspace", [False, True])
@pytest.mark.parametrize("kind", ["full", "schur", "cg", "admm"])
def test_same_step_on_a_seeded_convex_qp(kind, nullspace):
    """With exact Hessians and a hard coupling, one coordination step reaches the optimum."""
    problem, x, lam = convex_qp(seed=3)
    inner = {"inner_stop": "fixed"} if kind in ("cg", "admm") else {}
    settings = {"coordination": kind, "nullspace": nullspace, "mu": 1e10, "max_iterations": 2}
    result = solve(problem, inner, settings, algorithm="aladin-alpha")
    assert result.lambda_ == pytest.approx(lam, abs=1e-6)
    assert stacked(result) == pytest.approx(x, abs=1e-6)


# One sum over the rows: 1 sends its two entries to the leader 0, and 2 sends one; all come back.
ROW_SUM = {"neighbor": 6, "neighbor_messages": 4}
# One global scalar: each of the three sends it and receives the result.
SCALAR = {"global": 6, "global_messages": 6}


def times(count, traffic):
    return {kind: count * amount for kind, amount in traffic.items()}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        # Up: 6 entries of K, 6 of B, 5 of D, then 6 + 5 right-hand sides. Down: the inertia
        # and 11. One scalar for the convexity.
        ({"coordination": "full"}, {"global": 17 + 11 + 1 + 11 + 6, "global_messages": 12 + 6}),
        # The first residual and one product per step; rᵀr, two scalars per step, and the scalar
        # that says whether every block could be factored.
        (
            {"coordination": "cg", "precondition": False, "inner_iterations": 2},
            times(1 + 2, ROW_SUM) | times(1 + 2 * 2 + 1, SCALAR),
        ),
        (
            {"coordination": "admm", "precondition": False, "inner_iterations": 7},
            times(7, ROW_SUM) | SCALAR,
        ),
    ],
)
def test_counts_match_a_case_worked_by_hand(options, expected):
    network = chain()[1]
    coordinator, _ = factored(network, [1, 2, 3, 4, 5, 6], inner_stop="fixed", **options)
    coordinator.solve(np.ones(6), np.ones(5), np.zeros(5), 0.0)
    assert dict(network.traffic) == expected
