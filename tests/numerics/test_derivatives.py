"""The batched derivatives against CasADi's own, on the functions written out."""

import casadi as ca
import numpy as np
import pytest
import scipy.sparse as sp

from aladin_cli.core.problem import Block, Family, Template, Term
from aladin_cli.numerics.functions.stacked import StackedFunctions
from aladin_cli.numerics.functions.symbolic import whole_function


def family(members, uses, random):
    x, p, z, c = (ca.SX.sym("s", size) for size in (3, 1, 2, 1))
    outputs = [ca.exp(p * x[0]) / (2 + x[1] ** 2), ca.atan2(x[0], 2 + x[2]), ca.sqrt(x + 3) * x[1]]
    kernel = ca.Function("kernel", [z, c], [c * z[0] ** 2 * ca.sin(z[1])])
    # Columns repeat, so some uses have the same variable for both arguments.
    term = Term(
        kernel,
        random.integers(3, size=(uses, 2)),
        random.normal(size=(uses, 1)),
        sp.csr_matrix(random.normal(size=(5, uses)).round()),
    )
    template = Template(ca.Function("f", [x, p], outputs), (Block("x", (3,)),), terms=(term,))
    unused = np.zeros((members, 3))
    return Family(template, np.arange(members), *[unused] * 4, random.normal(size=(members, 1)))


@pytest.mark.parametrize(("members", "uses"), [(1, 4), (3, 200), (170, 2)])
def test_values_and_derivatives(members, uses):
    random = np.random.default_rng(members)
    alike = family(members, uses, random)
    functions = StackedFunctions([alike])
    symbols = ca.SX.sym("x", 3, members)
    f, g, h = whole_function(alike.template).map(members)(symbols, alike.p.T)
    stacked, symbols = ca.veccat(f, g, h), ca.vec(symbols)
    x, weights = random.uniform(-1, 1, 3 * members), random.normal(size=5 * members)
    outputs = [stacked, ca.jacobian(stacked, symbols), ca.hessian(stacked.T @ weights, symbols)[0]]
    values, jacobian, hessian = (out.full() for out in ca.Function("r", [symbols], outputs)(x))

    gradient, entries = functions.first_derivatives(x)
    second = functions.hessian.matrix(functions.second_derivatives(x, weights))
    np.testing.assert_allclose(functions.values(x), values.ravel(), atol=1e-11)
    np.testing.assert_allclose(gradient, jacobian[:members].sum(axis=0), atol=1e-11)
    np.testing.assert_allclose(
        functions.jacobian.matrix(entries).toarray(), jacobian[members:], atol=1e-11
    )
    np.testing.assert_allclose(second.toarray(), np.triu(hessian), atol=1e-11)
