"""Small problems with known answers, built through the public API."""

import casadi as ca
import numpy as np

from aladin_cli import Subproblem, build_problem, load
from aladin_cli.network.communicator import SingleProcess
from aladin_cli.network.network import Network
from aladin_cli.solving.processes.scatter import scatter_problem

TUTORIAL_X = [0.81658108, 1.83692721]
TUTORIAL_OBJECTIVE = 0.09387774
TUTORIAL_LAMBDA = 0.7336757


def tutorial(objective=1.0, constraint=1.0, row=1.0):
    """The paper's tutorial, with factors on its objective, constraints and coupling row."""
    left = Subproblem(1, name="left", objective=lambda y: objective * 2 * (y - 1) ** 2, A=[[row]])
    right = Subproblem(
        2,
        name="right",
        objective=lambda y: objective * (y[1] - 2) ** 2,
        inequalities=lambda y: constraint * ca.vertcat(-1 - y[0] * y[1], y[0] * y[1] - 1.5),
        A=[[-row, 0]],
    )
    return build_problem([left, right])


def convex_qp(seed=0, count=3, size=4, rows=3):
    """A QP with b ≠ 0, an equality per subproblem and rows shared by all; and its x and λ."""
    random = np.random.default_rng(seed)
    b = random.normal(size=rows)
    parts, total = [], count * size
    kkt = np.zeros((total + count + rows,) * 2)
    rhs = np.concatenate([np.zeros(total), np.ones(count), b])
    for index in range(count):
        root, linear, normal = (random.normal(size=shape) for shape in ((size, size), size, size))
        hessian, coupling = root @ root.T + np.eye(size), random.normal(size=(rows, size))
        x = ca.SX.sym("x", size)
        objective = ca.bilin(hessian, x, x) / 2 + ca.dot(linear, x)
        parts.append(
            Subproblem(x, objective=objective, equalities=ca.dot(normal, x) - 1, A=coupling)
        )
        own = slice(index * size, (index + 1) * size)
        kkt[own, own], rhs[own] = hessian, -linear
        kkt[total + index, own] = kkt[own, total + index] = normal
        kkt[total + count :, own], kkt[own, total + count :] = coupling, coupling.T
    solution = np.linalg.solve(kkt, rhs)
    return build_problem(parts, b=b), solution[:total], solution[total + count :]


def stacked(result):
    values = [value for own in result.solution.values() for value in own.values()]
    return np.concatenate([np.ravel(value, order="F") for value in values])


def near(target, size=1, **keys):
    return Subproblem(size, objective=lambda x: ca.sumsqr(x - np.array(target)), **keys)


def pair(first, second, **keys):
    return build_problem([first, second], **keys)


# name: (problem, its solution)
AWKWARD = {
    "redundant rows": lambda: (
        pair(near(1, A=[[1], [2], [1]]), near(3, A=[[-1], [-2], [-1]])),
        [2, 2],
    ),
    "redundant constraints": lambda: (
        pair(
            near([0, 0], 2, equalities=lambda x: [x[0] + x[1] - 2] * 3, A=[[1, 0]]),
            near(4, A=[[-1]]),
        ),
        [2, 0, 2],
    ),
    "fixed variable": lambda: (
        pair(near([0, 0], 2, lower=[5, -9], upper=[5, 9], A=[[1, 1]]), near(0, A=[[1]]), b=1),
        [5, -2, -2],
    ),
    "all fixed": lambda: (pair(near(0, lower=2, upper=2, A=[[1]]), near(7, A=[[-1]])), [2, 2]),
    "no objective": lambda: (pair(Subproblem(1, upper=1, A=[[1]]), near(3, A=[[-1]])), [1, 1]),
    "free copy": lambda: (pair(Subproblem(1, A=[[1]]), near(3, A=[[-1]])), [3, 3]),
    "no coupling": lambda: (pair(near(1), near(2, upper=0)), [1, 0]),
    "one uncoupled": lambda: (
        build_problem([near(1, A=[[1]]), near(5), near(3, A=[[-1]])]),
        [2, 5, 2],
    ),
    "single": lambda: (build_problem([near([1, 2], 2, A=[[1, 1]])], b=1), [0, 1]),
    "empty row": lambda: (pair(near(1, A=[[0], [1]]), near(3, A=[[0], [-1]])), [2, 2]),
    "start outside": lambda: (
        pair(near(0, lower=1, upper=2, start=-50, A=[[1]]), near(0, start=80, upper=4, A=[[-1]])),
        [1, 1],
    ),
    "no interior": lambda: (
        pair(near(3, inequalities=lambda x: [x - 1, 1 - x], A=[[1]]), near(0, lower=1, A=[[-1]])),
        [1, 1],
    ),
    "undefined outside bounds": lambda: (
        pair(
            Subproblem(1, objective=lambda x: x**1.5 + x, lower=0, start=1, A=[[1]]),
            near(-1, A=[[-1]]),
        ),
        [0, 0],
    ),
    "linear": lambda: (
        pair(
            Subproblem(1, objective=lambda x: 2 * x, lower=0, upper=3, A=[[1]]),
            Subproblem(1, objective=lambda x: 5 * x, lower=0, A=[[1]]),
            b=4,
        ),
        [3, 1],
    ),
    "far away": lambda: (pair(near(1e7, A=[[1]]), near(3e7, A=[[-1]])), [2e7, 2e7]),
    "steep start": lambda: (
        pair(
            Subproblem(1, objective=lambda x: ca.exp(x) - 2 * x, start=30, A=[[1]]),
            Subproblem(1, start=30, A=[[-1]]),
        ),
        [np.log(2)] * 2,
    ),
}

# name: (problem, status, words of the message)
HOPELESS = {
    "infeasible subproblem": lambda: (
        pair(near(0, A=[[1]]), near(0, name="bad", equalities=lambda x: x**2 + 1, A=[[-1]])),
        "infeasible",
        ["'bad'", "equalities"],
    ),
    "constraint against bound": lambda: (
        pair(
            near(0, A=[[1]]), near(0, name="bad", upper=1, inequalities=lambda x: 2 - x, A=[[-1]])
        ),
        "infeasible",
        ["'bad'", "inequalities"],
    ),
    "contradictory rows": lambda: (
        pair(near(0, A=[[1], [1]]), near(0, A=[[-1], [-1]]), b=[0, 1]),
        "infeasible",
        ["coupling", "'s0'"],
    ),
    "coupling against bounds": lambda: (
        pair(near(0, upper=1, A=[[1]]), near(0, lower=2, A=[[-1]])),
        "infeasible",
        ["coupling", "'s1'"],
    ),
    "barely infeasible": lambda: (
        pair(near(0, upper=1, A=[[1]]), near(0, lower=1.001, A=[[-1]])),
        "infeasible",
        ["coupling"],
    ),
    "row without variables": lambda: (
        pair(near(0, A=[[0]]), near(0, A=[[0]]), b=1),
        "infeasible",
        ["0 = 1"],
    ),
    "unbounded": lambda: (
        pair(Subproblem(1, objective=lambda x: -x, A=[[1]]), Subproblem(1, lower=0, A=[[-1]])),
        "diverged",
        ["x[0]", "unbounded"],
    ),
    "concave": lambda: (
        pair(Subproblem(1, objective=lambda x: -3 * x**2, start=1, A=[[1]]), near(0, A=[[-1]])),
        "diverged",
        ["x[0]", "unbounded"],
    ),
    "undefined objective": lambda: (
        pair(near(0, A=[[1]]), Subproblem(1, name="bad", objective=ca.log, start=-1, A=[[-1]])),
        "failed",
        ["objective", "'bad'", "NaN"],
    ),
    "undefined constraint": lambda: (
        pair(near(0, A=[[1]]), near(0, name="bad", equalities=lambda x: ca.sqrt(x - 1), A=[[-1]])),
        "failed",
        ["equalities", "'bad'", "NaN"],
    ),
}


def in_one_process(problem):
    """The local problem that is the whole one, and its network."""
    local, _ = scatter_problem(SingleProcess(), problem)
    return local, Network(SingleProcess(), local.coupling)


def from_text(folder, text, **data):
    """The problem of a file with this text."""
    path = folder / "problem.yaml"
    path.write_text(text, encoding="utf-8")
    return load(path, data)
