"""Several processes give what one gives: answers, statuses and input errors."""

from functools import cache

import casadi as ca
import numpy as np
import pytest
import rank_jobs
from launching import PROBLEMS
from pytest import approx

from aladin_cli import Subproblem, build_problem, load
from aladin_cli.network.communicator import SingleProcess
from aladin_cli.solving.processes.requests import Request

VARIANTS = {
    "aladin full": {"coordination": "full"},
    "aladin schur": {"coordination": "schur"},
    **{
        name: {"algorithm": name}
        for name in ("aladin-alpha", "bilevel-cg", "bilevel-admm", "admm", "dip")
    },
}
CASES = {
    "chain": lambda: rank_jobs.chain(5, 2),
    # With four processes, two have nothing to solve.
    "tutorial": lambda: load(PROBLEMS / "tutorial.yaml"),
}


def alone(*arguments):
    return rank_jobs.solved(SingleProcess(), *arguments)


@cache
def expected(case, variant):
    return alone(CASES[case](), VARIANTS[variant] | {"tolerance": 1e-8})


def flat(values):
    return np.concatenate([np.ravel(one) for own in values.values() for one in own.values()])


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(
    ("back_end", "size", "case"),
    [
        ("workers", 2, "chain"),
        ("workers", 4, "chain"),
        ("workers", 4, "tutorial"),
        ("mpi", 2, "chain"),
        ("mpi", 4, "tutorial"),
    ],
)
def test_the_answer_of_one_process(ranks_of, back_end, size, case, variant):
    options = VARIANTS[variant] | {"tolerance": 1e-8}
    result, *others = ranks_of(back_end, size).run(rank_jobs.solved, CASES[case](), options)
    single = expected(case, variant)
    assert others == [None] * (size - 1)
    assert result.converged and single.converged
    assert result.solver["processes"] == size
    assert list(result.solution) == list(single.solution)
    assert result.objective == approx(single.objective, abs=1e-6)
    assert result.lambda_ == approx(single.lambda_, abs=1e-6)
    assert flat(result.solution) == approx(flat(single.solution), abs=1e-6)
    assert flat(result.multipliers) == approx(flat(single.multipliers), abs=1e-5)


def test_power_flow_and_its_tables(ranks_of):
    problem = load(PROBLEMS / "opf118.yaml")
    result = ranks_of("workers", 2).run(rank_jobs.solved, problem, {})[0]
    single = alone(problem, {})
    assert result.converged
    assert result.objective == approx(129660.69, abs=0.1)
    assert result.tables["bus"]["bus"].tolist() == single.tables["bus"]["bus"].tolist()
    assert result.tables["bus"]["vm"] == approx(single.tables["bus"]["vm"], abs=1e-5)


def test_tables_do_not_depend_on_the_partition(ranks_of, tmp_path):
    # Neighbours are i and i + 2, so each process gets every other subproblem.
    (tmp_path / "p.yaml").write_text(
        "subproblems:\n"
        "  - {name: s, for: i in range(6), variables: {x: 1}, objective: (x - i)^2,\n"
        "     tables: {all: {i: i, x: x}}}\n"
        "coupling:\n"
        "  - s[i].x == s[i + 2].x for i in range(4)\n"
    )
    result = ranks_of("workers", 2).run(rank_jobs.solved, load(tmp_path / "p.yaml"), {})[0]
    assert result.tables["all"]["i"].tolist() == list(range(6))
    assert result.tables["all"]["x"] == approx([2, 3] * 3, abs=1e-5)


def with_last(**keys):
    """Three subproblems that must agree, of which only the last is at fault."""
    good = [Subproblem(1, objective=ca.sumsqr, upper=1, A=A) for A in ([[1], [0]], [[-1], [1]])]
    return build_problem([*good, Subproblem(1, name="bad", A=[[0], [-1]], **keys)])


HOPELESS = {
    "infeasible subproblem": ({"equalities": lambda x: x**2 + 1}, "infeasible"),
    "infeasible coupling": ({"lower": 2}, "infeasible"),
    "undefined objective": ({"objective": ca.log, "start": -1}, "failed"),
}


@pytest.mark.parametrize(
    ("case", "algorithm"),
    [
        ("infeasible subproblem", "aladin-alpha"),
        ("infeasible subproblem", "dip"),
        ("infeasible coupling", "aladin"),
        ("infeasible coupling", "admm"),
        *(("undefined objective", name) for name in ("aladin", "bilevel-cg", "admm", "dip")),
    ],
)
def test_a_status_that_one_rank_causes(ranks_of, case, algorithm):
    keys, status = HOPELESS[case]
    arguments = with_last(**keys), {"algorithm": algorithm}
    result = ranks_of("workers", 4).run(rank_jobs.solved, *arguments)[0]
    single = alone(*arguments)
    assert result.status == single.status == status
    assert result.message.split()[:3] == single.message.split()[:3]
    assert ("'bad'" in result.message) == ("'bad'" in single.message)


@pytest.mark.parametrize("back_end", ["workers", "mpi"])
@pytest.mark.parametrize(
    ("objective", "parameters", "words"),
    [("(y - 1)^2", None, "'y'"), ("(x - p)^2", {"last": {"q": 1}}, "no parameter 'q'")],
)
def test_an_input_error_that_one_rank_meets(
    ranks_of, tmp_path, back_end, objective, parameters, words
):
    (tmp_path / "p.yaml").write_text(
        "subproblems:\n"
        "  - {name: first, variables: {x: 1}, objective: x^2}\n"
        f"  - {{name: last, variables: {{x: 1}}, parameters: {{p: 1}}, objective: {objective}}}\n"
        "coupling: [first.x == last.x]\n"
    )
    arguments = load(tmp_path / "p.yaml"), {}, Request(parameters)
    message = alone(*arguments)
    assert words in message
    assert ranks_of(back_end, 2).run(rank_jobs.solved, *arguments) == [message] * 2
