"""Expressions give NumPy's values, whether their inputs are constant, batched or symbolic."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

RANDOM = np.random.RandomState(1)
SHAPES = {"s": (), "u": (3,), "v": (3,), "M": (2, 3), "Q": (3, 3), "C": (2, 3, 4), "none": (0,)}
INPUTS = {name: RANDOM.uniform(0.1, 0.9, (3, *shape)) for name, shape in SHAPES.items()}
SEEDED = settings(max_examples=100, derandomize=True, deadline=None, database=None)


def assert_same(actual, expected):
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(np.asarray(actual, float), np.asarray(expected, float), 1e-9, 1e-12)


def assert_all_kinds_agree(calculate, text, reference):
    """`reference` is Python source, and is run by NumPy on the same inputs."""

    def expected(inputs):
        return eval(reference, {"np": np, "math": math, **inputs})

    each = [{name: array[k] for name, array in INPUTS.items()} for k in range(3)]
    assert_same(calculate(text, **each[0]), expected(each[0]))
    assert_same(calculate(text, variables=each[0]), expected(each[0]))
    for actual, inputs in zip(calculate(text, members=INPUTS), each, strict=True):
        assert_same(actual, expected(inputs))
    symbolic = {name: each[0][name] for name in ("u", "M")}
    batched = {name: array for name, array in INPUTS.items() if name not in symbolic}
    for actual, inputs in zip(calculate(text, symbolic, batched), each, strict=True):
        assert_same(actual, expected(inputs | symbolic))


AS_IN_PYTHON = """
u + v*s - 1/u
-u**2
M*v
M @ v
M[0] @ Q
u @ v
M @ Q @ M.T
u[:, None]*v[None, :]
(10*u - 5) % 3
(10*u - 5) // 2
u > v
u[::-1]
M[:, -1]
M[1, 1:]
Q[[0, 2], [1, 1]]
C[0, :, [1, 2]]
C.T
u[5:]
none + 1
M[:, :0] @ none
abs(u - v)
sum(u[k]*v[k] for k in range(3) if k != 1)
sum(row for row in M)
sum([u, v])
sum(a*b for a, b in zip(u, v))
sum(k*a for k, a in enumerate(u))
sum(k for k in range(0))
[Q[i, j] for i in range(3) for j in range(i)]
[u[k % 3] for k in range(20) if k % 4]
[k**2 for k in range(12, 0, -1)]
[[s, 1], [2, u[0]]]
u if len(v) == 3 else v
max(u)
min(u[0], v[0], s)
M.shape[1]
""".strip().split("\n")

BY_NUMPY = {
    "sum(M)": "M.sum()",
    "sum(C, axis=1)": "C.sum(1)",
    "sum(M, -1)": "M.sum(-1)",
    "sum(none)": "0",
    "mean(M, axis=0)": "M.mean(0)",
    "prod(u)": "u.prod()",
    "max(M, axis=1)": "M.max(1)",
    "sumsqr(M)": "(M**2).sum()",
    "norm_1(u - v) + norm_inf(u - v)": "abs(u - v).sum() + abs(u - v).max()",
    "norm_2(M, axis=0)": "np.linalg.norm(M, axis=0)",
    "dot(u, v)": "u @ v",
    "mtimes(M, Q, 2)": "2*M @ Q",
    "cumsum(u)": "u.cumsum()",
    "cumsum(M, axis=1)": "M.cumsum(1)",
    "diff(M, axis=1)": "np.diff(M)",
    "trace(Q*u)": "np.trace(Q*u)",
    "cross(u, v)": "np.cross(u, v)",
    "diag(u)": "np.diag(u)",
    "diag(M)": "np.diag(M)",
    "vertcat(s, u, none, 2)": "np.hstack([s, u, 2])",
    "vertcat(M, v)": "np.vstack([M, v])",
    "horzcat(u, Q)": "np.column_stack([u, Q])",
    "vertcat(horzcat(s, 1), horzcat(2, 3))": "[[s, 1], [2, 3]]",
    "reshape(M, 3, 2)": "M.reshape((3, 2), order='F')",
    "reshape(C, [-1, 6])": "C.reshape((4, 6), order='F')",
    "vec(M)": "M.ravel(order='F')",
    "repmat(u, 1, 2)": "np.column_stack([u, u])",
    "repmat(u, 2)": "np.tile(u, 2)",
    "scatter_add(u, [2, 0, 2], 4)": "[u[1], 0, u[0] + u[2], 0]",
    "scatter_add(none, [], 2)": "[0, 0]",
    "solve([[2, 1], [0, 4]], M)": "np.linalg.solve([[2, 1], [0, 4]], M)",
    "if_else(u > v and not u > 0.8, u, -s)": "np.where((u > v) & (u <= 0.8), u, -s)",
    "if_else((u < 0.3) | (v < 0.3), 1, 2)": "np.where((u < 0.3) | (v < 0.3), 1, 2)",
    "0.3 < u <= 0.7": "(0.3 < u) & (u <= 0.7)",
    "u[arange(3) != 1]": "u[[0, 2]]",
    "Q[eye(3) > 0]": "np.diag(Q)",
    "M[:, find([1, 0, 1])]": "M[:, [0, 2]]",
    "linspace(s, 2, 5)": "np.linspace(s, 2, 5)",
    "linspace(u, v, 3)": "np.linspace(u, v, 3)",
    "arange(0, 1, 0.25) + zeros(2, 4) + ones([2, 1])": "np.arange(0, 1, 0.25) + np.ones((2, 4))",
    "randn([2, 3], 5) + rand(3, seed=6)": (
        "np.random.RandomState(5).randn(2, 3) + np.random.RandomState(6).rand(3)"
    ),
    "round(0*s + [0.5, 1.5, -2.5, 2.6])": "[0, 2, -2, 3]",
    "erf(s)": "math.erf(s)",
    "atan2(u, v) + fmin(u, s) - fmax(u, v)": "np.arctan2(u, v) + np.fmin(u, s) - np.fmax(u, v)",
    **{f"{f}(u)": f"np.{f}(u)" for f in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "sqrt")},
    **{f"{f}(u)": f"np.{f}(u)" for f in ("exp", "expm1", "log", "log10", "log1p")},
    **{f"{f}(9*u - 4)": f"np.{f}(9*u - 4)" for f in ("fabs", "sign", "floor", "ceil")},
    **{f"a{f}(u)": f"np.arc{f}(u)" for f in ("sin", "cos", "tan", "sinh", "tanh")},
}


@pytest.mark.parametrize(
    ("text", "reference"), [(t, t) for t in AS_IN_PYTHON] + [*BY_NUMPY.items()]
)
def test_agrees_with_numpy(calculate, text, reference):
    assert_all_kinds_agree(calculate, text, reference)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-3^2", -9),
        ("2^3^2", 512),
        ("2**-1*4", 2),
        ("8/4/2 - 1 - 1", -1),
        ("010 + 1_000 + 1e-1 + .5", 1010.6),
        ("[1, 2].*[3, 4]./2 + [1, 2].^2", [2.5, 8]),
        ("−2 × 3 · 2 + 3²", -3),
        ("(1 ≤ 2) + (2 ≥ 3) + (1 ~= 2)", 2),
        ("cos(π)", -1),
        ("fmin([-.inf, ∞, inf], 1)", [-np.inf, 1, 1]),
        ("1 +\n  2", 3),
        ("0 > 1 and [1][5] > 0", 0),
        ("[(k for k in range(2))]", [[0, 1]]),
        ("[[1], 2]", [1, 2]),
    ],
)
def test_notation(calculate, text, expected):
    assert_same(calculate(text), expected)


def test_a_declared_name_hides_a_built_in_one(calculate):
    assert calculate("sum*pi", sum=2, pi=3) == 6


LEAVES = st.sampled_from(["s", "u", "v", "M", "Q[1]", "M[0, 2]", "2", "0.5"])


def _compound(parts):
    return st.one_of(
        st.builds("{} {} {}".format, parts, st.sampled_from("+-*"), parts),
        st.builds("({})/(1 + ({})**2)".format, parts, parts),
        st.builds("{}({})".format, st.sampled_from(["", "-", "np.sin", "np.tanh"]), parts),
        st.builds("({})**{}".format, parts, st.sampled_from("23")),
    )


@SEEDED
@given(st.recursive(LEAVES, _compound, max_leaves=8))
def test_random_arithmetic_agrees_with_numpy(calculate, source):
    assert_all_kinds_agree(calculate, source.replace("np.", "").replace("**", "^"), source)


BOUNDS = st.sampled_from(["", "0", "1", "-1", "9", "-9", "i", "i + 2", "-i"])
INDICES = st.one_of(
    st.sampled_from(["0", "-1", "i", "-i", "[0, 1]", "[i, 0]", "[[i], [1]]", "None"]),
    st.builds("{}:{}:{}".format, BOUNDS, BOUNDS, st.sampled_from(["", "2", "-1", "i + 1"])),
)


@SEEDED
@given(st.lists(INDICES, min_size=1, max_size=3))
def test_random_indexing_agrees_with_numpy(calculate, indices):
    index, arrays, i = ", ".join(indices), INPUTS["C"], [1, 0, 1]
    for text, actual, sources in (
        ("C", calculate(f"C[{index}]", members={"i": i}, C=arrays[0]), [arrays[0]] * 3),
        ("C", calculate(f"C[{index}]", members={"i": i, "C": arrays}), arrays),
        ("C", calculate(f"C[{index}]", {"C": arrays[0]}, {"i": i}), [arrays[0]] * 3),
        ("2*C", calculate(f"(2*C)[{index}]", {"C": arrays[0]}, {"i": i}), [arrays[0]] * 3),
    ):
        for k, source in enumerate(sources):
            assert_same(actual[k], eval(f"({text})[{index}]", {"C": source, "i": i[k]}))


@pytest.mark.parametrize(
    "text",
    [
        "sum(u[k] for k in range(i))",
        "sum(k*u[0] for k in range(i, i + 3))",
        "u[0] if i % 2 else u[1:]",
        "u**i",
        "i > 1 or u > 1",
        "i > 0 and [5, 6, 0][i - 1] > 0",
    ],
)
def test_members_that_differ_in_structure(calculate, text):
    u = np.array([0.0, 2.0, 3.0])
    for i, actual in enumerate(calculate(text, {"u": u}, {"i": range(4)})):
        assert_same(actual, eval(text, {"u": u, "i": i}))
