"""Operations without a scalar form, and subproblems that differ only in constants."""

import casadi as ca
import numpy as np
import pytest
from pytest import approx

from aladin_cli import InputError, Solver, Subproblem, build_problem, from_casadi, solve
from aladin_cli.numerics.functions.batch import BatchFunction

X = ca.MX.sym("x", 2)
M = ca.diag(2 + X**2) + ca.DM([[0, 1], [1, 0]])
S, U = ca.SX.sym("s"), ca.SX.sym("u")
SPLINE = ca.interpolant("spline", "bspline", [[-2, -1, 0, 1, 2]], [4, 1, 0, 2, 5])
ROOT = ca.rootfinder("root", "newton", ca.Function("r", [S, U], [S**3 + S - U]))
INVERSE = ca.Function("inverse", [X], [ca.inv(M), X[0]])
ODE = {"x": S, "p": U, "ode": S**2 + U}
FLOW = ca.integrator("flow", "cvodes", ODE, 0, 1, {"abstol": 1e-12, "reltol": 1e-12})


class Cube(ca.Callback):
    def __init__(self, **options):
        super().__init__()
        self.construct("cube", options)

    def eval(self, arguments):
        return [arguments[0] ** 3]


CUBE = Cube(enable_fd=True)
OPERATIONS = {
    "solve": ca.solve(M, ca.DM([1, 2])),
    "inv": ca.inv(M),
    "logsumexp": ca.logsumexp(X) + ca.vertsplit(2 * X)[1],
    "nested": INVERSE.map(2)(ca.horzcat(X, 2 * X))[0],
    "interpolant": SPLINE(X[0]) + ca.logsumexp(X),
    "rootfinder": ROOT(0, X[1]),
    "callback": CUBE(X[0]),
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_operation_without_a_scalar_form(name):
    model = {"x": X, "f": ca.sumsqr(OPERATIONS[name]) + ca.sumsqr(X - 1)}
    quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    expected = float(ca.nlpsol("reference", "ipopt", model, quiet)()["f"])
    for problem in (from_casadi(model), build_problem([Subproblem(X, objective=model["f"])])):
        result = solve(problem)
        assert result.converged and result.objective == approx(expected, abs=1e-6)


def test_a_callback_is_refused_with_workers():
    objective = CUBE(X[0]) ** 2 + ca.sumsqr(X)
    whole = from_casadi({"x": X, "f": objective})
    for problem in (whole, build_problem([Subproblem(X, objective=objective)])):
        with pytest.raises(InputError, match="Callback 'cube' cannot be sent"):
            solve(problem, workers=2)


def test_what_has_no_derivative_is_named():
    cube = Cube()
    for name, term in (("convexify", ca.convexify(M)), ("cube", cube(X[0]))):
        with pytest.raises(InputError, match=f"uses '{name}'"):
            build_problem([Subproblem(X, objective=ca.sumsqr(term))])


def test_what_has_no_derivative_is_found_within_a_call():
    cube = Cube()
    for term in (ca.convexify(M), cube(X[0])):
        inner = ca.Function("inner", [X], [term], {"never_inline": True})
        outer = ca.Function("outer", [X], [inner(2 * X)], {"never_inline": True})
        with pytest.raises(InputError, match="uses 'outer'"):
            build_problem([Subproblem(X, objective=ca.sumsqr(outer(X)))])


def test_a_failing_integrator_shortens_the_step(capfd):
    objective = (FLOW(x0=X[0], p=X[1])["xf"] - 20) ** 2 + 0.1 * X[1] ** 2
    left = Subproblem(1, objective=lambda y: (y[0] - 0.5) ** 2, A=[[-1]])
    result = solve(build_problem([left, Subproblem(X, objective=objective, A=[[1, 0]])]))
    assert result.converged and result.objective == approx(0.0864274, abs=1e-6)
    assert capfd.readouterr() == ("", "")


def test_a_failure_spoils_only_its_column():
    out = np.empty((1, 3))
    BatchFunction(ca.Function("end", [S], [FLOW(x0=S, p=0)["xf"]]))([np.array([[0.5, 2, -1]])], out)
    assert out[0] == approx([1, np.nan, -0.5], nan_ok=True)  # s/(1 − s), which blows up for s > 1


def test_alike_subproblems_share_a_template():
    targets = 3.25 + 1e-9 * np.arange(6) + np.arange(6) // 2
    subproblems = [
        Subproblem(
            1,
            parameters=1,
            parameter_values=k,
            objective=lambda x, p, c=c, k=k: (x - c - p if k % 2 else x - c + p) ** 2,
        )
        for k, c in enumerate(targets)
    ]
    problem = build_problem(subproblems)
    assert [family.members.tolist() for family in problem.families()] == [[0, 2, 4], [1, 3, 5]]
    with Solver(problem, tolerance=1e-12) as solver:
        result = solver.solve(parameters={"s3": {"p": 10}})
    found = [result.solution[f"s{k}"]["x"][0] for k in range(6)]
    assert found == approx(targets + np.array([0, 1, -2, 10, -4, 5]), abs=1e-10)
    assert result.parameters["s3"]["p"].tolist() == [10]


def test_called_functions_of_one_name_are_told_apart():
    other = ca.interpolant("spline", "bspline", [[-2, -1, 0, 1, 2]], [7, 3, 1, 0, 1])
    cases = [(SPLINE, 2.5), (other, 3.5), (SPLINE, 4.5)]
    problem = build_problem([Subproblem(S, objective=c * table(S)) for table, c in cases])
    assert [family.members.tolist() for family in problem.families()] == [[0, 2], [1]]
    for family in problem.families():
        for member, p in zip(family.members, family.p, strict=True):
            table, c = cases[member]
            assert float(family.template.function(0.3, p)[0]) == approx(c * float(table(0.3)))
