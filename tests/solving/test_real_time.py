"""Steps that a budget or a deadline cuts short."""

import pytest
from places import PROBLEMS, SHARED, needs_shared

from aladin_cli import InputError, Solver, Status, load, run_mpc
from aladin_cli.cli import main

CARTS = load(PROBLEMS / "carts.yaml", {"N": 6})
ORBIT = """
parameters: {angle: 0}
variables: {a: {}, b: {}}
objective: (a - 3*cos(angle))^2 + (b - 3*sin(angle))^2
constraints: [a^2 + b^2 <= 1]
mpc: {steps: 3, update: {angle: angle + 0.8}}
"""


@pytest.mark.parametrize(
    ("file", "converged", "margin"),
    [
        (PROBLEMS / "pendulums.yaml", 3091.617, 0.01),
        (PROBLEMS / "tanks.yaml", 16.3984, 0.01),
        (PROBLEMS / "crossing.yaml", 6139.585, 0.03),
        pytest.param(SHARED / "suites/loops/cartpole.yaml", 1022.420, 0.01, marks=needs_shared),
    ],
    ids=lambda value: getattr(value, "stem", ""),
)
def test_two_iterations_a_step_cost_what_converged_steps_do(file, converged, margin):
    first, *later = steps = run_mpc(Solver(file), budget=2)
    assert first.converged and first.iterations > 2 == max(step.iterations for step in later)
    assert sum(step.record["cost"] for step in steps) == pytest.approx(converged, rel=margin)
    assert min(step.record.get("closest", 1) for step in steps) > 0.95


def test_a_step_without_a_warm_start_has_no_budget():
    assert all(step.converged for step in run_mpc(Solver(CARTS), 2, budget=1, cold=True))


def test_a_deadline_that_has_passed_applies_the_shifted_plan():
    first, second, third = run_mpc(Solver(CARTS), 3, deadline=1e-9)
    assert first.converged and "deadline" in second.message
    assert (second.status, second.applied, second.iterations) == (Status.TIME_LIMIT, "iterate", 0)
    planned = first.solution["cart[1]"]["u"]
    assert third.solution["cart[1]"]["u"] == pytest.approx([*planned[2:], planned[-1], planned[-1]])
    unshifted = run_mpc(Solver(CARTS), 2, deadline=1e-9, shift=False)[1]
    assert unshifted.solution["cart[1]"]["u"] == pytest.approx(planned)


def test_a_deadline_far_off_changes_nothing():
    late, free = (run_mpc(Solver(CARTS), 3, deadline=seconds) for seconds in (100, None))
    assert all(step.converged for step in late)
    assert late[2].objective == pytest.approx(free[2].objective, rel=1e-6)


@pytest.mark.parametrize("seconds", [0, -1, float("nan"), float("inf"), "1"])
def test_a_deadline_must_be_a_time(seconds):
    with pytest.raises(InputError, match="deadline"):
        run_mpc(Solver(CARTS), deadline=seconds)


def test_a_limit_that_all_share_is_named_however_little_it_is_passed(tmp_path):
    (file := tmp_path / "line.yaml").write_text("""
subproblems:
  - {name: user, for: i in range(2), variables: {x: {}}, objective: (x - 9)^2}
parameters: {cap: 4}
coupling: ["user[0].x + user[1].x <= cap"]
mpc: {steps: 2, update: {cap: cap - 0.001}}
""")
    step = run_mpc(Solver(file), deadline=1e-9)[1]
    assert "user[0].x + user[1].x <= cap" in step.violated and step.violated.endswith("0.001")


@pytest.mark.parametrize("flags", [[], ["--quiet"]])
def test_the_report_names_the_step_and_the_row_of_a_violated_limit(flags, tmp_path, capsys):
    (file := tmp_path / "orbit.yaml").write_text(ORBIT)
    command = ["mpc", str(file), "-o", str(tmp_path / "loop.json"), *flags]
    assert main([*command, "--budget", "1"]) == 0
    warning = "warning: step 1 applied an iterate in which constraint 'a^2 + b^2 <= 1'"
    assert warning in " ".join("".join(capsys.readouterr()).split())
    assert main(["report", command[3]]) == 0 and "warning: step 1" in capsys.readouterr().out
    assert main(command) == 0 and "warning" not in "".join(capsys.readouterr())
