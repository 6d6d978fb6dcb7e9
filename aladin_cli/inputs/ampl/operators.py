"""The operators of .nl files by their codes, as operations on a graph."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce

import casadi as ca

from aladin_cli.numerics.functions.graph import Graph

LISTED = 0
"""The operand count of an operator for which the file gives it. Its operands come as one list."""
PIECEWISE_LINEAR = 64
"""The code of a piecewise-linear term. It counts slopes, with breakpoints between; x is last."""

PLUS, MINUS, TIMES, DIVIDED, NEGATED, SUM = 0, 1, 2, 3, 16, 54

Operator = tuple[int, Callable[..., int]]
"""The number of operands, and what makes a node of them."""

_UNARY = {
    13: ca.OP_FLOOR,
    14: ca.OP_CEIL,
    15: ca.OP_FABS,
    16: ca.OP_NEG,
    34: ca.OP_NOT,
    37: ca.OP_TANH,
    38: ca.OP_TAN,
    39: ca.OP_SQRT,
    40: ca.OP_SINH,
    41: ca.OP_SIN,
    43: ca.OP_LOG,
    44: ca.OP_EXP,
    45: ca.OP_COSH,
    46: ca.OP_COS,
    47: ca.OP_ATANH,
    49: ca.OP_ATAN,
    50: ca.OP_ASINH,
    51: ca.OP_ASIN,
    52: ca.OP_ACOSH,
    53: ca.OP_ACOS,
    77: ca.OP_SQ,
}
_BINARY = {
    0: ca.OP_ADD,
    1: ca.OP_SUB,
    2: ca.OP_MUL,
    3: ca.OP_DIV,
    4: ca.OP_FMOD,
    5: ca.OP_POW,
    20: ca.OP_OR,
    21: ca.OP_AND,
    22: ca.OP_LT,
    23: ca.OP_LE,
    24: ca.OP_EQ,
    30: ca.OP_NE,
    48: ca.OP_ATAN2,
    76: ca.OP_POW,
    78: ca.OP_POW,
}
_FOLDED = {11: ca.OP_FMIN, 12: ca.OP_FMAX, 70: ca.OP_AND, 71: ca.OP_OR}

REFUSED = {
    55: "div",
    56: "precision",
    57: "round",
    58: "trunc",
    59: "count",
    60: "numberof",
    61: "numberof",
    62: "atleast",
    63: "atmost",
    65: "if, with strings",
    66: "exactly",
    67: "not atleast",
    68: "not atmost",
    69: "not exactly",
    72: "==>",
    73: "<==>",
    74: "alldiff",
    75: "not alldiff",
}
"""The names of the operators that round, count or belong to logical constraints."""


def operators(graph: Graph) -> dict[int, Operator]:
    unary, binary, constant = graph.unary, graph.binary, graph.constant
    table: dict[int, Operator] = {
        6: (2, lambda a, b: binary(ca.OP_FMAX, binary(ca.OP_SUB, a, b), constant(0.0))),  # less
        28: (2, lambda a, b: binary(ca.OP_LE, b, a)),
        29: (2, lambda a, b: binary(ca.OP_LT, b, a)),
        35: (3, partial(_choice, graph)),
        42: (1, lambda a: binary(ca.OP_DIV, unary(ca.OP_LOG, a), constant(math.log(10)))),
        SUM: (LISTED, graph.sum),
        79: (1, partial(_logistic, graph)),
        80: (2, partial(_signed_power, graph)),
        PIECEWISE_LINEAR: (LISTED, partial(_piecewise_linear, graph)),
    }
    table |= {code: (1, partial(unary, own)) for code, own in _UNARY.items()}
    table |= {code: (2, partial(binary, own)) for code, own in _BINARY.items()}
    return table | {
        code: (LISTED, partial(reduce, partial(binary, own))) for code, own in _FOLDED.items()
    }


def _choice(graph: Graph, condition: int, then: int, otherwise: int) -> int:
    if (known := graph.value(condition)) is not None:
        return then if known else otherwise
    return graph.binary(
        ca.OP_ADD,
        graph.binary(ca.OP_IF_ELSE_ZERO, condition, then),
        graph.binary(ca.OP_IF_ELSE_ZERO, graph.unary(ca.OP_NOT, condition), otherwise),
    )


def _logistic(graph: Graph, x: int) -> int:
    """1/(1 + e⁻ˣ), as e^min(x, 0)/(1 + e^−|x|) on each side of 0, where nothing overflows."""
    unary, binary, one = graph.unary, graph.binary, graph.constant(1.0)
    is_negative = binary(ca.OP_LT, x, graph.constant(0.0))
    small = unary(ca.OP_EXP, _choice(graph, is_negative, x, unary(ca.OP_NEG, x)))
    return binary(ca.OP_DIV, _choice(graph, is_negative, small, one), binary(ca.OP_ADD, one, small))


def _signed_power(graph: Graph, x: int, exponent: int) -> int:
    """sign(x)·|x|^exponent, with the right slope at 0 too."""
    unary, binary = graph.unary, graph.binary
    below = unary(ca.OP_NEG, binary(ca.OP_POW, unary(ca.OP_NEG, x), exponent))
    return _choice(
        graph, binary(ca.OP_LT, x, graph.constant(0.0)), below, binary(ca.OP_POW, x, exponent)
    )


def _piecewise_linear(graph: Graph, operands: Sequence[int]) -> int:
    """s₀x + Σ (s_k − s_{k−1})(max(x, b_k) − max(0, b_k)), which is 0 at 0 as in AMPL."""
    binary, zero = graph.binary, graph.constant(0.0)
    slopes, breakpoints, x = operands[:-1:2], operands[1:-1:2], operands[-1]
    terms = [binary(ca.OP_MUL, slopes[0], x)]
    for before, after, point in zip(slopes, slopes[1:], breakpoints, strict=False):
        beyond = binary(ca.OP_SUB, binary(ca.OP_FMAX, x, point), binary(ca.OP_FMAX, zero, point))
        terms.append(binary(ca.OP_MUL, binary(ca.OP_SUB, after, before), beyond))
    return graph.sum(terms)


OPERAND_COUNTS = {code: count for code, (count, _) in operators(Graph()).items()}
LISTED_CODES = [code for code, count in OPERAND_COUNTS.items() if count == LISTED]
