"""CasADi's operations as C give CasADi's values, and the user's words stay harmless."""

import ctypes

import casadi as ca
import numpy as np
import pytest
from generated import needs
from hypothesis import given, settings
from hypothesis import strategies as st

from aladin_cli import InputError
from aladin_cli.generation.c_text import Identifiers, comment
from aladin_cli.generation.kernels import Kernels
from aladin_cli.solving.compiled.compiler import built, find_compiler

UNARY = """neg sq twice inv not sign sqrt exp expm1 log log1p erf fabs floor ceil
    sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"""
BINARY = """add sub mul div pow constpow lt le eq ne and or if_else_zero
    atan2 hypot fmin fmax fmod remainder copysign"""


def codes(names):
    return [getattr(ca, f"OP_{name.upper()}") for name in names.split()]


@needs("cc")
def test_every_operation():
    x = ca.SX.sym("x", 2)
    outputs = [ca.SX.unary(code, x[0]) for code in codes(UNARY)]
    for code in codes(BINARY):
        outputs += [ca.SX.binary(code, x[0], x[1]), ca.SX.binary(code, x[0], ca.SX(-1.5))]
    function = ca.Function("all", [x], [ca.densify(ca.vertcat(*outputs, -np.inf, 1e-320))])
    kernels = Kernels("kernel", "weights")
    name = kernels.of(function)
    library = built(find_compiler(), {"all.c": "#include <math.h>\n" + kernels.definitions()})
    for point in ((0.3, 0.7), (-0.6, 2.0), (1.7, -0.4), (0.0, 0.0), (2.0, 2.0)):
        out = (ctypes.c_double * function.nnz_out())()
        getattr(library, name)((ctypes.c_double * 2)(*point), None, out)
        np.testing.assert_allclose(out, function(point).full().ravel(), rtol=1e-14)


def test_an_operation_that_c_lacks_is_named():
    x = ca.SX.sym("x")
    with pytest.raises(InputError, match="'erfinv' cannot be written as C"):
        Kernels("kernel", "weights").of(ca.Function("f", [x], [ca.erfinv(x)]))


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(st.text("aA1_-[]*/?\\\n öµ", max_size=5), max_size=6))
def test_any_names_become_distinct_identifiers_and_closed_comments(names):
    spelled = [*map(Identifiers(), names)]
    assert all(one.isidentifier() and one.isascii() for one in spelled)
    assert len({one.lower() for one in spelled}) == len(names)
    inside = comment("".join(names))[2:-2]
    assert inside.isascii() and not any(bad in inside for bad in ("*/", "/*", "??", "\\\n"))
