"""Summands that repeat are built once, and still have the values that Python gives them."""

import math
import random

import pytest
from nl_samples import ENCODINGS, nl_bytes, values
from pytest import approx

from aladin_cli import InputError, load
from aladin_cli.inputs.ampl import text_records

ROWS, X = 40, [0.3 + 0.07 * k for k in range(12)]
UNARY = {16: lambda a: -a, 41: math.sin, 46: math.cos, 37: math.tanh, 77: lambda a: a * a}
BINARY = {0: lambda a, b: a + b, 1: lambda a, b: a - b, 2: lambda a, b: a * b}


@pytest.fixture
def read(tmp_path):
    def read(expressions, encoding="text", before="", defined=0, change=lambda content: content):
        rows = [f"C{k}; {expression}" for k, expression in enumerate(expressions)]
        body = [*rows, "r", *["4 0.0"] * len(rows), "b", *["3"] * len(X)]
        content = nl_bytes(before + ";".join(body), encoding, len(X), len(rows), 0, defined)
        (tmp_path / "m.nl").write_bytes(change(content))
        return load(tmp_path / "m.nl")

    return read


def drawn(shape, leaves, depth):
    """The records and the value of an expression. `shape` draws its operators."""
    kind = shape.randrange(8) if depth else shape.randrange(3)
    if kind == 0:
        number = leaves.choice([2, -3, 0.25, 0, 123456789])
        return (f"n{number}", number) if abs(number) < 9 else (f"o3; n{number}; n1e8", number / 1e8)
    if kind < 3:
        return f"v{(k := leaves.randrange(len(X)))}", X[k]
    (first, a), (second, b) = (drawn(shape, leaves, depth - 1) for _ in range(2))
    if kind == 3:
        code = shape.choice(list(UNARY))
        return f"o{code}; {first}", UNARY[code](a)
    if kind == 4:
        power = leaves.choice([1, 2, 3])
        return f"o5; {first}; n{power}", a**power
    if kind == 5:
        return f"o54; 3; {first}; o3; {second}; n4; {first}", 2 * a + b / 4
    code = shape.choice(list(BINARY))
    return f"o{code}; {first}; {second}", BINARY[code](a, b)


@pytest.mark.parametrize("seed", range(30))
def test_random_rows_of_two_shapes(read, seed):
    leaves = random.Random(seed)
    rows = [drawn(random.Random(2 * seed + k % 2), leaves, depth=4) for k in range(ROWS)]
    problem = read([records for records, _ in rows], ENCODINGS[seed % 3])
    assert values(problem, X) == approx([0, *(value for _, value in rows)], abs=1e-9)


def terms(problem):
    return problem.families()[0].template.terms


def test_equal_summands_are_one_use(read):
    problem = read([f"o2; n{k + 1}; o41; o2; v{k % 4}; v5" for k in range(ROWS)])
    assert [term.columns.tolist() for term in terms(problem)] == [[[k, 5] for k in range(4)]]


def test_each_exponent_has_its_own_term(read):
    problem = read([f"o5; o0; v0; n{k}; n{2 + k % 2}" for k in range(ROWS)])
    assert [term.constants.shape for term in terms(problem)] == [(ROWS // 2, 1)] * 2


def test_summands_that_cancel_or_have_no_weight_leave_no_term(read):
    rows = [f"o54; 3; o43; v{k}; o16; o43; v{k}; o2; n0; o39; v{k}" for k in range(len(X))]
    assert terms(read(rows)) == ()


def test_sums_of_one_length_may_be_grouped_differently(read):
    rows = ["o41; o54; 2; o54; 3; v0; v1; v2; v3", "o41; o54; 3; o54; 2; v0; v1; v2; v3"] * 10
    rows += ["o41; o12; 2; o11; 3; v0; v1; v2; v3", "o41; o12; 3; o11; 2; v3; v1; v2; v0"] * 10
    expected = [math.sin(sum(X[:4]))] * 20 + [math.sin(X[3]), math.sin(X[2])] * 10
    assert values(read(rows), X)[1:] == approx(expected)


def test_a_chain_of_sums_of_any_depth(read):
    count = 100
    chain = "o0; " * (count - 1) + "; ".join(f"o41; v{k % len(X)}" for k in range(count))
    assert values(read([chain]), X)[1] == approx(sum(math.sin(X[k % len(X)]) for k in range(count)))


def test_defined_variables_within_repeats(read):
    before = f"V{len(X)} 1 0; 0 2.0; o46; v1; "
    problem = read([f"o2; v{len(X)}; v{k}" for k in range(len(X))], before=before, defined=1)
    assert values(problem, X)[1:] == approx([(2 * X[0] + math.cos(X[1])) * x for x in X])


@pytest.mark.parametrize(
    "number", ["0", "-7", "+7", "99999999", "-99999999", "100000000", "007", "1e3", "-.5", "5."]
)
def test_numbers_in_any_spelling(read, number):
    assert values(read([f"o0; v0; n{number}"]), X)[1] == X[0] + float(number)


@pytest.mark.parametrize("newline", [b"\n\n", b"\n  ", b" \t\r\n", b"\t#note\n"])
def test_blanks_and_pieces_change_nothing(read, newline, monkeypatch):
    def spaced(content):
        header, body = content.split(b"C0", 1)
        return header + b"C 0" + body.replace(b"\n", newline)

    rows = [f"o2; n-1.5; o41; v{k}" for k in range(len(X))]
    monkeypatch.setattr(text_records, "_PIECE", 16)
    assert values(read(rows, change=spaced), X)[1:] == approx([-1.5 * math.sin(x) for x in X])


def test_a_fault_in_a_later_piece_has_its_line(read, monkeypatch):
    monkeypatch.setattr(text_records, "_PIECE", 16)
    with pytest.raises(InputError, match="found 'v1x'") as caught:
        read(["o41; v1"] * 9 + ["o41; v1x"])
    assert caught.value.location.line == 10 + 3 * 10


def test_zero_bytes_are_refused(read):
    with pytest.raises(InputError, match="zero byte"):
        read(["o0; v0; n1.25"], change=lambda content: content.replace(b"25", b"\0\0"))


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_model_of_bounds_alone(tmp_path, encoding):
    (tmp_path / "m.nl").write_bytes(nl_bytes("b; 0 1.0 2.0; 3", encoding, objectives=0))
    assert values(load(tmp_path / "m.nl"), X[:2]).tolist() == [0]
