"""aladin in IPOPT's place: its options and suffixes, and Pyomo's interfaces without a process."""

import math
import subprocess
from pathlib import Path

import pyomo.environ as pyo
import pytest
from nl_samples import nl_bytes
from pyomo.common.errors import ApplicationError
from pyomo.contrib.solver.common.factory import SolverFactory as ContribFactory
from pyomo.contrib.solver.common.results import TerminationCondition
from pytest import approx

from aladin_cli import load, solve
from aladin_cli.cli import main

FROM_IDAES = {"nlp_scaling_method": "gradient-based", "max_cpu_time": 60, "print_level": 0}


@pytest.fixture(autouse=True)
def in_process(tmp_path, monkeypatch):
    """Registers the name, and takes it back: other tests call the command by it."""
    from aladin_cli.pyomo import register

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(subprocess, "run", None)
    register("aladin")
    yield
    for factory in (pyo.SolverFactory, ContribFactory):
        factory.unregister("aladin")


@pytest.fixture(params=["classic", "contrib"])
def solved(request):
    def run(model, **options):
        if request.param == "classic":
            return pyo.SolverFactory("aladin").solve(model, options=options)
        return ContribFactory("aladin").solve(model, solver_options=options)

    return run


def boxed(sense=pyo.minimize):
    """The optimum is Σ limit², so each multiplier is twice its limit."""
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(3), bounds={0: (2, 9), 1: (-9, -3), 2: (-9, 9)})
    model.cost = pyo.Objective(expr=sense * sum(one**2 for one in x.values()), sense=sense)
    model.row = pyo.Constraint(expr=x[2] ** 3 >= 1)
    x[2].value = 2
    for name in ("ipopt_zL_out", "ipopt_zU_out"):
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    return model


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_values_duals_and_bound_multipliers(solved, sense):
    model = boxed(sense)
    assert pyo.check_optimal_termination(solved(model, tol=1e-9, **FROM_IDAES))
    x, lower, upper = model.x, model.ipopt_zL_out, model.ipopt_zU_out
    assert [one.value for one in x.values()] == approx([2, -3, 1])
    found = [lower[x[0]], upper[x[1]], model.dual[model.row], upper[x[0]]]
    assert found == approx([4 * sense, -6 * sense, 2 / 3 * sense, 0], abs=1e-6)


def test_a_warm_start_from_the_suffixes():
    solver, model = ContribFactory("aladin"), boxed()
    cold = solver.solve(model).extra_info.iteration_count
    for side in "LU":
        given = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        model.add_component(f"ipopt_z{side}_in", given)
        given.update(model.component(f"ipopt_z{side}_out"))
    warm = solver.solve(model, solver_options={"warm_start_init_point": "yes"})
    assert warm.extra_info.iteration_count <= 1 < cold


def test_a_misspelt_option_is_refused(solved):
    with pytest.raises(ApplicationError, match="Did you mean 'max_cpu_time'"):
        solved(boxed(), max_cpu_tme=1)


def test_verdicts_and_advice_are_in_ipopts_words():
    results = pyo.SolverFactory("aladin").solve(boxed(), options={"max_iter": 1})
    assert results.solver.termination_condition == pyo.TerminationCondition.maxIterations
    assert "max_iter" in results.solver.message and "--" not in results.solver.message
    (model := boxed()).x[2].setub(0.5)
    lenient = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    verdict = ContribFactory("aladin").solve(model, **lenient).termination_condition
    assert verdict is TerminationCondition.locallyInfeasible


def test_an_integer_that_its_bounds_fix(solved):
    (model := boxed()).x[0].domain = pyo.Integers
    model.x[0].bounds = 2.5, 3.2
    solved(model)
    assert model.x[0].value == 3


def test_wantsol_and_one_line_for_the_options_passed_over(capsys):
    Path("m.nl").write_bytes(nl_bytes("O0 0; o5; v0; n2; b; 0 1.5 5", variables=1))
    assert main(["m", "-s", "wantsol=2", "mu_init=1", "linear_solver=ma27"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert Path("m.sol").exists() and float(lines[-1].split()[-1]) == approx(1.5, abs=1e-5)
    assert [line for line in lines if "mu_init" in line and "linear_solver" in line]


@pytest.mark.parametrize(
    ("expression", "value"), [("o79; v0", 1 / (1 + math.exp(2))), ("o80; v0; n3", -8)]
)
def test_logistic_and_signpow(expression, value):
    Path("m.nl").write_bytes(nl_bytes(f"O0 0; {expression}; b; 4 -2", variables=1))
    assert solve(load("m.nl")).objective == approx(value)
