"""The clock, record, budget and fallback of closed loops that can be followed by hand."""

import csv
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from aladin_cli import InputError, Solver, check, load, read_results, run_mpc, solve
from aladin_cli.cli import main
from aladin_cli.cli.bundled import bundled_root

# The plan is u = target, and a negative `room` makes a step infeasible.
FOLLOWER = """
data: {forecast: 10*range(12), rooms: [1, 1, 1, 1, 1, 1]}
parameters: {target: "forecast[:4]", total: 0, room: 1}
variables: {u: 4, spare: {lower: 0}}
objective: sumsqr(u - target) + (spare - 0.5)^2
constraints: [spare <= room]
mpc:
  steps: 5
  dt: 0.5
  update:
    target: forecast[step + 1:step + 5] + step + 1
    total: total + u[0]
    room: rooms[step + 1]
  record:
    input [V]: u[0]
    clock: [step, time]
    total: total
"""
TANKS = bundled_root() / "problems" / "tanks.yaml"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def follower(old="", new=""):
    Path("loop.yaml").write_text(FOLLOWER.replace(old, new))
    return "loop.yaml"


def looped(problem, **settings):
    with Solver(problem) as solver:
        return run_mpc(solver, **settings)


def recorded(steps, name):
    return np.array([step.record[name] for step in steps])


@pytest.mark.parametrize("output", ["loop.json", "loop.npz"])
def test_the_record_precedes_the_update_and_reaches_the_table(output):
    assert main(["mpc", follower(), "-o", output]) == 0
    assert main(["report", output, "--csv", "."]) == 0
    with open("steps.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for title, expected in {
        "time": [0, 0.5, 1, 1.5, 2],
        "clock[0]": [0, 1, 2, 3, 4],
        "clock[1]": [0, 0.5, 1, 1.5, 2],
        "input [V]": [0, 11, 22, 33, 44],
        "total": [0, 0, 11, 33, 66],
    }.items():
        assert [float(row[title]) for row in rows] == approx(expected, abs=1e-4)
    assert all(row["applied"] == "solution" and float(row["solve_seconds"]) > 0 for row in rows)


@pytest.mark.parametrize("key", ["data", "parameters"])
def test_a_declared_name_hides_the_clock(key):
    steps = looped(follower(f"{key}: {{", f"{key}: {{time: 7, "), steps=2)
    assert recorded(steps, "clock").tolist() == [[0, 7], [1, 7]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("total + u[0]", "total + v[0]", "loop.yaml:12: unknown name 'v'"),
        ("total: total\n", "total: u[4]\n", "loop.yaml:17: "),
        ("steps: 5", "steps: 8", "loop.yaml:13: at step 5, "),
        ("range(12)", "range(7)", "loop.yaml:11: at step 3, "),
        ("dt: 0.5", "", "has no 'dt'"),
        ("dt: 0.5", "dt: -1", "'dt' must be positive"),
        ("dt: 0.5", "budget: 0", "'budget' must be at least 1"),
        ("dt: 0.5", "on_failure: retry", "previous_plan"),
        ("dt: 0.5", "horizon_axis: {u: 1}", "'u' has no axis '1'"),
        ("dt: 0.5", "horizon_axis: {w: 0}", "no variable 'w'"),
        ("mpc:", "tables: {t: {c: 'u[9]'}}\nmpc:", "loop.yaml:7: "),
    ],
)
def test_mistakes_show_before_any_solve(old, new, message, monkeypatch):
    monkeypatch.delattr(Solver, "solve")
    for command in (check, looped):
        with pytest.raises(InputError) as caught:
            command(follower(old, new))
        assert message in str(caught.value)


def test_an_error_that_depends_on_the_solution_costs_only_that_record():
    path = follower("total: total\n", "late: forecast[round(u[0]) - 20]\n")
    assert main(["mpc", path, "--quiet"]) == 2
    steps = read_results("results.json").results
    assert [bool(step.record_errors) for step in steps] == [True, False, False, True, True]
    assert steps[2].record["late"] == 20


def test_failed_steps_apply_what_was_planned_for_them():
    problem = load(follower(), {"rooms": [1, 1, -1, -1, 1]})
    assert [step.applied for step in looped(problem)] == ["solution", "solution", None]
    steps = looped(problem, on_failure="previous_plan")
    assert [step.status for step in steps[1:4]] == ["converged", "infeasible", "infeasible"]
    assert recorded(steps, "input [V]") == approx([0, 11, 21, 31, 44], abs=1e-4)
    assert steps[-1].record["total"] == approx(63, abs=1e-4)


def test_the_loop_stops_when_the_plan_has_run_out():
    arguments = ["--data", "rooms=[1, -1, -1, -1, -1]", "--on-failure", "previous_plan"]
    assert main(["mpc", follower(), *arguments]) == 1
    steps = read_results("results.json").results
    assert [step.applied for step in steps] == ["solution", "previous_plan", "previous_plan", None]
    assert "run out" in steps[-1].message


def test_results_without_horizons_still_give_a_warm_start():
    assert main(["mpc", follower(), "--no-horizons"]) == 0
    steps = read_results("results.json").results
    assert [step.solution["model"]["u"].size for step in steps] == [1, 1, 1, 1, 4]
    assert steps[2].solution["model"]["u"] == approx([22], abs=1e-4)
    assert main(["solve", "loop.yaml", "--warm-start", "results.json"]) == 0


def test_a_variable_without_a_horizon_stays_whole():
    path = follower("dt: 0.5", "dt: 0.5\n  horizons: false\n  horizon_axis: {u: none}")
    first = looped(path, steps=2)[0]
    assert first.solution["model"]["u"].size == 4 and not first.multipliers


@pytest.mark.parametrize(
    "algorithm", ["aladin", "aladin-alpha", "bilevel-cg", "bilevel-admm", "admm", "dip", "central"]
)
def test_every_algorithm_keeps_to_a_budget(algorithm):
    carts = str(TANKS.with_name("carts.yaml"))
    flags = ["--data", "N=4", "--steps", "2", "--budget", "2", "--algo", algorithm]
    assert main(["mpc", carts, *flags]) == 0
    first, second = read_results("results.json").results
    assert first.converged and first.iterations > 2 == second.iterations
    assert (second.status, second.applied) == ("max_iterations", "iterate")


def test_an_iteration_limit_below_the_budget_is_a_failure():
    assert main(["mpc", follower(), "--budget", "5", "--max-iter", "1"]) == 1


def test_the_tanks_match_ipopt():
    with Solver(TANKS) as solver:
        exact = run_mpc(solver)
    assert [exact[0].objective, exact[99].objective] == approx([10.3173227, 0.0342704], abs=1e-6)
    assert recorded(exact, "cost").sum() == approx(16.3984, abs=1e-3)


@pytest.mark.parametrize(("excess", "status"), [(1e-7, "converged"), (1e-4, "infeasible")])
def test_a_state_just_over_its_bound_gets_a_verdict(excess, status):
    Path("bound.yaml").write_text(f"""
parameters: {{now: {0.5 + excess}}}
variables: {{v: {{shape: 6, upper: 0.5}}, u: {{shape: 5, lower: -1, upper: 1}}}}
objective: sumsqr(v - 1) + sumsqr(u)
constraints: ["v[0] == now", "v[1:] == v[:-1] + 0.2*u"]
""")
    result = solve("bound.yaml")
    assert result.status == status
    assert result.converged or "v[0] == now" in result.message
