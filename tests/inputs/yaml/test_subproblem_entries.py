import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from places import PROBLEMS

from aladin_cli import load
from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Block
from aladin_cli.inputs.yaml.spec import json_schema

SENSORS = """
    data:
      N: 5
      eta: randn([N, 2], 1)
    subproblems:
      - name: sensor
        for: i in range(N)
        parameters: {gain: i + 1}
        variables:
          here: {shape: 2, start: "eta[i]", lower: -10 - i, scale: gain}
          next: 2
        objective: gain*sumsqr(here - eta[i]) + sumsqr(next - eta[(i + 1) % N])
    coupling:
      - sensor[i].next == sensor[(i + 1) % N].here for i in range(N)
"""


def rk4(f, h, x):
    k1 = f(x)
    k2 = f(x + h / 2 * k1)
    k3 = f(x + h / 2 * k2)
    return x + h / 6 * (k1 + 2 * k2 + 2 * k3 + f(x + h * k3))


def test_carts(functions_at):
    problem = load(PROBLEMS / "carts.yaml")
    assert problem.names == ["cart[0]", "cart[1]", "cart[2]"]
    assert problem.layouts == [(Block("x", (2, 21)), Block("u", (20,)))]
    point = np.random.RandomState(0).randn(62)
    x, u = point[:42].reshape(21, 2), point[42:]
    f, g, h = functions_at(problem, 2, point)
    steps = [
        rk4(lambda y, k=k: np.array([y[1], u[k] - 0.1 * y[1] ** 3]), 0.1, x[k]) for k in range(20)
    ]
    assert_allclose(f, np.sum((x[:, 0] - 2) ** 2) + 0.1 * u @ u)
    assert_allclose(g, np.concatenate([x[0], (x[1:] - steps).ravel()]))
    assert_allclose(h, np.concatenate([-0.8 - x[:, 1], x[:, 1] - 0.8]))


def test_alike_members_share_one_template(load_text, functions_at):
    problem = load_text(SENSORS, {"N": "2*4"})
    (family,) = problem.families()
    eta = np.random.RandomState(1).randn(8, 2)
    assert family.template.parameters == (Block("gain", ()),)
    assert_array_equal(family.p[:, 0], np.arange(1, 9))
    assert_array_equal(family.start, np.hstack([eta, np.zeros((8, 2))]))
    assert_array_equal(family.lower[3], [-13, -13, -np.inf, -np.inf])
    assert_array_equal(family.scale[3], [4, 4, np.nan, np.nan])
    f, _, _ = functions_at(problem, 7, np.zeros(4))
    assert_allclose(f, 8 * eta[7] @ eta[7] + eta[0] @ eta[0])


def test_many_members_are_not_evaluated_one_by_one(load_text):
    problem = load_text(SENSORS, {"N": 25_000})
    budget = problem.source.parsed.scope.budget
    assert budget.steps < 1_000
    assert len(problem.families()) == 1
    assert budget.steps < 1_000


def test_members_split_by_structure(load_text, functions_at):
    problem = load_text("""
        subproblems:
          - name: cell
            for: i in range(1, 4) for j in range(i) if i + j != 3
            variables: {x: 1 + j % 2}
            objective: i*x[-1]
            constraints: ["x <= [inf, 5, inf][j]"]
          - variables: {y: , nothing: 0}
    """)
    assert problem.names == ["cell[1,0]", "cell[2,0]", "cell[3,1]", "cell[3,2]", "s1"]
    assert [family.members.tolist() for family in problem.families()] == [[0, 1, 3], [2], [4]]
    assert functions_at(problem, 3, [2])[0] == 6
    assert functions_at(problem, 3, [2])[2].size == 0
    assert_array_equal(functions_at(problem, 2, [1, 2])[2], [-4, -3])


def test_rows_and_their_names(load_text, functions_at):
    problem = load_text("""
        subproblems:
          - variables: {X: [2, 2]}
            constraints:
              - X >= [[10, -inf], [20, 30]]
              - X[k, 0] == X[k, 1] for k in range(2)
              - 0 ≤ X[0, 0] ≤ 7 if true else X == 0
            inequalities: X[1, 1]^2
            equalities: ["X[0, 0] + k for k in [5]"]
    """)
    _, g, h = functions_at(problem, 0, [1, 2, 3, 5])
    assert_array_equal(g, [6, -2, -3])
    assert_array_equal(h, [25, 9, 18, 25, -1, -6])
    template = problem.families()[0].template
    assert template.equalities[2].name == "'X[k, 0] == X[k, 1]' (line 5, k = 1)"
    assert [block.size for block in template.inequalities] == [1, 3, 1, 1]


def test_functions_and_scopes(load_text, functions_at):
    problem = load_text("""
        data: {price: [3, 4], six: factorial(3), µ: 2}
        functions:
          factorial(n): 1 if n <= 1 else n*factorial(n - 1)
          scaled(x, by):
            let: {factor: by*μ}
            return: factor*x
        subproblems:
          - for: i in range(2)
            parameters:
              price: price[i]
            variables: {débit: , no: , lambda: }
            let: {total: débit + no + lambda}
            objective: scaled(total, by=price) + six
    """)
    assert functions_at(problem, 1, [1, 2, 3])[0] == 54


def test_a_process_reads_only_the_files_of_its_subproblems(load_text, tmp_path):
    (tmp_path / "load_1.csv").write_text("p\n3\n4\n")
    problem = load_text("""
        subproblems:
          - for: r in range(2)
            data:
              load: {file: "load_{r}.csv"}
            variables:
              x: {shape: 2, start: load.p}
    """)
    size = len(pickle.dumps(problem))
    (family,) = pickle.loads(pickle.dumps(problem)).source.build(np.array([1]))
    assert_array_equal(family.start, [[3, 4]])
    with pytest.raises(InputError, match=r"problem.yaml:4: .*load_0.csv: no such file"):
        problem.families()
    assert len(pickle.dumps(problem)) == size


def test_a_sum_of_twenty_thousand_written_terms(load_text, functions_at):
    terms = " + ".join(["x"] * 20_000)
    problem = load_text(f"subproblems:\n- variables: {{x: }}\n  objective: {terms}")
    assert functions_at(problem, 0, [1])[0] == 20_000


def test_result_tables(load_text):
    problem = load_text("""
        subproblems:
          - for: i in range(3)
            parameters: {p: 10*i}
            variables: {x: 2}
            let: {shifted: x + p}
            tables:
              all: {owner: i, value: shifted}
              large:
                value: x[x > 2]
    """)
    (family,) = problem.families()
    tables = family.tabulate(np.array([[2.5, 3], [1, 4], [5, 6]]), family.p)
    assert_array_equal(tables["all"]["owner"], np.array([0, 0, 1, 1, 2, 2]), strict=True)
    assert_array_equal(tables["all"]["value"], [2.5, 3, 11, 14, 25, 26])
    assert_array_equal(tables["large"]["value"], [2.5, 3, 4, 5, 6])


CLOSED_LOOP = """
    subproblems:
      - name: a
        for: i in range(2)
        parameters: {now: [0, 0], clock: 0}
        variables: {x: [2, 3]}
    mpc:
      steps: 2*2
      update:
        a[0].clock: a[0].clock + 1
        %s
"""
SOLUTION = {f"a[{i}]": {"x": np.arange(6.0).reshape(2, 3) + i} for i in range(2)}
PARAMETERS = {f"a[{i}]": {"now": np.zeros(2), "clock": np.array(4.0)} for i in range(2)}


def test_closed_loop_update(load_text):
    problem = load_text(CLOSED_LOOP % "a[i].now: a[1 - i].x[:, 1] for i in range(2)")
    loop = pickle.loads(pickle.dumps(problem)).closed_loop
    assert loop.steps == 4
    expected = {"a[0]": {"clock": 5, "now": np.array([2, 5])}, "a[1]": {"now": np.array([1, 4])}}
    np.testing.assert_equal(loop.update(SOLUTION, PARAMETERS), expected)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a[0].nov: 1", "Did you mean 'now'?"),
        ("a[0].x: 1", "is not a parameter"),
        ("a[0].now[0]: 1", "whole parameter"),
        ("a[0].now: a[0].x[0]", "must be a vector of length 2, not a vector of length 3"),
        ("a[i].clock: 1 for i in range(2)", "a[0].clock is updated twice"),
    ],
)
def test_bad_update(load_text, line, message):
    with pytest.raises(InputError) as caught:
        load_text(CLOSED_LOOP % line).closed_loop.update(SOLUTION, PARAMETERS)
    assert "problem.yaml:10: " in str(caught.value) and message in str(caught.value)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("objectiv: x", "Did you mean 'objective'?"),
        ("objective: x", "must be a scalar, not a vector of length 2"),
        ("constraints: [x]", "not a relation"),
        ("constraints: [x < 1]", "Write '<='"),
        ("constraints: [x = 1]", "Write '=='"),
        ("constraints: [x <= -inf]", "can never hold"),
        ("constraints: {x: 1}", "must be a list"),
        ("equalities: [x == 1]", "Move it to 'constraints'"),
        ("let: {x: 1}", "declared as a 'let' here and as a variable in line 2"),
        ("let: {a: b, b: a}", "a → b → a"),
        ("let: {unused: y}", "unknown name 'y'"),
        ("data: {unused: 0/0}", "'unused' is not a number"),
        ("data: {a b: 1}", "cannot be used as a name"),
        ("parameters: {p: x}", "the variable 'x' cannot be used here"),
        ("for: i = 1:3", "A loop reads"),
        ("tables: {t: {a: x, b: ones(3)}}", "must be a vector of length 2"),
    ],
)
def test_bad_subproblem(refusal, line, message):
    text = refusal(f"subproblems:\n  - variables: {{x: 2}}\n    {line}")
    assert "problem.yaml:3: " in text and message in text


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        ("{shape: 2, lower: [0, 3], upper: 2}", "'lower: 3' of x[1] is above the upper bound 2"),
        ("{shape: [2, 3], lower: [0, 1]}", "v[:, None]"),
        ("{start: .nan}", "not a number"),
        ("{start: inf}", "must be finite"),
        ("{scale: 0}", "must be positive"),
        ("{lb: 0}", "Did you mean 'lower'?"),
        ("{upper: p}", "the parameter 'p' cannot be used here"),
        ("0.5", "x: {start: 3}"),
        ("[1e6, 1e6]", "limit"),
    ],
)
def test_bad_variable(refusal, variable, message):
    text = refusal(f"subproblems:\n  - parameters: {{p: 1}}\n    variables:\n      x: {variable}")
    assert "problem.yaml:4: " in text and message in text


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("format: 2\nnovelty: 1", "has format 2"),
        ("options: {tolerence: 1}", "Did you mean 'tolerance'?"),
        ("functions: {f: 1}", "name(a, b)"),
        ("functions: {f(n): f(n)}\ndata: {a: f(1)}", "recursion through 'f'"),
        ("functions: {f(n): n}\ndata: {a: f()}", "takes 1 argument, not 0"),
        ("functions: {f(n): n @ n}\ndata: {a: f(1)}", "(in the call of 'f' in line 2)"),
        ("data: {a: a + 1}", "'a' is defined by itself"),
        ("data:\n" + "".join(f"  a{k}: a{k + 1}\n" for k in range(900)), "nested too deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_file(refusal, lines, message):
    assert message in refusal(f"{lines}\nsubproblems: [variables: {{x: 1}}]")


def test_branching_recursion_is_cut_short(refusal):
    assert "too many recursive calls" in refusal("""
        functions:
          f(n): f(n - 1) + f(n - 1) if n else 1
        subproblems: [{variables: {x: }, objective: f(30)}]
    """)


def test_names_of_subproblems_are_distinct(refusal):
    assert "named 'a[1]'" in refusal(
        "subproblems: [{name: a, for: 'i in [1, 1]', variables: {x: 1}}]"
    )


def test_data_overrides(load_text, refusal):
    problem = load_text(SENSORS, {"N": 2, "eta": np.array([[1, 2], [3, 4]])})
    assert_array_equal(problem.families()[0].start[:, :2], [[1, 2], [3, 4]])
    assert refusal(SENSORS, {"n": 2}).startswith(
        "--data n: there is no data 'n'\nDid you mean 'N'?"
    )
    assert refusal(SENSORS, {"N": "2 +"}).startswith("--data N: expected a number")


def test_schema_uses_the_keys_of_the_file():
    schema = json_schema()
    assert schema["additionalProperties"] is False
    assert "for" in schema["$defs"]["SubproblemSpec"]["properties"]
    assert "tolerance" in schema["properties"]["options"]["properties"]
