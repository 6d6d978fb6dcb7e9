"""Closed loops among parties, with all present and with one away."""

import signal
import sys
import time
from functools import partial
from pathlib import Path

import pytest
from parties import pause_until, raise_signal, wait_until
from places import PROBLEMS
from pytest import approx

from aladin_cli import Solver, load, run_mpc
from aladin_cli.solving.series.controller import Controller

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="kills by signals")

STORES = {
    "stores.yaml": """
        parameters: {limit: 2}
        subproblems:
          - {name: store, for: i in range(3), model: store.yaml, data: {i: i}, shares: {draw: 8}}
        coupling:
          - sum(store[i].draw for i in range(3)) <= limit
        mpc:
          steps: 8
          update: {limit: 2.01 + 0.01*step}
          record:
            total: sum(store[i].draw[0] for i in range(3))
    """,
    "store.yaml": """
        data: {i: 0}
        parameters: {secret_level: i, wish: 9}
        variables: {draw: {shape: 8, lower: 0, upper: 1.5}, content: 9}
        objective: sumsqr(content - wish) + 5*sumsqr(draw)
        constraints:
          - content[0] == secret_level
          - content[1:] == 0.9*content[:-1] + draw
        mpc:
          update: {secret_level: "content[1]", wish: 9.1 + 0.1*step}
          record: {level: secret_level}
    """,
}


def at_steps(actions):
    """As `prepare`: calls each action once its step has been solved."""
    original = Controller.apply

    def apply(self, result):
        actions.get(self.step, lambda: None)()
        original(self, result)

    Controller.apply = apply


SOLVED = Path("solved").touch


def die_after(*others):
    """Waits for their `SOLVED`, as a process that is killed takes its unsent frames with it."""
    return partial(_die_once_there, [one.folder / "solved" for one in others])


def _die_once_there(paths):
    wait_until(lambda: all(map(Path.exists, paths)), "the others have solved the step")
    raise_signal(signal.SIGKILL)


def alone(path, steps):
    with Solver(path) as solver:
        return run_mpc(solver, steps)


def test_models_run_their_own_updates_and_give_only_their_shares(deployed, tmp_path):
    parties = deployed(STORES, only_first_listens=True)
    found = parties.solve("--steps 4 --transcript sent.jsonl", "mpc")
    expected = alone(tmp_path / "stores.yaml", 4)
    assert expected[3].record["total"] == approx(2.03, abs=1e-5)
    for k, one in enumerate(parties):
        for step, whole in zip(found[k]["steps"], expected, strict=True):
            assert step["objective"] == approx(whole.objective, rel=1e-6)
            names = ["total", f"store[{k}].level"]
            assert step["record"] == approx({k: float(whole.record[k]) for k in names}, abs=1e-4)
        assert not {"secret_level", "content", "wish"} & {
            word for line in one.transcript for word in line["text"]
        }


def test_an_update_gets_values_from_the_subproblem_that_it_names(deployed):
    parties = deployed("tanks", data={"N": 6})
    found = parties.solve("--steps 3 --budget 6", "mpc")
    with Solver(load(PROBLEMS / "tanks.yaml", {"N": 6})) as solver:
        expected = run_mpc(solver, 3, budget=6)
    for k, results in enumerate(found):
        last, name = results["steps"][-1], f"tank[{k}]"
        assert last["parameters"][name]["now"] == approx(
            expected[-1].parameters[name]["now"], abs=1e-4
        )
        assert last["record"]["level [m]"] == approx(expected[-1].record["level [m]"], abs=1e-4)


def test_the_rest_go_on_with_an_absent_partys_plan_and_it_rejoins(deployed):
    parties = deployed(STORES)
    first, second, victim = parties
    victim.start("--wait 2", "mpc", partial(at_steps, {2: die_after(first, second)}))
    first.start("--wait 2", "mpc", partial(at_steps, {2: SOLVED, 4: partial(pause_until, "go")}))
    second.start("--wait 2", "mpc", partial(at_steps, {2: SOLVED}))
    wait_until((first.folder / "go.reached").exists, "they have gone on")
    victim.start("--wait 2 --transcript sent.jsonl", "mpc")
    sent = victim.folder / "sent.jsonl"
    wait_until(lambda: sent.exists() and "ready" in sent.read_text(), "it has called")
    time.sleep(0.3)  # for the handshake; the steps that are left allow for a slower one
    (first.folder / "go").touch()
    assert parties.finish() == [0] * 3
    steps, returned = first.results["steps"], victim.results["steps"]
    away = [k for k, step in enumerate(steps) if step["solver"].get("away") == ["store-2"]]
    assert away[:2] == [3, 4] and [int(step["label"]) for step in returned] == [
        *range(away[-1] + 1, 8)
    ]
    plan = alone(first.folder.parents[1] / "stores.yaml", 2)[1].solution["store[2]"]["draw"]
    for k in away:
        own = [
            one.results["steps"][k]["solution"][f"store[{j}]"]["draw"]
            for j, one in enumerate([first, second])
        ]
        assert own[0][0] + own[1][0] + plan[k - 1] == approx(2 + 0.01 * k, abs=1e-4)
    assert returned[0]["parameters"]["store[2]"]["wish"] == approx(9 + 0.1 * (away[-1] + 1))
    assert steps[-1]["record"]["total"] == approx(2.07, abs=1e-5)


def test_an_absent_partys_copies_do_not_bind_its_neighbours(deployed):
    parties = deployed("tanks", data={"N": 6})
    parties["tank-1"].start("--steps 4", "mpc", partial(at_steps, {0: partial(raise_signal)}))
    parties.start("--steps 4", "mpc", but=["tank-1"])
    assert parties.finish() == [0, 130, 0, 0]
    for step in parties["tank-3"].results["steps"][1:]:
        assert (step["status"], step["solver"]["away"]) == ("converged", ["tank-1"])


def test_without_the_coordinator_each_follows_its_own_plan_until_that_is_back(deployed):
    parties = deployed(STORES, only_first_listens=True)
    first, second, third = parties
    first.start("--wait 1.5", "mpc", partial(at_steps, {1: die_after(second, third)}))
    for one in (second, third):
        one.start("--wait 1.5", "mpc", partial(at_steps, {1: SOLVED}))
    wait_until(lambda: all("step 3: failed" in one.log for one in (second, third)), "they go on")
    first.start("--wait 5", "mpc")
    assert parties.finish() == [0, 1, 1]
    steps = second.results["steps"]
    assert [step["applied"] for step in steps[:4]] == ["solution"] * 2 + ["previous_plan"] * 2
    assert "Party 'store-0' has been silent" in steps[2]["message"]
    plan = steps[1]["solution"]["store[1]"]["content"]
    assert [steps[k]["record"]["store[1].level"] for k in (2, 3, 4)] == approx(plan[1:4])
    assert (len(steps), steps[-1]["status"]) == (8, "converged")
    assert first.results["steps"][-1]["objective"] == steps[-1]["objective"]
