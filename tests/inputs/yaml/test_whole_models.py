"""Files without `subproblems`."""

import pytest
from pytest import approx

from aladin_cli import Solver, check, read_results, run_mpc, run_sweep, solve
from aladin_cli.cli import main
from aladin_cli.cli.bundled import bundled_root

CAPPED = """\
data: {gain: 2}
functions: {"worth(v)": gain*log(v)}
parameters: {cap: 6}
variables: {x: {shape: 2, lower: 0, start: 1}}
let: {first: "x[0]"}
maximize: worth(x[0]) + log(x[1])
constraints: sum(x) <= cap
tables: {shares: {share: x/cap}}
"""


def test_the_bundled_model_has_its_published_minimum():
    result = solve(bundled_root() / "problems" / "hs71.yaml")
    assert result.objective == approx(17.0140173, abs=1e-5)
    assert result.solution["model"]["x"] == approx([1, 4.7429994, 3.8211503, 1.3794082], abs=1e-4)


def test_maximize_and_a_sweep_by_a_bare_name(load_text):
    problem = load_text(CAPPED)
    assert (problem.names, problem.unsplit, problem.maximize) == (["model"], True, True)
    with Solver(problem) as solver:
        results = run_sweep(solver, "cap", [3, 9])
    assert results[1].solution["model"]["x"] == approx([6, 3], abs=1e-3)
    assert results[0].tables["shares"]["share"] == approx([2 / 3, 1 / 3], abs=1e-4)


@pytest.mark.parametrize("update", ["cap: x[0]", "model.cap: model.x[0]", "cap: first"])
def test_closed_loop(load_text, update):
    with Solver(load_text(f"{CAPPED}mpc:\n  steps: 2\n  update:\n    {update}\n")) as solver:
        assert run_mpc(solver)[1].parameters["model"]["cap"] == approx(4, abs=1e-3)


@pytest.mark.parametrize("name", ["cap", "model.cap"])
def test_flags(tmp_path, name):
    file, output = tmp_path / "capped.yaml", tmp_path / "results.json"
    file.write_text(CAPPED)
    words = ["solve", str(file), "--param", f"{name}=12", "--split", "1", "-q", "-o", str(output)]
    assert main(words) == 0
    assert read_results(output).result.solution["model"]["x"] == approx([8, 4], abs=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("variables: {x: 2}\n\nmaximize: x", ":3: the objective must be a scalar"),
        ("variables: {x: 2}\nconstraints:\n  - x <= 1\n  - y <= 1", ":4: "),
        ("variables:\n  x: {lower: 2, upper: 1}", ":2: 'lower: 2' of x"),
        ("variables: {x: }\nobjective: x\nmaximize: x", ":3: 'maximize' stands in place"),
        ("variables: {x: }\ncoupling: [x == 1]", ":2: 'coupling' needs 'subproblems'"),
        ("subproblems: [{variables: {x: }}]\nobjective: 1", ":2: 'objective' at the top level"),
        ("objective: 1", "'variables'"),
    ],
)
def test_refusals(refusal, text, message):
    assert message in refusal(text)


def test_findings_name_no_subproblem(load_text):
    findings = check(load_text("variables: {x: 2}\nobjective: abs(x[0])"))
    causes = [finding.cause for finding in findings]
    assert causes == ["non-smooth because of abs: the objective", "unused variables: x[1]"]
