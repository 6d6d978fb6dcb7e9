"""Two agents and their coordinator as three processes, with the test as a link that can fail."""

import subprocess
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from generated import build, generate, needs

from aladin_cli import Solver
from aladin_cli.solving.compiled.library import Outcome

pytestmark = needs("cc")

CARTS = """
subproblems:
  - name: cart
    for: i in range(2)
    parameters: {now: 1 + i, bend: 1}
    variables: {x: 5, u: {shape: 4, lower: -1, upper: 1}}
    objective: bend*sumsqr(x) + sumsqr(u)
    constraints:
      - x[0] == now
      - x[1:] == x[:4] + u - sqrt(x[:4] + 5)/10
coupling:
  - cart[0].u + cart[1].u == -0.6
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("code")
    (folder / "carts.yaml").write_text(CARTS)
    build(generate(folder / "carts.yaml", folder), "node", Path(__file__).with_name("node.c"))
    return folder


class Node:
    def __init__(self, process):
        self._process = process

    def tell(self, *numbers):
        self._process.stdin.write(np.array(numbers, float).tobytes())
        self._process.stdin.flush()

    def deliver(self, message):
        self.tell(*([0] if message is None else [1, *message]))

    def hear(self):
        status, size = np.frombuffer(self._process.stdout.read(16))
        return Outcome(int(status)), np.frombuffer(self._process.stdout.read(8 * int(size)))


@pytest.fixture
def step(folder):
    def run(now, bend=1.0, budget=50, link=lambda kind, turn, agent, message: message):
        """The coordinator's status, and each agent's status, violation and inputs."""
        coordinator.tell(budget)
        for agent, measured in zip(agents, now, strict=True):
            agent.tell(measured, bend)
        ends = {}
        for turn in range(1000):
            orders, reports = [coordinator.hear() for _ in agents], [None, None]
            for k in {0, 1} - set(ends):
                agents[k].deliver(link("order", turn, k, orders[k][1]))
                status, message = agents[k].hear()
                if status:
                    ends[k] = status, message[0], message[1:]
                else:
                    reports[k] = link("report", turn, k, message)
            if orders[0][0]:
                run.exchanges = turn
                return orders[0][0], ends[0], ends[1]
            for report in reports:
                coordinator.deliver(report)

    with ExitStack() as stack:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        processes = [
            stack.enter_context(subprocess.Popen([folder / "node", *number], **pipes))
            for number in ([], ["0"], ["1"])
        ]
        coordinator, *agents = map(Node, processes)
        yield run
    assert [process.returncode for process in processes] == [0, 0, 0]


def is_optimal(folder, now, outcome):
    given = {f"cart[{k}]": {"now": measured} for k, measured in enumerate(now)}
    best = Solver(folder / "carts.yaml", algorithm="central", tolerance=1e-9).solve(given).solution
    return outcome[0] is Outcome.CONVERGED and all(
        status is Outcome.CONVERGED
        and violation <= 1e-6
        and np.allclose(u, best[name]["u"], atol=1e-4)
        for name, (status, violation, u) in zip(given, outcome[1:], strict=True)
    )


def test_they_reach_the_optimum_of_ipopt(folder, step):
    for now in ((1.1, 1.8), (-2, 3)):
        assert is_optimal(folder, now, step(now))


def test_two_iterations_take_seven_exchanges(step):
    step((1, 2))
    status, first, second = step((0.6, 1.2), budget=2)
    assert status is first[0] is second[0] is Outcome.ITERATE and step.exchanges == 7
    assert 0 < first[1] == second[1] < 1e-3


def spoiled(kind, turn, change):
    return lambda *where: change(where[3]) if where[:3] == (kind, turn, 1) else where[3]


def stale(message):
    return np.append(message[0] - 1, message[1:])


def garbled(message):
    return np.where(np.arange(message.size) == 11, np.nan, message)


@pytest.mark.parametrize(
    ("fault", "status"),
    [
        ({"now": (1, np.nan)}, Outcome.BAD_PARAMETER),
        ({"now": (1, np.inf)}, Outcome.UNDEFINED),
        ({"now": (-6, 1)}, Outcome.UNDEFINED),
        ({"bend": -1e20}, Outcome.FACTORIZATION_FAILED),
        *(
            ({"link": spoiled(kind, turn, change)}, Outcome.MESSAGE_MISSING)
            for kind in ("order", "report")
            for turn, change in ((0, lambda _: None), (4, lambda _: None), (2, stale), (3, garbled))
        ),
    ],
)
def test_a_fault_leaves_the_previous_plan_shifted(folder, step, fault, status):
    _, *before = step((1, 2))
    overall, *after = step(**{"now": (0.5, 1.5)} | fault)
    assert overall is status
    for (_, _, plan), (own, violation, applied) in zip(before, after, strict=True):
        assert own is status and violation == np.inf
        assert applied.tolist() == [*plan[1:], plan[-1]]
    assert is_optimal(folder, (0.2, 1), step((0.2, 1)))


def test_an_agent_that_misses_the_last_order_catches_up(folder, step):
    def link(kind, turn, agent, message):
        return None if (kind, agent) == ("order", 1) and message[8] else message

    _, first, second = step((1.2, 1.7), link=link)
    assert (first[0], second[0]) == (Outcome.CONVERGED, Outcome.MESSAGE_MISSING)
    assert is_optimal(folder, (0.5, 1), step((0.5, 1)))
