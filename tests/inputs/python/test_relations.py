"""A relation in Python means what it says, or is refused."""

import casadi as ca
import numpy as np
import pytest
from cases import near, stacked
from pytest import approx

from aladin_cli import InputError, Subproblem, build_problem, from_casadi, solve

pytestmark = pytest.mark.parametrize("kind", [ca.SX, ca.MX])


def towards_two(kind, **functions):
    y = kind.sym("y", 2)
    return build_problem([Subproblem(y, **{"objective": ca.sumsqr(y - 2)} | functions)])


@pytest.mark.parametrize(
    ("key", "relations", "expected"),
    [
        ("inequalities", lambda y: [y[0] <= 1, y[1] <= 1], [1, 1]),
        ("inequalities", lambda y: [y[0] > 3, y[1] - 1], [3, 1]),
        ("inequalities", lambda y: ca.if_else(y[0] <= 0, y[0], 2 * y[0]) - 2, [1, 2]),
        ("equalities", lambda y: ca.vertcat(y[0] == 5, y[1] + 1), [5, -1]),
        ("constraints", lambda y: y < np.array([1, np.inf]), [1, 2]),
        ("constraints", lambda y: (y.T >= 3, y[0] == 2 * y[1]), [6, 3]),
        ("constraints", lambda y: [y[0] ** 2 >= 0, ca.sumsqr(y) <= 2], [1, 1]),
        ("constraints", lambda y: ca.if_else(y[0] <= 0, y[0], 2 * y[0]) <= 2, [1, 2]),
    ],
)
def test_meaning(kind, key, relations, expected):
    result = solve(towards_two(kind, **{key: relations}))
    assert result.converged
    assert stacked(result) == approx(expected, abs=1e-4)


def test_order_and_signs_of_multipliers(kind):
    y = kind.sym("y", 5)
    relations = [y[0] >= 5, y[1] == 1, y[2] == y[3] + 4]
    one = Subproblem(y, objective=ca.sumsqr(y - 2), inequalities=y[4], constraints=relations)
    multipliers = solve(build_problem([one])).multipliers["s0"]
    assert multipliers["equalities"] == approx([2, -4], abs=1e-4)
    assert multipliers["inequalities"] == approx([4, 6], abs=1e-4)


def test_a_message_names_the_entry(kind):
    result = solve(towards_two(kind, constraints=lambda y: [y[0] == 1, y[1] ** 2 <= -1]))
    assert result.status == "infeasible" and "'constraints'[1]" in result.message


@pytest.mark.parametrize(
    ("key", "given", "words"),
    [
        ("constraints", [True], "True or False"),
        ("inequalities", np.ones(2) <= 3, "True or False"),
        ("constraints", lambda y: 0 <= y[0] <= 1, "symbolic comparison"),
        ("inequalities", lambda y: (y >= 0) <= 1, "another comparison"),
        ("inequalities", lambda y: y == 1, "is an equality"),
        ("equalities", lambda y: y <= 1, "is an inequality"),
        ("inequalities", lambda y: y[0] ** 2 >= 0, "constant 1"),
        ("constraints", lambda y: y[0] ** 2 < 0, "constant 0"),
        ("constraints", lambda y: y - 1, "not a relation"),
        ("constraints", lambda y: y != 1, "!="),
        ("constraints", lambda y: y >= np.inf, "cannot hold"),
        ("inequalities", lambda y: ca.logic_and(y[0] <= 1, y[1] <= 1), "logic"),
        ("inequalities", lambda y: ca.if_else(y[0] <= 1, y[1] <= 1, y[1] <= 0), "if_else"),
        ("objective", lambda y: y[0] <= 1, "holds a relation"),
    ],
)
def test_refusals(kind, key, given, words):
    with pytest.raises(InputError, match=words):
        towards_two(kind, **{key: given})


def test_an_nlpsol_dictionary_takes_no_relation(kind):
    y = kind.sym("y", 2)
    for keys in ({"g": y <= 1}, {"g": [y[0], y[1] == 1]}, {"f": y[0] >= 1}, {"g": [True]}):
        with pytest.raises(InputError, match=r"holds (a relation|True)"):
            from_casadi({"x": y} | keys)


def test_coupling_follows_the_rows_of_a(kind):
    u, m, v = kind.sym("u"), kind.sym("m", 2, 2), kind.sym("v", 2)
    parts = [Subproblem({"u": u, "m": m}, A=[[1, 0, 0, 0, 0]]), Subproblem(v)]
    relations = [v == 2 * m[:, 1] + 3, u / 4 + m[1, 0] == 7]
    coupling = build_problem(parts, 9, [1, 2, 3, 4], "named", coupling=relations).coupling
    assert coupling.matrix.toarray().tolist() == [
        [1, 0, 0, 0, 0, 0, 0],
        [0, 0, 0, -2, 0, 1, 0],
        [0, 0, 0, 0, -2, 0, 1],
        [0.25, 0, 1, 0, 0, 0, 0],
    ]
    assert (coupling.b.tolist(), coupling.lambda0.tolist()) == ([9, 3, 3, 7], [1, 2, 3, 4])


def test_a_shared_symbol_is_a_variable_of_each(kind):
    x = kind.sym("x")
    parts = [Subproblem(x, objective=(x - 1) ** 2), Subproblem(x, objective=(x - 3) ** 2)]
    assert stacked(solve(build_problem(parts))) == approx([1, 3], abs=1e-5)
    joined = solve(build_problem([*parts, near(5)], coupling=lambda a, b, c: [a == b, b == c]))
    assert stacked(joined) == approx([3, 3, 3], abs=1e-5)
    assert joined.lambda_ == approx([-4, -4], abs=1e-4)
    for relation, words in ((x == 1, "both 's0' and 's1'"), (x == x, "share a symbol")):
        with pytest.raises(InputError, match=words):
            build_problem(parts, coupling=relation)


def test_refused_coupling(kind):
    u, v, p = (kind.sym(name) for name in "uvp")
    parts = [Subproblem(u, parameters=p, parameter_values=1), Subproblem(v)]
    for relation in (u * v == 1, ca.fabs(u) == v, ca.floor(u) == v, u + v == p):
        assert not build_problem(parts, coupling=[relation]).coupling.matrix.nnz
    for relation, words in (
        (u + v == kind.sym("q"), "no subproblem's variable"),
        (u - v, "not a relation"),
        (False, "True or False"),
    ):
        with pytest.raises(InputError, match=words):
            build_problem(parts, coupling=[relation])
    with pytest.raises(InputError, match="no A"):
        build_problem(parts, b=1, coupling=[u == v])
