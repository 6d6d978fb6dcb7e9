"""Evaluation for many arguments at once, against CasADi's own."""

import casadi as ca
import numpy as np
import pytest
import scipy.sparse as sp

from aladin_cli.core.problem import Block, Family, Template, Term
from aladin_cli.numerics.functions.batch import BatchFunction
from aladin_cli.numerics.functions.stacked import StackedFunctions
from aladin_cli.numerics.functions.tape import Tape
from aladin_cli.numerics.products import linear_map, times, transposed_times

UNARY = [ca.sin, ca.cos, ca.tanh, ca.atan, ca.fabs, lambda a: -a, lambda a: 2 * a, lambda a: a**2]
BINARY = [ca.plus, ca.minus, ca.times, ca.atan2, lambda a, b: a / (2 + b**2)]


def random_function(random):
    """Its outputs repeat, and some are inputs, constants or operands of later ones."""
    z, c = ca.SX.sym("z", 3), ca.SX.sym("c", 2)
    values = [*ca.vertsplit(z), *ca.vertsplit(c), ca.SX(1.5)]
    for _ in range(25):
        operations = UNARY if random.random() < 0.4 else BINARY
        operands = [values[k] for k in random.integers(len(values), size=2)]
        operation = operations[random.integers(len(operations))]
        values.append(operation(*operands[: 1 if operations is UNARY else 2]))
    outputs = [values[k] for k in random.integers(len(values), size=12)]
    return ca.Function("f", [z, c], [ca.densify(ca.vertcat(*outputs))])


def by_casadi(function, arguments):
    return function.map(arguments[0].shape[1])(*arguments).full()


@pytest.mark.parametrize("seed", range(20))
def test_a_tape_gives_what_its_function_gives(seed):
    random = np.random.default_rng(seed)
    function = random_function(random)
    tape = Tape.of(function)
    for columns in (7, 8200 + seed):
        arguments = [random.uniform(0.1, 2, (height, columns)) for height in (3, 2)]
        kept, out = [one.copy() for one in arguments], np.full((12, columns), np.nan)
        tape.run(arguments, out)
        np.testing.assert_allclose(out, by_casadi(function, arguments), rtol=1e-9, atol=1e-12)
        assert all(map(np.array_equal, kept, arguments))


def test_an_operation_that_numpy_lacks_is_left_to_casadi():
    z = ca.SX.sym("z")
    function, out = ca.Function("f", [z], [ca.erf(z)]), np.empty((1, 500))
    arguments = [np.linspace(-2, 2, 500)[None]]
    BatchFunction(function)(arguments, out)
    assert Tape.of(function) is None
    np.testing.assert_allclose(out, by_casadi(function, arguments))


def test_terms_of_the_same_variables_keep_their_own_constants():
    random, count = np.random.default_rng(0), 600
    z, c = ca.SX.sym("z", 2), ca.SX.sym("c", 2)
    bodies = (c[0] * z[0] * ca.cos(z[1] - c[1]), c[1] * z[0] * ca.sin(z[1] - c[0]))
    columns, shared = random.integers(40, size=(count, 2)), random.normal(size=count)
    constants = [np.c_[shared, random.normal(size=count)] for _ in bodies]
    weights = [sp.csr_matrix(random.normal(size=(3, count))) for _ in bodies]
    kernels = [ca.Function("kernel", [z, c], [body]) for body in bodies]
    terms = tuple(map(Term, kernels, [columns] * 2, constants, weights))
    x, p = ca.SX.sym("x", 40), ca.SX.sym("p", 0)
    nothing = ca.Function("f", [x, p], [ca.SX(0), ca.SX.zeros(2), ca.SX(0, 1)])
    template = Template(nothing, (Block("x", (40,)),), terms=terms)
    family = Family(template, np.arange(1), *[np.zeros((1, 40))] * 4, np.zeros((1, 0)))
    point = random.normal(size=40)
    expected = sum(
        own @ by_casadi(kernel, [point[columns].T, values.T]).ravel()
        for own, kernel, values in zip(weights, kernels, constants, strict=True)
    )
    assert StackedFunctions([family]).values(point) == pytest.approx(expected)


@pytest.mark.parametrize("index_type", [np.int32, np.int64])
def test_products_are_those_of_scipy(index_type):
    random = np.random.default_rng(0)
    matrix = sp.csr_matrix(random.normal(size=(5, 8)).round())
    matrix.indices, matrix.indptr = (v.astype(index_type) for v in (matrix.indices, matrix.indptr))
    right, left, picker = (
        random.normal(size=16)[::2],
        random.normal(size=5),
        sp.eye(8).tocsr()[::-2],
    )
    assert times(matrix, right) == pytest.approx(matrix @ right)
    assert times(matrix, right, -matrix.data, left.copy()) == pytest.approx(left - matrix @ right)
    assert transposed_times(matrix, left) == pytest.approx(matrix.T @ left)
    for one in (matrix, picker, 2 * picker):
        assert linear_map(one)(right) == pytest.approx(one @ right)
