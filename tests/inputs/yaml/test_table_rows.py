import pytest
from pytest import approx

from aladin_cli import solve

DATA = "data: {t: {file: t.csv}}\nfunctions:\n  twice(row): 2*row.a\n"


@pytest.fixture(autouse=True)
def _table(tmp_path):
    (tmp_path / "t.csv").write_text("name,a\n" + "".join(f"n{k},{k + 1}\n" for k in range(10)))


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("sum(row.a for row in t)", 55),
        ("sum(row.a*x[row] for row in t if row.a > 8)", 9 * 8 + 10 * 9),
        ("sum(twice(row)*x[k] for k, row in enumerate(t))", 660),
        ("sum(r.a*s.a for r in t for s in t if r.a == s.a)", 385),
        ("sum(r for r in t for r in range(2))", 10),
        ("sum(r.a for r in t if r.a < 0)", 0),
    ],
)
def test_rows_in_expressions(load_text, functions_at, expression, expected):
    problem = load_text(f"{DATA}subproblems:\n- variables: {{x: 10}}\n  objective: {expression}")
    assert functions_at(problem, 0, list(range(10)))[0] == expected


def test_rows_as_subproblems_constraints_and_coupling(load_text):
    problem = load_text("""
        data: {t: {file: t.csv}}
        subproblems:
          - name: unit
            for: row in t if row.a > 7
            variables: {x: {upper: row.a}}
            objective: row.a*x^2
            constraints: x >= -other.a for other in t
        coupling:
          - sum(unit[row].x for row in t if row.a > 7) == 1/8 + 1/9 + 1/10
    """)
    assert len(problem.families()) == 1
    assert [part["x"] for part in solve(problem).solution.values()] == approx(
        [1 / 8, 1 / 9, 1 / 10], abs=1e-5
    )


def test_a_table_for_each_pass(load_text, tmp_path):
    (tmp_path / "part0.csv").write_text("a\n1\n2\n")
    (tmp_path / "part1.csv").write_text("a\n5\n")
    problem = load_text("""
        subproblems:
          - name: part
            for: i in range(2)
            data: {own: {file: "part{i}.csv"}}
            variables: {x: len(own)}
            objective: sumsqr(x)
        coupling:
          - part[i].x[row] == row.a for i in range(2) for row in part[i].own
    """)
    assert solve(problem).objective == approx(30, abs=1e-4)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("sum(row for row in t)", "Name a column"),
        ("sum(row.b for row in t)", "no column 'b'"),
        ("sum(a for name, a in t)", "for row in table"),
        ("sum(x[row.a] for row in t)", "(for row = 9)"),
    ],
)
def test_misused_rows(refusal, expression, message):
    text = f"{DATA}subproblems:\n- variables: {{x: 10}}\n  objective: {expression}"
    assert message in refusal(text)
