"""`Solver(..., compiled=True)` and `mpc --compiled`."""

import json

import casadi as ca
import numpy as np
import pytest
from generated import column, generate, needs, simulated
from places import PROBLEMS

from aladin_cli import InputError, Solver, Status, from_casadi, load
from aladin_cli.cli import main
from aladin_cli.solving.compiled import compiler

pytestmark = needs("cc")
PENDULUMS = PROBLEMS / "pendulums.yaml"


@pytest.fixture(autouse=True)
def quick_builds(monkeypatch):
    monkeypatch.setenv("CFLAGS", "-O0")


def test_it_gives_the_loop_of_simulate(tmp_path):
    flags = ["--budget", "2", "--steps", "8", "--data", "N=6", "--param", "cart[1].now=[0.3, 0]"]
    file, results = str(PROBLEMS / "carts.yaml"), tmp_path / "loop.json"
    assert main(["mpc", file, "--compiled", "-q", "-o", str(results), *flags]) == 0
    steps, rows = (
        json.loads(results.read_text())["steps"],
        simulated(generate(file, tmp_path, *flags)),
    )
    assert [step["objective"] for step in steps] == pytest.approx(
        column(rows, "objective"), rel=1e-7
    )
    assert [step["iterations"] for step in steps[1:]] == column(rows[1:], "iterations")
    assert steps[0]["timing"]["step"] < steps[0]["timing"]["generation"]


def test_from_a_state_a_tenth_off_fifty_iterations_reach_the_optimum():
    solver, random = Solver(PENDULUMS, compiled=True), np.random.default_rng(0)
    first, ordinary = solver.solve(), Solver(PENDULUMS, tolerance=1e-8)
    for factors in (1.1, 0.9, 1 + random.uniform(-0.1, 0.1, 4)):
        moved = {name: {"now": factors * own["now"]} for name, own in first.parameters.items()}
        result, best = solver.solve(moved, first, budget=50), ordinary.solve(moved, first)
        assert result.converged and result.objective == pytest.approx(best.objective, rel=1e-6)
        assert result.lambda_ == pytest.approx(best.lambda_, abs=1e-3)
        for name, own in best.multipliers["cart[2]"].items():
            assert result.multipliers["cart[2]"][name] == pytest.approx(own, abs=1e-2)
        assert len(result.history["objective"]) == result.iterations


def test_it_claims_no_solution_where_there_is_none(tmp_path):
    (file := tmp_path / "disc.yaml").write_text(
        "parameters: {r: 1}\nvariables: {x: 2}\nmaximize: sum(x)\nconstraints: [sumsqr(x) <= r]"
    )
    solver = Solver(file, compiled=True, max_iterations=60)
    first = solver.solve()
    assert first.converged and first.objective == pytest.approx(2**0.5, abs=1e-5)
    failed = solver.solve({"model": {"r": -1}}, first)
    assert not failed.converged and "sumsqr(x) <= r" in failed.violated
    late = solver.solve({"model": {"r": 9}}, first, deadline=1e-9)
    assert late.status is Status.TIME_LIMIT and late.iterations == 0
    assert solver.solve().objective == pytest.approx(18**0.5, abs=1e-5)


def test_a_minimum_of_zero_is_confirmed():
    result = Solver(PROBLEMS / "rastrigin.yaml", compiled=True).solve()
    assert result.converged and result.objective == pytest.approx(0, abs=1e-8)


class Square(ca.Callback):
    def __init__(self):
        super().__init__()
        self.construct("square", {"enable_fd": True})

    def eval(self, arguments):
        return [arguments[0] ** 2]


def test_a_callback_is_refused_by_its_name():
    x, square = ca.MX.sym("x"), Square()
    with pytest.raises(InputError, match="the Callback 'square' cannot be written as C"):
        Solver(from_casadi({"x": x, "f": square(x - 1)}), compiled=True)


@pytest.mark.parametrize(
    "options", [{"algorithm": "admm"}, {"algorithm": "bilevel-cg"}, {"workers": 2}]
)
def test_other_ways_to_solve_are_refused(options):
    with pytest.raises(InputError, match=r"generated code|one process"):
        Solver(load(PROBLEMS / "tutorial.yaml"), compiled=True, **options)


def test_the_choice_of_a_compiler(monkeypatch):
    monkeypatch.setenv("CC", "false")
    with pytest.raises(InputError, match="'false' could not build"):
        Solver(PROBLEMS / "tutorial.yaml", compiled=True).solve()
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(InputError, match="no C compiler 'no-such-compiler'"):
        compiler.find_compiler()
    monkeypatch.delenv("CC")
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(compiler, "find_spec", lambda name: name == "ziglang")
    assert compiler.find_compiler()[1:] == ["-m", "ziglang", "cc"]
    monkeypatch.setattr(compiler, "find_spec", lambda _: None)
    with pytest.raises(InputError, match="ziglang"):
        compiler.find_compiler()
