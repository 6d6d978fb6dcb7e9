import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

PAIR = """
    subproblems:
      - name: a
        parameters: {p: 1}
        variables: {x: 2}
        A: %s
      - name: b
        variables: {y: }
    %s
"""


@pytest.mark.parametrize(
    "matrix",
    [
        "[[0, 2], [3, 0]]",
        "{shape: [2, 2], rows: [0, 1, 1], cols: [1, 0, 0], values: [2, 1, 2]}",
        "diag([2, 3])[:, ::-1]",
        "sparse",
    ],
)
def test_rows_of_a_come_before_named_rows(load_text, tmp_path, matrix):
    scipy.io.mmwrite(tmp_path / "a.mtx", sp.coo_matrix([[0, 2], [3, 0]]))
    rest = """data: {sparse: {file: a.mtx}}
    b: [4, 5]
    lambda0: [1, 2, 3]
    coupling: ["2*(a.x[1] - 1) == b.y/4 + 0*a.x[0]"]"""
    coupling = load_text(PAIR % (matrix, rest)).coupling
    assert_array_equal(coupling.matrix.toarray(), [[0, 2, 0], [3, 0, 0], [0, 2, -0.25]])
    assert coupling.matrix.nnz == 4
    assert_array_equal(coupling.b, [4, 5, 2])
    assert_array_equal(coupling.lambda0, [1, 2, 3])
    assert [label.size for label in coupling.labels] == [2, 1]


def test_a_of_a_repeated_subproblem(load_text):
    problem = load_text("""
        subproblems:
          - for: i in range(3)
            variables: {x: 2}
            A: {shape: [3, 2], rows: [i, (i + 1) % 3], cols: [0, 1], values: [i + 1, -1]}
          - for: i in range(2)
            variables: {x: 1}
            A: [i, 0, 1]
    """)
    expected = [[1, 0, 0, 0, 0, -1, 0, 1], [0, -1, 2, 0, 0, 0, 0, 0], [0, 0, 0, -1, 3, 0, 1, 1]]
    assert_array_equal(problem.coupling.matrix.toarray(), expected)


@pytest.mark.parametrize(
    ("relation", "residuals"),
    [
        (
            "(i + 1)*r[i].v[j] == r[i - 1].v[-1] + j for i in range(9) for j in range(r[i].n)",
            lambda v, m: [
                (i + 1) * v[i][j] - v[i - 1][-1] - j for i in range(9) for j in range(len(v[i]))
            ],
        ),
        ("r[i].v == i for i in range(9)", lambda v, m: [v[i] - i for i in range(9)]),
        ("r[2].v[j] == r[j].v[0] for j in range(3)", lambda v, m: v[2] - [u[0] for u in v[:3]]),
        ("sum(r[i].m for i in range(9)) == 1", lambda v, m: [sum(m).T - 1]),
        (
            "sum(i*r[i].v[0] for i in range(9)) == 0",
            lambda v, m: [np.arange(9) @ [u[0] for u in v]],
        ),
        (
            "r[i].m.T[0] == r[0].m[i % 2] == 3 for i in [4, 1]",
            lambda v, m: [[m[i][:, 0] - m[0][i % 2], m[0][i % 2] - 3] for i in (4, 1)],
        ),
        (
            "[[1, i], [0, 2]] @ r[i].m[0] == 0 for i in range(len(r))",
            lambda v, m: [[[1, i], [0, 2]] @ m[i][0] for i in range(9)],
        ),
        ("r[0].v == 0 for i in range(0)", lambda v, m: []),
    ],
)
def test_named_rows_are_left_minus_right_in_loop_order(load_text, relation, residuals):
    problem = load_text(f"""
        subproblems:
          - name: r
            for: i in range(9)
            data: {{n: 1 + i % 3}}
            variables: {{v: n, m: [2, 2]}}
        coupling: "{relation}"
    """)
    x = np.random.RandomState(0).randn(problem.offsets[-1])
    parts = np.split(x, problem.offsets[1:-1])
    rows = residuals([p[:-4] for p in parts], [p[-4:].reshape(2, 2).T for p in parts])
    coupling = problem.coupling
    assert_allclose(coupling.matrix @ x - coupling.b, np.concatenate([[], *map(np.ravel, rows)]))
    assert sum(label.size for label in coupling.labels) == len(coupling.b)


def test_subproblems_are_indexed_by_their_loop_values(load_text):
    problem = load_text("""
        subproblems:
          - {name: c, for: "i in [7, 5] for j in range(2)", variables: {x: }}
        coupling:
          - c[7, j].x == c[5, 1 - j].x for j in range(2)
    """)
    assert_array_equal(problem.coupling.matrix.toarray(), [[1, 0, 0, -1], [0, 1, -1, 0]])


def test_a_sum_over_many_subproblems(load_text):
    problem = load_text("""
        subproblems: [{name: c, for: i in range(25000), variables: {u: 1}}]
        coupling: sum(c[i].u for i in range(25000)) == 1
    """)
    assert_array_equal(problem.coupling.matrix.toarray(), np.ones((1, 25_000)))


@pytest.mark.parametrize(
    "relation", ["a.x[0]*b.y == 0", "floor(b.y) == 0", "if_else(b.y > 0, 1, 2) == 1", "a.p == b.y"]
)
def test_other_relations_stay_out_of_the_matrix(load_text, relation):
    coupling = load_text(PAIR % ("", f"coupling: {relation}")).coupling
    assert (coupling.matrix.nnz, [one.rows.tolist() for one in coupling.relations]) == (0, [[[0]]])


@pytest.mark.parametrize(
    ("matrix", "rest", "message"),
    [
        ("", "coupling: a.x[2] == b.y", "the last is 1"),
        ("", "coupling: a.X == b.y", "Did you mean 'x'?"),
        ("", "coupling: a.x/0 == b.y", "not finite"),
        ("", "b: 1", "no subproblem has rows of 'A'"),
        ("[[1, 2, 3]]", "", "3 columns, but the variables have 2 entries"),
        ("[[1, 2]]", "b: [1, 2]", "must be a vector of length 1, not a vector of length 2"),
        ("{shape: [1, 2], rows: [1], cols: [0], values: 1}", "", "index 1 is out of range"),
        ("[[1, 2]]", "  - {variables: {z: 1}, A: [[1], [2]]}", "2 rows in s2, but 1 in a"),
    ],
)
def test_bad_coupling(refusal, matrix, rest, message):
    assert message in refusal(PAIR % (matrix, rest))
