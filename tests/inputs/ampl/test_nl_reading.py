import math
import pickle
import random

import numpy as np
import pytest
from nl_samples import ENCODINGS, RICH, RICH_COUNTS, nl_bytes, values
from pytest import approx

from aladin_cli import InputError, load, solve
from aladin_cli.core.problem import describe_constraint, describe_variable
from aladin_cli.inputs.ampl import expressions

A, B = 0.3, 1.7
FREE = "b; 3; 3"
each_encoding = pytest.mark.parametrize("encoding", ENCODINGS)


@pytest.fixture
def read(tmp_path):
    def read(content, name="m.nl"):
        (tmp_path / name).write_bytes(content)
        return load(tmp_path / name)

    return read


@each_encoding
def test_every_segment(read, encoding):
    problem = pickle.loads(pickle.dumps(read(nl_bytes(RICH, encoding, **RICH_COUNTS))))
    x, y, z = point = 0.3, 0.7, -1.1
    defined = 2 * x + y * z
    objective, equality = math.exp(y) + 6 * z, math.sin(x) + 7 - defined - 3
    inequalities = [-1 - defined**2, defined**2 - 9, 0.25 - 2 * y + 3 * z, 100000 - 8]
    assert values(problem, point) == approx([-objective, equality, *inequalities])
    assert problem.maximize and "only o0 is used" in problem.description
    (family,) = problem.families()
    assert family.lower.tolist() == [[0, -np.inf, -np.inf]]
    assert family.upper.tolist() == [[1, np.inf, 4]]
    assert family.start.tolist() == [[0.5, 0, -1.5]]
    assert family.scale[0] == approx([np.nan, 100, np.nan], nan_ok=True)
    # A maximum that falls as the limit rises is held by the lower limit.
    assert family.duals.tolist() == [[5, 4, 0, 0, 0]]


FUNCTIONS = "tanh tan sqrt sinh sin log10 log exp cosh cos atanh - atan asinh asin - acos"
OPERATIONS = {
    **{
        f"o{code}; v0": getattr(math, name)(A)
        for code, name in enumerate(FUNCTIONS.split(), 37)
        if name != "-"
    },
    "o52; v1": math.acosh(B),
    "o48; v0; v1": math.atan2(A, B),
    "o1; v0; o3; v0; v1": A - A / B,
    "o4; v1; v0": math.fmod(B, A),
    "o0; o5; v0; v1; o5; n2; v0": A**B + 2**A,
    "o54; 3; o76; v0; n3; o77; v1; o78; n2; v1": A**3 + B**2 + 2**B,
    "o0; o6; v0; v1; o6; v1; v0": B - A,
    "o11; 3; v1; v0; n1": A,
    "o12; 2; v1; v0": B,
    "o12; 1; v0": A,
    "o15; o16; v1": B,
    "o2; o13; v1; o14; v1": 2,
    "o35; o22; v0; v1; v0; o39; o16; v1": A,
    "o35; o21; o23; v0; v1; o28; v0; v1; v0; v1": B,
    "o35; o20; o24; v0; v1; o29; v1; v0; v0; v1": A,
    "o35; o34; o30; v0; v1; v0; v1": B,
    "o35; o70; 3; n1; v0; o71; 3; n0; n0; v1; v0; v1": A,
    "o35; n0; v0; v1": B,
    "o64; 3; n-1; n-2; n3; n1; n5; v1": 3 + 5 * (B - 1),
}


@pytest.mark.parametrize("expression", OPERATIONS)
def test_operators(read, expression):
    for encoding in ENCODINGS:
        problem = read(nl_bytes(f"O0 0; {expression}; {FREE}", encoding))
        assert values(problem, [A, B]) == approx([OPERATIONS[expression]])


def test_a_branch_that_is_not_taken_may_be_undefined(read):
    body = "O0 0; o35; o29; v0; n0; o2; v0; o39; v0; o5; o0; v0; n2; n2; x1; 0 -1.0; b; 3"
    result = solve(read(nl_bytes(body, variables=1)))
    assert result.converged and result.solution["model"]["x"] == approx([-2], abs=1e-5)


def test_depth_needs_no_recursion(read):
    depth, expected = 5000, A
    for _ in range(depth):
        expected = math.sin(expected)
    assert values(read(nl_bytes(f"O0 0; {'o41;' * depth} v0; {FREE}")), [A, B]) == approx(
        [expected]
    )


def test_a_model_without_an_objective(read):
    body = "C0; o5; v0; n2; x1; 0 1.0; r; 4 2.0; b; 3"
    result = solve(read(nl_bytes(body, variables=1, constraints=1, objectives=0)))
    assert result.solution["model"]["x"] == approx([math.sqrt(2)], abs=1e-5)


@pytest.mark.parametrize("name", ["M.NL", "stub", "model.txt"])
def test_any_name_and_line_ending(read, name):
    content = nl_bytes(f"O0 0 #cost; o2 #*; v0; v1\t#y; {FREE}").replace(b"\n", b"\r\n")
    assert values(read(content, name), [A, B]) == approx([A * B])


def test_names(read, tmp_path):
    def described():
        template = read(nl_bytes(RICH, **RICH_COUNTS)).families()[0].template
        return describe_variable(template.variables, 1), describe_constraint(
            template.inequalities, 2
        )

    (tmp_path / "m.col").write_text("of\nanother\nlarger\nmodel\n")
    assert described() == ("x[1] (_svar[2])", "c3 (_scon[4])")
    (tmp_path / "m.col").write_text("a\nflow['New York']\nc\n")
    (tmp_path / "m.row").write_text("p\nq\nr\ncap[2]\nt\ncost\nrisk\n")
    assert described() == ("flow['New York']", "cap[2]")


@pytest.mark.parametrize(
    ("body", "counts", "line", "cause"),
    [
        (f"O0 0; v0; {FREE}", {"discrete": "1 0 0 0 0"}, 7, "x[1] (_svar[2]) is an integer"),
        (f"C0; n0; r; 5 1 1; {FREE}", {"constraints": 1}, 14, "c0 (_scon[1]) is a complement"),
        ("L0; o22; v0; v1", {}, 11, "L0 is a logical constraint"),
        ("F0 1 -1 gsl_erf", {}, 11, "imported function 'gsl_erf'"),
        ("S0 1 sosno; 1 1", {}, 11, "special ordered set"),
        ("O0 0; o57; v0; n0", {}, 12, "'round'"),
        ("O0 0; o99; v0", {}, 12, "no operator o99"),
        ("O0 0; v2", {"defined": 1}, 12, "v2 is neither"),
        ("O0 0; nnan", {}, 12, "NaN"),
        ("O0 0; n1,5", {}, 12, "found 'n1,5'"),
        ("O0 0; v0; O0 0; v1", {}, 13, "given twice"),
        ("G0 2; 2 1.0; 0 1.0", {}, 12, "index 2"),
        ("G0 2; 0 inf; 1 1.0", {}, 12, "not a finite number"),
        ("G0 2; 0; 1 1.0", {}, 12, "an index and a number"),
        ("O0 0; v0; b; 0 2 1; 3", {}, 14, "lower bound 2.0 and upper bound 1.0"),
        ("O0 0; v0", {"variables": 10**9}, 2, "the limit is 20,000,000"),
    ],
)
def test_refusals(read, body, counts, line, cause):
    with pytest.raises(InputError) as caught:
        read(nl_bytes(body, **counts))
    assert cause in caught.value.cause and caught.value.location.line == line


@pytest.mark.parametrize(
    "content", [b"", b"variables: {x: 1}\n", b"\x89PNG\r\n", b"garbage\n" * 20]
)
def test_foreign_files(read, content):
    with pytest.raises(InputError, match=r"m\.nl:1: this is not an \.nl file"):
        read(content)


def test_the_limit_on_operators(read, monkeypatch):
    monkeypatch.setattr(expressions, "MAX_SYMBOLIC_ENTRIES", 5)
    with pytest.raises(InputError, match="too many operations"):
        read(nl_bytes(RICH, **RICH_COUNTS))


def test_there_is_no_data_to_replace(tmp_path):
    with pytest.raises(InputError, match="has no data"):
        load(tmp_path / "m.nl", {"N": 3})


@each_encoding
def test_every_truncation_is_refused(read, encoding):
    content = nl_bytes(RICH, encoding, **RICH_COUNTS)
    for length in range(1, len(content)):
        with pytest.raises(InputError, match=r"m\.nl(:|, byte )\d+: "):
            read(content[:length])


@each_encoding
@pytest.mark.filterwarnings("error")
def test_a_mutated_file_is_read_or_refused(read, encoding):
    generator, original, refused = random.Random(0), nl_bytes(RICH, encoding, **RICH_COUNTS), 0
    pieces = [b"", b"-", b"\n", b" ", b"9" * 30, b"1e999", b"nan", b"\xff" * 4, b"\0", b"\x7f"]
    pieces += [bytes([letter]) for letter in b"0123456789onvslCOVJGSFLrbxdk"]
    trials = 500
    for _ in range(trials):
        content = bytearray(original)
        for _ in range(generator.randint(1, 2)):
            at, piece = generator.randrange(len(content)), generator.choice(pieces)
            content[at : at + generator.choice([0, 1, len(piece)])] = piece
        try:
            assert read(content).families()[0].start.size == 3
        except InputError as error:
            assert error.location is not None
            refused += 1
    assert 0 < refused < trials
