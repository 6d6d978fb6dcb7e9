"""Whichever factorisation is chosen, solutions and inertia are those of dense linear algebra."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import cg

from aladin_cli.numerics.linear import pivoting
from aladin_cli.numerics.linear.condensing import Condenser
from aladin_cli.numerics.linear.factor import SymmetricFactor


def factored(matrix):
    upper, diagonal = sp.triu(matrix, 1).tocoo(), np.arange(matrix.shape[0])
    factor = SymmetricFactor(np.r_[upper.row, diagonal], np.r_[upper.col, diagonal], diagonal.size)
    factor.factor(np.r_[upper.data, matrix.diagonal()])
    return factor


def saddle_matrix(random, regularization):
    """Half the variables have no curvature, so that static pivots can be as small as ε."""
    curvature = random.normal(size=30) * (random.random(30) < 0.5) + regularization
    rows = sp.random(20, 30, 0.2, random_state=random) + sp.eye(20, 30) + sp.eye(20, 30, 10)
    return sp.bmat([[sp.diags(curvature), rows.T], [rows, -regularization * sp.eye(20)]]).tocsr()


def laplacian(side, dimensions):
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side))
    matrix = line
    for _ in range(dimensions - 1):
        matrix = sp.kronsum(matrix, line)
    return matrix.tocsr()


@pytest.mark.parametrize("regularization", [1e-3, 1e-9, 1e-14, 0.0])
@pytest.mark.parametrize("seed", range(10))
def test_saddle_matrices(seed, regularization):
    random = np.random.default_rng(seed)
    matrix, rhs = saddle_matrix(random, regularization), random.normal(size=50)
    factor, dense = factored(matrix), matrix.toarray()
    assert factor.negative_count() == np.count_nonzero(np.linalg.eigvalsh(dense) < 0)
    assert factor.solve(rhs) == pytest.approx(np.linalg.solve(dense, rhs), rel=1e-5, abs=1e-6)


def test_a_boost_spares_the_pivoting_and_leaves_no_trace():
    factor = factored(sp.csr_matrix([[0.0, 1.0], [1.0, -0.0]]))
    assert factor.solve(np.array([2.0, 3.0])) == pytest.approx([3, 2], rel=1e-10)
    assert factor.boost and not factor.pivoted


def test_a_solve_that_the_boost_would_falsify_is_pivoted():
    matrix = sp.block_diag([[[0.0, 1.0], [1.0, 0.0]], [[1e-12]]]).tocsr()
    factor = factored(matrix)
    assert factor.solve(np.ones(3)) == pytest.approx([1, 1, 1e12])
    assert factor.pivoted


def test_pivoted_factors_serve_any_thread():
    factor = SymmetricFactor(np.array([0, 0, 1]), np.array([0, 1, 1]), 2)
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        for entry, maker, user in [
            (1.0, first, second),
            (2.0, second, first),
            (4.0, first, second),
        ]:
            maker.submit(factor.factor, np.array([0.0, entry, 0.0]), may_boost=False).result()
            assert factor.pivoted and user.submit(factor.negative_count).result() == 1
            solution = user.submit(factor.solve, np.array([2.0, 3.0])).result()
            assert solution == pytest.approx([3 / entry, 2 / entry])


@pytest.mark.parametrize(("side", "dimensions", "is_heavy"), [(120, 2, False), (24, 3, True)])
def test_heavy_fill_goes_to_the_supernodal_method(side, dimensions, is_heavy):
    matrix = laplacian(side, dimensions)
    factor, expected = factored(matrix), np.cos(np.arange(matrix.shape[0]))
    assert factor.pivoted == is_heavy
    assert factor.negative_count() == 0
    np.testing.assert_allclose(factor.solve(matrix @ expected), expected, atol=1e-8)


@pytest.mark.parametrize("ports", [50, 400])
def test_a_heavy_block_is_condensed_supernodally(ports):
    matrix = laplacian(22, 3)
    upper, border = sp.triu(matrix).tocoo(), sp.eye(ports, matrix.shape[0], format="csr")
    condenser = Condenser(upper.row, upper.col, border, np.zeros(ports, np.intp), refined=False)
    assert condenser.bordered.pivoted
    condenser.factor(upper.data, may_boost=True)
    expected = border @ cg(matrix, border.T @ np.ones(ports), rtol=1e-12)[0]
    assert condenser.condense().reshape(ports, ports).sum(axis=1) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("diagonal", "is_marked"), [(9.0, False), (0.0, True), (0.0, False)])
def test_the_corner_of_the_inverse_is_that_of_a_dense_one(seed, diagonal, is_marked, monkeypatch):
    if is_marked:  # it must then be read from the factors, without a solve
        monkeypatch.delattr(pivoting.PivotingFactor, "solve")
    else:
        monkeypatch.setattr(pivoting, "_MARK", 0.0)
    random, size = np.random.default_rng(seed), 200
    # A zero diagonal takes pivots of two rows, and unlike units take a scaling.
    units = 10 ** random.uniform(-1, 1, size)
    pairs = np.kron(np.eye(size // 2), [[0, 2], [0, 0]])
    upper = pairs + np.triu(
        random.normal(size=(size, size)) * (random.random((size, size)) < 0.01), 1
    )
    dense = (upper + upper.T + diagonal * np.eye(size)) * np.outer(units, units)
    border, pattern = random.choice(size, 32, replace=False), abs(upper) + np.eye(size)
    pattern[np.ix_(border, border)] = 1  # as a condenser joins it, so that it is ordered late
    rows, columns = np.nonzero(np.triu(pattern))
    factor = SymmetricFactor(rows, columns, size, border)
    factor.factor(dense[rows, columns], may_boost=False)
    assert factor.pivoted == (diagonal == 0) and not factor.broken_pivots().size
    expected = np.linalg.inv(dense)[np.ix_(border, border)]
    np.testing.assert_allclose(factor.inverse_corner(), expected, atol=1e-9 * abs(expected).max())
