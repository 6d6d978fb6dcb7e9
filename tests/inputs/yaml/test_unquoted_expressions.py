import pytest

from aladin_cli.core.errors import InputError
from aladin_cli.formats.yaml_document import parse_value, read_document

READINGS = {
    "{upper: fleet.Emax[i], lower: 0}": {"upper": "fleet.Emax[i]", "lower": 0},
    "{shape: [2, n[i]], start: -[1, 2]}": {"shape": [2, "n[i]"], "start": "-[1, 2]"},
    "[atan2(a, b), A[i, j][0], [1, 2]]": ["atan2(a, b)", "A[i, j][0]", [1, 2]],
    "[X[:, 0] == [0, 1], x[1: 3] >= 0]": ["X[:, 0] == [0, 1]", "x[1: 3] >= 0"],
    "{f(x, u): x[0]*u}": {"f(x, u)": "x[0]*u"},
    "[1, 2] @ x": "[1, 2] @ x",
    "[[1, 2], [3, 4]].T": "[[1, 2], [3, 4]].T",
    "[p[k] for k in range(3)]": "[p[k] for k in range(3)]",
    "[k*w for k, w in enumerate(v)]": "[k*w for k, w in enumerate(v)]",
    "[x[k] >= 0 for k in [1, 2], y == 1]": ["x[k] >= 0 for k in [1, 2]", "y == 1"],
    "\n  - x[1: 3] == 0\n  - [1, 2]\n  - - [3]": ["x[1: 3] == 0", [1, 2], [[3]]],
    "[a,\n  max(b, c), d[0],\n  [1]]": ["a", "max(b, c)", "d[0]", [1]],
}
PLAIN_YAML = """
note: "(a, b[1]: c"  # x[1, 2)
text: |
  f(a, b): [1, 2] @ x
list: &numbers [1, 2]
again: {a: *numbers, b: '(', c: ')', d: [k for k in r]}
tagged: !!seq [[1], [2]]
"""


@pytest.mark.parametrize(("text", "expected"), READINGS.items())
def test_one_reading_needs_no_quotes_and_changes_nothing_else(text, expected):
    found = parse_value(f"value: {text}{PLAIN_YAML}", "text")
    assert found == {"value": expected, **parse_value(PLAIN_YAML, "text")}


@pytest.mark.parametrize("text", ["[[0] [1]]", "[[0][1]]", "[[0] -[1]]", "{a: x[0, b: 1}"])
def test_a_missing_comma_or_bracket_is_still_an_error(tmp_path, text):
    (tmp_path / "p.yaml").write_text(f"a: {{b: c[0]}}\nd: {text}\n")
    with pytest.raises(InputError) as caught:
        read_document(tmp_path / "p.yaml")
    assert caught.value.location.line == 2


def test_later_errors_keep_their_line_and_text(refusal):
    text = refusal("""
        data: {top: [1, 2]}
        variables:
          x: {upper: top[0]}
          y: {upper: max(top[1], tip[0])}
    """)
    assert "problem.yaml:4: unknown name 'tip'" in text and "max(top[1], tip[0])" in text
