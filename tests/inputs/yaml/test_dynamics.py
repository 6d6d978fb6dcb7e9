from math import factorial

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from aladin_cli import solve


def pade(z, above, below):
    """The approximant of exp(z) that a collocation method applies to dx/dt = z x."""

    def polynomial(z, n):
        return sum(
            factorial(above + below - k) * factorial(n) / factorial(k) / factorial(n - k) * z**k
            for k in range(n + 1)
        )

    return polynomial(z, above) / polynomial(-z, below)


@pytest.mark.parametrize(
    ("call", "stages", "degrees"),
    [
        ("implicit(f, 0.5, ones(2), x, rate)", 0, (1, 2)),
        ("radau(f, 0.5, ones(2), Z, x, rate)", 2, (0, 1)),
        ("radau(f, 0.5, ones(2), Z, x, rate)", [2, 3], (2, 3)),
        ("legendre(f, 0.5, ones(2), Z, x, rate)", [2, 2], (2, 2)),
        ("legendre(f, 0.5, 1, Z[k], x[k], rate[k]) for k in range(2)", [2, 4], (4, 4)),
    ],
)
def test_a_step_on_linear_dynamics(load_text, functions_at, call, stages, degrees):
    problem = load_text(f"""
        data: {{rate: [-3, -2000]}}
        functions:
          f(x, a): a*x
        subproblems:
          - variables: {{x: 2, Z: {stages}}}
            equalities:
              - {call}
    """)
    size = 2 + np.prod(stages)
    offset = functions_at(problem, 0, np.zeros(size))[1]
    matrix = np.column_stack([functions_at(problem, 0, unit)[1] - offset for unit in np.eye(size)])
    assert np.linalg.solve(matrix, -offset)[:2] == approx(pade(np.array([-1.5, -1000]), *degrees))


@pytest.mark.parametrize(
    ("stages", "call"),
    [(0, "implicit(f, 0.1, X[:, k], "), ([10, 2, 3], "radau(f, 0.1, X[:, k], Z[k], ")],
)
def test_stiff_nonlinear_dynamics(load_text, stages, call):
    problem = load_text(f"""
        functions:
          f(x): vertcat(-x[0]*x[1], 1000*(x[0]^2 - x[1]))
        variables: {{X: [2, 11], Z: {stages}}}
        constraints:
          - X[:, 0] == 1
          - {call}X[:, k + 1]) == 0 for k in range(10)
    """)
    exact = solve_ivp(
        lambda _, x: [-x[0] * x[1], 1000 * (x[0] ** 2 - x[1])], (0, 1), [1, 1], "LSODA", rtol=1e-8
    )
    result = solve(problem)
    assert result.converged
    assert result.solution["model"]["X"][:, -1] == approx(exact.y[:, -1], abs=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("radau(sin, 1, x, x)", "Write radau(f, step, x, stages, next, ...)"),
        ("radau(sin, 1, x, ones([3, 2]), x)", "a row for each state"),
        ("legendre(sin, 1, x, ones([2, 10]), x)", "1 to 9 stages"),
        ("implicit(sin, 1, x, x[0])", "the next state must be like x"),
    ],
)
def test_bad_steps(refusal, call, message):
    assert message in refusal(f"subproblems:\n- variables: {{x: 2}}\n  equalities: {call}")
