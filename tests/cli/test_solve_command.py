from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from aladin_cli.cli.job import Job

# Each x is pulled to its goal and they sum to `total`: x = goal + (total - sum(goal)) / N.
SHARES = """
data: {N: 2, total: 1}
subproblems:
  - name: share
    for: i in range(N)
    parameters: {goal: 0}
    variables: {x: }
    objective: (x - goal)^2
coupling:
  - sum(share[i].x for i in range(N)) == total
"""


def shares(outcome):
    assert outcome.code == 0, outcome.err
    return [named["x"] for named in outcome.results["solution"].values()]


def test_the_tutorial_is_solved_reported_and_written(aladin):
    solved = aladin("solve tutorial.yaml")
    results = solved.results
    assert (solved.code, results["status"]) == (0, "converged")
    assert results["solution"]["right"]["y"] == approx([0.81658108, 1.83692721], abs=1e-6)
    assert results["objective"] == approx(0.09387774, abs=1e-6)
    assert results["lambda"] == approx([0.7336757], abs=1e-6)
    assert results["timing"]["total"] >= results["timing"]["setup"] > 0
    assert "local step" in solved.err
    assert "local step" not in solved.out
    assert aladin("report results.json").out == solved.out


def test_npz_results_give_the_same_report(aladin):
    solved = aladin("solve tutorial.yaml -o out.npz")
    with np.load("out.npz") as archive:
        assert archive["solution/left/y"] == approx([0.81658108], abs=1e-6)
    assert aladin("report out.npz").out == solved.out
    assert not Path("results.json").exists()


def test_quiet_prints_only_what_went_wrong(aladin):
    solved = aladin("solve tutorial.yaml --quiet")
    assert (solved.code, solved.out, solved.err) == (0, "", "")
    stopped = aladin("solve tutorial.yaml --quiet --max-iter 1")
    assert (stopped.code, stopped.out, stopped.results["status"]) == (1, "", "max_iterations")
    assert stopped.results["message"] in stopped.err


@pytest.mark.parametrize(
    ("flags", "tolerance"),
    [
        ("", 1e-8),
        ("--config c.yaml", 1e-3),
        ("--set tolerance=1e-4 --config c.yaml", 1e-4),
        ("--set tolerance=1e-4 --set aladin.term_eps=1e-2", 1e-2),
        ("--set admm.tolerance=1e-2", 1e-8),
        ("--tol 1e-5 --set tolerance=1e-4", 1e-5),
    ],
)
def test_flags_win_over_the_config_and_that_over_the_file(aladin, flags, tolerance):
    Path("c.yaml").write_text("tolerance: 1e-3")
    assert aladin(f"solve tutorial.yaml {flags}").results["options"]["tolerance"] == tolerance


def test_data_and_parameters_are_overridden(aladin):
    Path("p.yaml").write_text(SHARES)
    assert shares(aladin("solve p.yaml --data N=4 --data total=2")) == approx([0.5] * 4, abs=1e-5)
    flags = "--param share.goal=1 --param share[1].goal=4"
    assert shares(aladin(f"solve p.yaml {flags}")) == approx([-1, 2], abs=1e-5)


def test_a_results_file_can_be_continued_in_place(aladin):
    cold = aladin("solve tutorial.yaml").results
    warm = aladin("solve tutorial.yaml --warm-start results.json").results
    assert warm["status"] == "converged"
    assert warm["iterations"] < cold["iterations"]


def test_the_reference_gets_the_parameters_but_not_the_other_flags(aladin):
    Path("p.yaml").write_text(SHARES)
    solved = aladin("solve p.yaml --verify --set rho=10 --max-iter 0 --param share[0].goal=3")
    verification = solved.results["verification"]
    assert (verification["status"], verification["objective"]) == ("converged", approx(2))
    assert "Central objective: 2" in solved.lines


def test_verify_reports_the_distance(aladin):
    solved = aladin("solve tutorial.yaml --verify")
    distance = solved.results["verification"]["distance"]
    assert distance < 1e-6
    assert f"Distance to central: {distance:.4e}" in solved.lines
    relative = solved.results["verification"]["relative_distance"]
    assert f"Relative distance: {relative:.4e}" in solved.lines


def test_interrupting_the_reference_keeps_the_solve(aladin, monkeypatch):
    def interrupted(job, tolerance):
        raise KeyboardInterrupt

    monkeypatch.setattr(Job, "reference", interrupted)
    solved = aladin("solve tutorial.yaml --verify")
    assert (solved.code, solved.results["status"]) == (130, "converged")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.yaml", "absent.yaml"),
        ("tutorial.yaml --algo aladdin", "Did you mean 'aladin'?"),
        ("tutorial.yaml --set rho", "--set: 'rho' is not of the form NAME=VALUE"),
        ("tutorial.yaml --set tolerence=1", "Did you mean 'tolerance'?"),
        ("tutorial.yaml --algo central --set rho=3", "has no effect on central"),
        ("tutorial.yaml --tol -1", "--tol: option 'tolerance' cannot be -1.0"),
        ("tutorial.yaml --max-iter many", "--max-iter"),
        ("tutorial.yaml --param now=1", "does not name a subproblem and its parameter"),
        ("tutorial.yaml --param middle.now=1", "middle"),
        ("tutorial.yaml --data N=3", "'N'"),
        ("tutorial.yaml --config absent.yaml", "absent.yaml"),
        ("tutorial.yaml --warm-start tutorial.yaml", "not a results file"),
        ("tutorial.yaml -o absent/r.json", "there is no folder"),
        ("tutorial.yaml -o r.txt", "End the name in .json or .npz"),
        ("tutorial.yaml -o .", "it is a folder"),
        ("tutorial.yaml -o tutorial.yaml", "would overwrite the input"),
    ],
)
def test_bad_input_is_refused_before_solving(aladin, folder, arguments, message):
    refused = aladin(f"solve {arguments}")
    assert (refused.code, refused.out) == (2, "")
    assert message in refused.err
    assert "local step" not in refused.err
    assert [path.name for path in folder.iterdir()] == ["tutorial.yaml"]


@pytest.mark.parametrize("output", ["config.json", "link.json", "table.npz", "part1.npz"])
def test_no_input_is_overwritten(aladin, output):
    np.savez("table.npz", total=1.0)
    for member in range(2):
        np.savez(f"part{member}.npz", own=1.0)
    text = SHARES.replace("total: 1", "total: {file: table.npz, key: total}")
    text = text.replace("parameters:", "data: {own: {file: 'part{i}.npz'}}\n    parameters:")
    Path("p.yaml").write_text(text)
    Path("config.json").write_text('{"tolerance": 1e-4}')
    Path("link.json").symlink_to("p.yaml")
    before = Path(output).read_bytes()
    refused = aladin(f"solve p.yaml --config config.json -o {output}")
    assert (refused.code, Path(output).read_bytes()) == (2, before)
    assert "would overwrite the input" in refused.err
