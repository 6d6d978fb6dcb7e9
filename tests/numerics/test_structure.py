"""A model taken apart into terms is the same model, and repeated shapes are found."""

import casadi as ca
import numpy as np
import pytest

from aladin_cli.core.problem import Block, Family, Template
from aladin_cli.numerics.functions.stacked import StackedFunctions
from aladin_cli.numerics.functions.structure import structured
from aladin_cli.numerics.functions.symbolic import whole_function
from aladin_cli.numerics.functions.uses import Values


def rk4(state, u):
    def slope(s):
        return ca.vertcat(s[1] * ca.cos(s[0]), u - ca.sin(s[0]) * s[1] ** 3)

    k1 = slope(state)
    k2 = slope(state + 0.05 * k1)
    k3 = slope(state + 0.05 * k2)
    return state + (k1 + 2 * k2 + 2 * k3 + slope(state + 0.1 * k3)) / 60


def multiple_shooting(x, p):
    steps = range(0, x.numel() - 4, 3)
    return p[0] * ca.sumsqr(x - p[1]), [
        rk4(x[k : k + 2], x[k + 2]) - x[k + 3 : k + 5] for k in steps
    ]


def single_shooting(x, p):
    states = [p]
    for k in range(12):
        states.append(rk4(states[-1], x[k]))
    return ca.sumsqr(ca.vertcat(*states)) / p[0], states[1:]


def elementwise(x, p):
    weights = np.linspace(1, 2, x.numel())
    rows = [ca.exp(weights * x) - x**3 + 2, x[0] * x[0] * x[1], x[2] * x[3] * x[1], p[0] * p[1] - 7]
    return 3 * ca.sum1(ca.if_else(x > 0, x**2.5, -x)) + ca.fmax(x[0], 0.1), rows


def with_a_table(x, p):
    table = ca.interpolant("table", "bspline", [[-2, -1, 0, 1, 2]], [4, 1, 0, 2, 5])
    return ca.sum1(ca.vertcat(*map(table, x.elements()))), [table(x[0] * p[0]) * x[1]]


def random_model(seed):
    def build(x, p):
        random, nodes = np.random.default_rng(seed), [*x.elements()[:6], *p.elements(), ca.SX(2)]
        operations = [
            lambda a, b: a + b,
            lambda a, b: a - 0.5 * b,
            lambda a, b: -a / 3,
            lambda a, b: ca.tanh(a * b),
            lambda a, b: ca.sin(a) * p[0],
            lambda a, b: a / (2 + b**2),
            lambda a, b: (a + b) * p[1],
        ]
        for _ in range(120):
            a, b = (nodes[-1 - min(int(random.exponential(9)), len(nodes) - 1)] for _ in range(2))
            nodes.append(operations[random.integers(len(operations))](a, b))
        return ca.sum1(ca.vertcat(*nodes[::7])), nodes[::11]

    return build


def template_of(model, size):
    x, p = ca.SX.sym("x", size), ca.SX.sym("p", 2)
    objective, rows = model(x, p)
    rows = ca.densify(ca.vertcat(*rows))
    function = ca.Function("f", [x, p], [objective, rows[:1], rows[1:]])
    blocks = [(Block("b", (count,)),) for count in (size, 2, 1, rows.numel() - 1)]
    return Template(function, *blocks)


def derivatives(template, x, p, weights):
    unused = np.zeros((1, x.size))
    functions = StackedFunctions([Family(template, np.arange(1), *[unused] * 4, p[None])])
    gradient, entries = functions.first_derivatives(x)
    hessian = functions.hessian.matrix(functions.second_derivatives(x, weights))
    return (
        functions.values(x),
        gradient,
        functions.jacobian.matrix(entries).toarray(),
        hessian.toarray(),
    )


@pytest.mark.parametrize(
    "model",
    [multiple_shooting, single_shooting, elementwise, with_a_table, *map(random_model, range(12))],
)
@pytest.mark.parametrize("size", [14, 200])
def test_values_and_derivatives_are_kept(model, size):
    plain, random = template_of(model, size), np.random.default_rng(0)
    apart = structured(plain)
    x, p = random.uniform(-1, 1, size), np.array([0.7, -0.4])
    weights = random.normal(size=plain.function.nnz_out())
    expected = derivatives(plain, x, p, weights)
    for found, wanted in zip(derivatives(apart, x, p, weights), expected, strict=True):
        np.testing.assert_allclose(found, wanted, rtol=1e-9, atol=1e-11)
    np.testing.assert_allclose(Values(apart)(x, p), expected[0], atol=1e-11)
    written_out = ca.veccat(*whole_function(apart)(x, p)).full().ravel()
    np.testing.assert_allclose(written_out, expected[0], atol=1e-11)


@pytest.mark.parametrize("model", [multiple_shooting, elementwise, with_a_table])
def test_what_is_differentiated_does_not_grow_with_the_model(model):
    small, large = (
        sum(term.kernel.n_instructions() for term in structured(template_of(model, size)).terms)
        for size in (200, 800)
    )
    assert large == small


def test_shared_work_is_not_repeated():
    plain = template_of(single_shooting, 12)
    work = sum(len(term.columns) * term.kernel.n_instructions() for term in structured(plain).terms)
    assert work < 2 * plain.function.n_instructions()


def test_depth_needs_no_recursion():
    def nested(x, p):
        value = x[0]
        for _ in range(5000):
            value = ca.sin(value) + x[1]
        return value, [x[0]]

    plain, x, p = template_of(nested, 2), np.array([0.3, 0.2]), np.zeros(2)
    assert Values(structured(plain))(x, p)[0] == pytest.approx(float(plain.function(x, p)[0]))
