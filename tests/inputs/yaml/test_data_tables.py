import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_array_equal

from aladin_cli.core.errors import InputError
from aladin_cli.formats.data_files import read_data


@pytest.fixture
def table(tmp_path):
    def run(text, encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return read_data(tmp_path / "t.csv", None)

    return run


@pytest.mark.parametrize(
    "text",
    [
        "id,p\n1,2.5\n2,-30\n",
        "id;p\r\n1;2,5\r\n2;−30\r\n",
        "sep=;\nid;p;\n1;2,5;\n;;\n2;-3E1;\n",
        "ID,P\n1,2.5\n2,-30",
        "id\tp\n1\t2,5\n2\t-30",
        "id   p\n 1  2.5\n 2  -30\n",
        "Loads, measured in 2024\n\nid , p \n 1 , 2.5\n\n2, -30\n\n",
        "Loads,,\n,id,p\n,1,2.5\n,2,-30\n",
        'name,p\n"Köln; Süd, 2","2,5"\n"two\nlines",-30\n',
        "id,p\n-,MW\n1,2.5\n2,-30\n",
        "Bus no.;p\n[-];[furlongs]\n1;2,5\n2;-30\n",
        ",p,q\n,kW,m/s\n0,2.5,1\n1,-30,1\n",
        "id,p\n,-\n1,2.5\n2,-30\n",
        "p\nkWh\n2.5\n-30\n",
        "Readings, day one\nt,p\ns,€/MWh\n1,2.5\n2,-30\n",
        "kind,p\ntotal,2.5\ntotal,-30\n",
        "case,p\ngood,2.5\naverage,-30\n",
        "# a note\np\n2.5\n-30\n",
        "Daily load\np\n2.5\n-30\n",
        ",p,note\n0,2.5,\n1,-30,late\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_ordinary_tables(table, text, encoding):
    assert_array_equal(table(text, encoding).attribute("p"), [2.5, -30])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,2\n3,4\n", [[1, 2], [3, 4]]),
        ("A title\n1,5;2\n3;4\n", [[1.5, 2], [3, 4]]),
        ("1 2 3\n", [1, 2, 3]),
        ("1\ninf\n", [1, np.inf]),
    ],
)
def test_numbers_without_a_header(table, text, expected):
    assert_array_equal(table(text), np.array(expected, float), strict=True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("q;p\n1;1.234,5\n2;2.300\n3;2,300", [1234.5, 2300, 2.3]),
        ('q,p\n1,"-1,234.5"\n2,"2,300"\n3,2.300', [-1234.5, 2300, 2.3]),
        ('q,p\n0.5,"2,300"\n2,950', [2300, 950]),
        ("q;p\n1;1\u202f234,5\n2;12 000", [1234.5, 12000]),
        ("q;p\n1;1'234.5\n2;0.5", [1234.5, 0.5]),
        ("q\tp\n1\t1.234.567\n2\t2.300", [1234567, 2300]),
        ("q\tp\n1\t12,34,567", [1234567]),
        ("q;p\n0.5;2.300\n2;1.250", [2.3, 1.25]),
        ('p\n1.5\n"2,300"', [1.5, 2300]),
        ("q;p\n1;2,300\n2;1,250", [2.3, 1.25]),
        ("q p\n100 200\n300 400", [200, 400]),
    ],
)
def test_thousands_with_one_reading(table, text, expected):
    assert_array_equal(table(text).attribute("p"), expected)


def test_names_that_look_like_units(table):
    assert table("Readings, day one\nV,A\n1,2\n").attribute("A") == [2]


@pytest.mark.parametrize(
    "use",
    [
        "objective: t.p[i]*x^2",
        "objective: sum(t.p*x)",
        "parameters: {c: t.p}\n  objective: sum(c*x)",
        "constraints: x == t.p[i]",
    ],
)
def test_an_infinite_cell_is_located(refusal, tmp_path, use):
    (tmp_path / "t.csv").write_text("p\n1\ninf\n")
    entry = f"- for: i in range(2)\n  variables: {{x: 1}}\n  {use}"
    text = refusal(f"data: {{t: {{file: t.csv}}}}\nsubproblems:\n{entry}")
    assert "t.csv:3: column 'p' holds 'inf'" in text


def test_an_infinite_cell_is_a_bound(load_text, tmp_path):
    (tmp_path / "t.csv").write_text("p\n1\ninf\n")
    problem = load_text("""
        data: {t: {file: t.csv}}
        subproblems:
          - variables: {x: {shape: 2, lower: 0, upper: t.p}}
            objective: -sum(log(x))
            constraints: 2*x <= t.p
    """)
    assert_array_equal(problem.families()[0].upper, [[1, np.inf]])


def test_fields_of_a_struct(tmp_path):
    path = tmp_path / "car.mat"
    motor = {"map": np.eye(2), "on": np.array([True, False]), "z": 1j}
    scipy.io.savemat(path, {"car": {"mass": 1200, "motor": motor}})
    assert read_data(path, "car.mass") == 1200
    assert_array_equal(read_data(path, "car.motor.map"), np.eye(2))
    assert_array_equal(read_data(path, "car.motor.on"), np.array([True, False]), strict=True)
    for key, message in {
        None: "fields: car.mass, car.motor",
        "car.mas": "Did you mean 'car.mass'",
        "car.mass.x": "'car.mass' is not a struct",
        "car.motor.z": "real numbers",
    }.items():
        with pytest.raises(InputError, match=message):
            read_data(path, key)


@pytest.mark.parametrize("name", ["o.mat", "o.txt"])
def test_the_text_format_of_octave(tmp_path, name):
    arrays = "".join(f"# name: {letter}\n# type: scalar\n1\n\n" for letter in "ab")
    (tmp_path / name).write_text(f"# Created by Octave 9.2.0\n{arrays}")
    with pytest.raises(InputError, match=r"(?s)Octave's text format.*-v7"):
        read_data(tmp_path / name, None)


def test_a_header_alone_and_awkward_titles(table):
    assert table("from,to\n").attribute("to").shape == (0,)
    assert table("only\n").attribute("only").shape == (0,)
    assert table("Bus no.,P (MW)\n1,2\n").attribute("P_MW") == [2]


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("id,p\n1,2\n\n2,\n", 4, "column 'p' is empty"),
        ("id,p\n1,NaN\n", 2, "holds 'NaN'"),
        ("id,p\n-,furlongs\n1,2\n", 2, "put them in brackets"),
        ("name,p\nA,-\nB,2\n", 2, "holds '-'"),
        ("name,p\nA,(n/a)\nB,2\n", 2, "holds '(n/a)'"),
        ("name,p\na,1\nb,2\nTotal:,3\n", 4, "the row 'Total:'"),
        ("id;p\n1;1,5\n2;2\n\nSUMME;3,5\n", 5, "the row 'SUMME'"),
        ("name,p\na,1\nb,2\nc,4\n,7\n", 5, "without a label"),
        ("name,p\na,1\nb,2\nc,4\nTotal load,7\n", 5, "the row 'Total load'"),
        ("name,p\na,1\nb,2\nc,4\nMean,2.333\n", 5, "the row 'Mean'"),
        ("q;p\n0,5;2.300\n", 2, "'2.300' in column 'p' is ambiguous"),
        ("q;p\n1.000,5;2.300\n", 2, "'2.300' in column 'p' is ambiguous"),
        ("q;p\n1;950\n2;2.300\n", 3, "'2.300' in column 'p' is ambiguous"),
        ("q;p\n0.5;2,300\n", 2, "'2,300' in column 'p' is ambiguous"),
        ("q;p\n1;1,234.5\n2;2,5\n", 2, "has a point"),
        ('p\n1\n""\n', 3, "is empty"),
        ("p\nn/a\n1\n", 2, "holds 'n/a'"),
        ("id;p\n1;12.34,5\n", 2, "not a number"),
        ("id;p\n1;2,5\n2;1.234\n", 3, "decimals or thousands"),
        ('id,p\n1,"1,234"\n', 2, "decimals or thousands"),
        ("id,p\n1,2\n2,3,5\n", 3, "3 cells, but line 1 has 2"),
        ("id,p\n1,2\n2,3\n3\n", 4, "but line 1 has 2"),
        ("p\n1,5\n2,5\n", 1, "decimal commas"),
        ("```csv\nid,p\n1,2\n```\n", 1, "Markdown code fence"),
        ("p,p\n1,2\n", 1, "two columns"),
        ('p,name\n1,"a\n2,b\n', 2, "never closed"),
    ],
)
def test_doubtful_cells_are_located(table, text, line, message):
    with pytest.raises(InputError) as caught:
        table(text).attribute("p")
    assert caught.value.location.line == line and message in str(caught.value)


def test_binary_formats(load_text, functions_at, tmp_path):
    matrix = np.array([[1.0, 0], [2, 3]])
    np.save(tmp_path / "a.npy", matrix.astype(np.uint8))
    np.savez(tmp_path / "b.npz", first=matrix, second=[5, 7])
    scipy.io.savemat(tmp_path / "c.mat", {"v": [[1], [4]], "S": sp.csc_matrix(matrix)})
    problem = load_text("""
        data:
          a: {file: a.npy}
          b: {file: b.npz, key: second}
          v: {file: c.mat, key: v}
          S: {file: c.mat, key: S}
        subproblems:
          - variables: {x: 2}
            equalities: [-a @ x + b, S.T @ x, S @ v + x, "S[1]*x"]
    """)
    assert_array_equal(functions_at(problem, 0, [1, 2])[1], [4, -1, 5, 6, 2, 16, 2, 6])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("{file: objects.npy}", "not a readable NPY"),
        ("{file: gap.npy}", "entry [1] of this array is not a number"),
        ("{file: two.npz}", "The file holds: a, b."),
        ("{file: cut.mat}", "not a readable MAT"),
        ("{file: gaps.npy}", "Did you mean 'gap.npy'?"),
        ("{file: book.xlsx}", "Save it as"),
        ("{path: gap.npy}", "unknown key 'path'"),
    ],
)
def test_bad_data_files(refusal, tmp_path, source, message):
    np.save(tmp_path / "objects.npy", np.array([{}]))
    np.save(tmp_path / "gap.npy", [1, np.nan])
    np.savez(tmp_path / "two.npz", a=1, b=2)
    (tmp_path / "cut.mat").write_bytes(b"MATLAB 5.0")
    text = refusal(f"data:\n  d: {source}\nsubproblems: [variables: {{x: 1}}]")
    assert "problem.yaml:2: " in text and message in text
