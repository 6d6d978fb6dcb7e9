import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aladin_cli.core.errors import InputError
from aladin_cli.language.builtins import BUILTINS

VARIABLES = {"x": [1, 2, 3], "M": [[1, 2, 3], [4, 5, 6]], "speed": 1}


@pytest.mark.parametrize(
    ("text", "marked", "message"),
    [
        ("1 + sped", "sped", "Did you mean 'speed'?"),
        ("2*x(1)", "x(1)", "from 0: x[0]"),
        ("M(k, 2)", "M(k, 2)", "M[k - 1, 1]"),
        ("M(1, :)", ":", "square brackets"),
        ("1 + x[3]", "x[3]", "the last is 2"),
        ("x[end]", "end", "x[-1]"),
        ("x[0, 0]", "x[0, 0]", "too many indices for a vector of length 3"),
        ("x[3/2]", "x[3/2]", "whole number, not 1.5"),
        ("x[speed]", "x[speed]", "cannot depend on variables"),
        ("x[[true, false]]", "x[[true, false]]", "mask that is a vector of length 2"),
        ("2x", "x", "Write '2*x'"),
        ("2(x + 1)", "(", "Write '2*('"),
        ("[1 2]", "2", "'1, 2'"),
        ("1,5", ",", "decimals with a point"),
        ("x = 1", "=", "Write '=='"),
        ("np.sin(x)", "np.sin", "Write 'sin' without 'np.'"),
        ("ca.sumsqr(x)", "ca.sumsqr", "Write 'sumsqr' without 'ca.'"),
        ("np.arctan(x)", "np.arctan", "Write 'atan'"),
        ("x'*x", "'", "'.T'"),
        ("x.sum()", "x.sum", "sum(x)"),
        ("sin[x]", "sin[x]", "sin(...)"),
        ("sin + 1", "sin", "found the function 'sin'"),
        ("atan2(x)", "atan2(x)", "atan2(a, b)"),
        ("linspace(0, 1)", "linspace(0, 1)", "linspace(start, stop, num)"),
        ("(x + 1", "", "expected ')'"),
        ("x + [1, 2]", "x + [1, 2]", "vector of length 3 with a vector of length 2"),
        ("x - x[:, None]", "x - x[:, None]", "ambiguous"),
        ("M @ M", "M @ M", "a 2×3 matrix by a 2×3 matrix"),
        ("dot(M, M)", "dot(M, M)", "A @ B"),
        ("[x, [1, 2]]", "[x, [1, 2]]", "vertcat"),
        ("1 if speed > 0 else 2", "speed > 0", "if_else"),
        ("x*log(-1)", "x*log(-1)", "not a number"),
        ("sum(x[k] for k in range(40))", "x[k]", "(for k = 3)"),
        ("sum(k for k in 3)", "k in 3", "range(n)"),
        ("__import__(os)", "__import__", "unknown name"),
        ("x.__class__", "x.__class__", "has no part"),
    ],
)
def test_points_at_the_cause(calculate, text, marked, message):
    with pytest.raises(InputError) as caught:
        calculate(text, VARIABLES)
    error = caught.value
    assert str(error).startswith("model.yaml:7: ")
    assert text[error.excerpt.start : error.excerpt.end] == marked
    assert message in str(error)


def test_names_the_first_member_at_fault(calculate):
    with pytest.raises(InputError, match=r"index 70 is out of range .* \(for i = 70\)"):
        calculate("ones(70)[i]", members={"i": range(100)})


@pytest.mark.parametrize(
    "text",
    [
        "(" * 500 + "1" + ")" * 500,
        "-" * 500 + "1",
        "2^" * 500 + "1",
        "x" + ".T" * 500,
        "zeros(1e5, 1e5)",
        "zeros(1e12, 0)",
        "eye(1e6)",
        "range(1e12)",
        "repmat(x, 1e5, 1e5)",
        "ones([1e5, 1])*ones([1, 1e5])",
        "ones([1e5, 1]) @ ones([1, 1e5])",
        "sum(x[0]*j for i in range(1e5) for j in range(1e5))",
        "sum(sum(x[0]*j for j in range(1e5)) for i in range(1e5))",
    ],
    ids=lambda text: text[:30],
)
def test_refuses_what_is_past_a_limit(calculate, text):
    with pytest.raises(InputError, match="limit"):
        calculate(text, VARIABLES)


def test_a_tower_of_powers_overflows_at_once(calculate):
    assert calculate("9^9^9^9") == float("inf")


ATOMS = ["x", "M", "speed", "i", "0", "1", "-1", "2", "0.5", "inf", "true", "[]", "[0, 1]", "[i]"]
ATOMS += ["x[:0]", "M[:0]", "eye(2)", "ones(2, 0)", "ones(2, 1, 2)", "[i > 0, true, false]", "sin"]
OPERATORS = ["+", "*", "/", "^", "@", "%", "//", "<", "==", "and", "or"]


def _compound(parts):
    arguments = st.lists(parts, max_size=3).map(", ".join)
    return st.one_of(
        st.builds("{}({})".format, st.sampled_from(sorted(BUILTINS)), arguments),
        st.builds("({} {} {})".format, parts, st.sampled_from(OPERATORS), parts),
        st.builds("{}[{}]".format, parts, arguments),
        st.builds("{}[{}:{}]".format, parts, parts, parts),
        st.builds("[{}]".format, arguments),
        st.builds("[{} for i in {} if {}]".format, parts, parts, parts),
    )


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.recursive(st.sampled_from(ATOMS), _compound, max_leaves=5))
def test_nonsense_gives_a_value_or_an_input_error(calculate, text):
    try:
        calculate(f"1*({text})", VARIABLES, {"i": [0, 1, 1]})
    except InputError as error:
        assert error.location
