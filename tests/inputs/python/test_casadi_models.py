"""CasADi models give what IPOPT gives for them."""

import pickle
from inspect import currentframe

import casadi as ca
import numpy as np
import pytest
from pytest import approx

from aladin_cli import InputError, Solver, check, from_casadi, solve

IPOPT = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-11}}


def ipopt(opti):
    opti.solver("ipopt", IPOPT)
    return opti.solve()


def test_opti_with_every_kind_of_row():
    opti = ca.Opti()
    x, unused, y = opti.variable(3), opti.variable(), opti.variable(2, 2)
    p, limit, aside = opti.parameter(2), opti.parameter(), opti.parameter()
    opti.minimize(ca.sumsqr(x - ca.DM([3, -2, 1])) + ca.sumsqr(y - ca.DM([[4, -4], [1, 0]])))
    rows = [
        x >= -1,
        x[1] >= -5,
        opti.bounded(-limit, ca.vec(y), 3),
        x[0] * x[2] == p[0],
        opti.bounded(x[1], y[1, 0], x[2]),
        opti.bounded(0.1, x[0] ** 2, p[1]),
    ]
    opti.subject_to(rows)
    opti.set_value(p, [1, 4])
    opti.set_value(limit, 2)
    opti.set_value(aside, 7)
    opti.set_initial(x, 1)
    opti.set_linear_scale(x, 10)
    problem = from_casadi(opti)
    (family,) = problem.families()
    assert family.lower[0, :4].tolist() == [-1, -1, -1, -np.inf]
    assert family.scale[0, :4] == approx([10, 10, 10, np.nan], nan_ok=True)
    with Solver(problem, tolerance=1e-9) as solver:
        for values in ([1, 4, 2], [0.5, 2, 3]):
            opti.set_value(opti.p, values)
            result, expected = solver.solve(parameters={"model": {"p": values}}), ipopt(opti)
            assert result.solution["model"]["x"] == approx(expected.value(opti.x), abs=1e-6)
            for one in (x, x.T, y, opti.f, aside * limit, opti.lam_g, *map(opti.dual, rows)):
                assert np.shape(result.value(one)) == np.shape(expected.value(one))
                assert result.value(one) == approx(expected.value(one), abs=1e-5)
    with pytest.raises(InputError, match="neither the objective nor a constraint"):
        result.value(unused)
    with pytest.raises(InputError, match="'stranger' is not part"):
        result.value(ca.MX.sym("stranger"))


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_dictionary(kind):
    x, p = kind.sym("x", 4), kind.sym("p")
    g = ca.vertcat(x[0] * x[1] * x[2] * x[3] - p, ca.sumsqr(x), x[0] + x[1])
    model = {"x": x, "p": p, "f": x[0] * x[3] * ca.sum1(x[:3]) + x[2], "g": g}
    given = {"x0": [1, 5, 5, 1], "p": 25, "lbx": 1, "ubx": 5}
    given |= {"lbg": [0, 40, -np.inf], "ubg": [9, 40, np.inf]}
    expected = ca.nlpsol("reference", "ipopt", model, IPOPT)(**given)
    problem = from_casadi(model, **given, lam_g0=[-2, 3, 0])
    assert problem.families()[0].duals.tolist() == [[3, 2, 0]]
    result = solve(problem)
    assert result.value(x) == approx(expected["x"].full().ravel(), abs=1e-5)
    assert result.value(model["f"]) == approx(float(expected["f"]), abs=1e-5)


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_one_variable_and_nothing_else(kind):
    x = kind.sym("x")
    assert solve(from_casadi({"x": x, "f": (x - 2) ** 2})).value(x) == approx(2, abs=1e-5)


def test_contradicting_bounds_of_an_opti_are_infeasible():
    opti = ca.Opti()
    x = opti.variable()
    opti.subject_to([x >= 2, x <= 1])
    assert solve(opti).status == "infeasible"


def test_findings_name_the_lines_of_an_opti_after_a_pickle():
    opti, line = ca.Opti(), currentframe().f_lineno
    x = opti.variable(2, 2)
    opti.subject_to(x[0] + x[1] <= 1)
    opti.subject_to(ca.fabs(x[:, 0]) + ca.vertcat(0, x[3]) <= 4)
    kink, unused = check(pickle.loads(pickle.dumps(from_casadi(opti))))
    assert f"abs: entry [0] of constraint 2 (test_casadi_models.py:{line + 3})" in kink.cause
    assert "entry [0, 1] of variable opti" in unused.cause
    assert unused.cause.endswith(f"(test_casadi_models.py:{line + 1})")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda opti, x: opti.set_domain(x, "integer"), r"variable opti\w+ \(.*\) is integer"),
        (lambda opti, x: opti.subject_to(x >= opti.parameter()), r"parameter .* has no value"),
        (lambda opti, x: opti.subject_to(x @ x.T >= ca.DM.eye(2)), "constraint 1 .* semidefinite"),
        (lambda opti, x: opti.minimize(0), "no variables"),
    ],
)
def test_refused_opti(spoil, message):
    opti = ca.Opti("conic")
    x = opti.variable(2)
    opti.minimize(ca.sumsqr(x))
    spoil(opti, x)
    with pytest.raises(InputError, match=message):
        from_casadi(opti)


X = ca.SX.sym("x", 2)


@pytest.mark.parametrize(
    ("model", "keywords", "message"),
    [
        ({"f": 1}, {}, "'x' of the model must be"),
        ({"x": X, "h": X}, {}, "unknown key 'h'"),
        ({"x": X}, {"lb": 0}, "no keyword 'lb'"),
        ({"x": X, "f": X}, {}, "objective has 2 entries"),
        ({"x": X, "f": ca.SX.sym("stray")}, {}, "stray"),
        ({"x": X, "f": ca.MX.sym("y")}, {}, "all SX or all MX"),
        ({"x": X, "p": ca.SX.sym("p")}, {}, "have no values"),
        ({"x": X}, {"x0": [1, 2, 3]}, "x0 has 3 entries"),
        ({"x": X}, {"lbx": [0, np.nan]}, r"x\[1\] leave no value"),
        ({"x": X, "g": X}, {"lbg": [0, 2], "ubg": 1}, r"g\[1\] leave no value"),
        (3, {}, "not a CasADi model"),
    ],
)
def test_refused_dictionary(model, keywords, message):
    with pytest.raises(InputError, match=message):
        from_casadi(model, **keywords)


def test_what_is_no_source():
    with pytest.raises(InputError, match="from_casadi"):
        check({"x": X})
