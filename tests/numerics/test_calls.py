import casadi as ca
import numpy as np
from pytest import approx

from aladin_cli.numerics.functions.kernels import Kernel


def test_the_hessian_of_a_call_is_that_of_its_expressions():
    a, b = ca.SX.sym("a", 2), ca.SX.sym("b", ca.Sparsity.diag(2))
    results = [ca.sin(b @ a), ca.sparsify(ca.vertcat(0, a[0] ** 3 * b[1, 1]))]
    z, c = ca.SX.sym("z", 4), ca.SX.sym("c")

    def hessians(options):
        inner = ca.Function("inner", [a, b], results, options)
        first, second = inner(z[:2] * c, ca.diag(z[2:]))
        outputs = [first[1] * z[0], ca.vertcat(ca.SX(1, 1), ca.exp(second[1]) + 2)]
        kernel, draws = Kernel(ca.Function("outer", [z, c], outputs)), np.random.default_rng(0)
        found, dense = np.empty((kernel.heights[2], 5)), np.zeros((4, 4, 5))
        kernel.orders[2]([draws.random((height, 5)) for height in (4, 1, 3)], found)
        dense[tuple(kernel.hessian_entries)] = found
        return dense

    assert hessians({"never_inline": True}) == approx(hessians({}))
    assert np.count_nonzero(hessians({})) > 25
