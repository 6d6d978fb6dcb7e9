"""aladin as Pyomo's solver. Duals are checked against derivatives of the optimum by hand."""

import os
import sysconfig
from pathlib import Path

import pyomo.environ as pyo
import pytest
from nl_samples import nl_bytes
from power_cases import TRIANGLE
from pyomo.common.errors import ApplicationError
from pyomo.opt import ReaderFactory
from pyomo_opf import pyomo_opf
from pytest import approx

from aladin_cli import __version__, load, read_results, solve
from aladin_cli.cli import main

PARABOLA = "O0 0; o5; o0; v0; n-2; n2; O1 1; v0; b; 0 -5.0 5.0"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    monkeypatch.delenv("aladin_options", raising=False)
    Path("m.nl").write_bytes(nl_bytes(PARABOLA, variables=1, objectives=2))


def distances(sense):
    """Each variable is drawn to 0 and held by one kind of constraint; the optimum is Σ limit²."""
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(6), initialize=1)
    model.cost = pyo.Objective(expr=sense * sum(one**2 for one in x.values()), sense=sense)
    model.rows = pyo.ConstraintList()
    for row in (x[0] >= 1, x[1] == 2, x[2] <= -3, (4, x[3], 9), (-9, x[4], -5), (-1, x[5], 1)):
        model.rows.add(row)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    return model, [1, 2, -3, 4, -5, 0]


def answer(*words):
    assert main(["m", "-AMPL", *words]) == 0
    return ReaderFactory("sol")("m.sol", suffixes=["dual"])


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_pyomo_gets_values_and_duals(sense):
    model, limits = distances(sense)
    results = pyo.SolverFactory("aladin").solve(model, options={"tol": 1e-9, "algo": "dip"})
    assert pyo.check_optimal_termination(results)
    assert [one.value for one in model.x.values()] == approx(limits, abs=1e-6)
    duals = [model.dual[row] for row in model.rows.values()]
    assert duals == approx([sense * 2 * limit for limit in limits], abs=1e-6)


def test_pyomo_shows_why_a_model_is_refused(caplog):
    model, _ = distances(pyo.minimize)
    model.x[3].domain = pyo.Integers
    with pytest.raises(ApplicationError):
        pyo.SolverFactory("aladin").solve(model, symbolic_solver_labels=True)
    assert "x[3] is an integer" in " ".join(caplog.text.split())


def test_an_infeasible_model():
    model, _ = distances(pyo.minimize)
    model.impossible = pyo.Constraint(expr=model.x[5] ** 2 <= -1)
    model.write("m.nl", io_options={"symbolic_solver_labels": True})
    solver = answer().solver
    assert solver.termination_condition == "infeasible" and "impossible" in solver.message


def test_crossed_bounds_are_infeasible():
    Path("m.nl").write_bytes(nl_bytes("O0 0; v0; b; 0 2.0 1.0", variables=1))
    solver = answer().solver
    assert solver.id == 200 and "symbolic_solver_labels" in solver.message


def test_an_unbounded_model():
    Path("m.nl").write_bytes(nl_bytes("O0 1; o5; v0; n2; x1; 0 1.0; b; 3", variables=1))
    assert answer().solver.termination_condition == "unbounded"


@pytest.mark.parametrize(
    "text", ["max_iter=1", "max_iter 1", "max_iter = 1", "max_iter= '1' outlev 0"]
)
def test_options_from_the_variable_yield_to_arguments(monkeypatch, text):
    monkeypatch.setenv("aladin_options", text)
    assert answer().solver.id == 400
    assert answer("max_iterations", "100").solver.id == 0


def test_a_config_file(monkeypatch):
    Path("my options.yaml").write_text("max_iterations: 1")
    monkeypatch.setenv("aladin_options", 'config="my options.yaml"')
    assert answer().solver.id == 400


@pytest.mark.parametrize(("objno", "optimum"), [(1, 2), (2, 5)])
def test_the_choice_of_objective(objno, optimum):
    results = answer(f"objno={objno}")
    assert results.solution(0).variable["v0"]["Value"] == approx(optimum, abs=1e-4)
    assert f"only o{objno - 1} is used" in results.solver.message


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("tolerence=1", "Did you mean 'tolerance'?"),
        ("tol", "not an option with a value"),
        ("tol rho=1", "not an option with a value"),
        ("objno=3", "only 2 objectives"),
        ("outlev=much", "whole number"),
    ],
)
def test_a_bad_option_leaves_no_earlier_answer(capsys, words, cause):
    Path("m.sol").write_text("objno 0 0\n")
    assert main(["m.nl", "-AMPL", *words.split()]) == 2
    assert cause in capsys.readouterr().err
    assert Path("m.sol").read_text().endswith("objno 0 500\n")


def test_the_header_options_are_handed_back():
    Path("m.nl").write_bytes(Path("m.nl").read_bytes().replace(b"g3 1 1 0", b"g3 1 3 0 0.5"))
    assert answer().solver.id == 0
    assert "\n\nOptions\n5\n1\n3\n0\n0\n0\n1\n1\n0.5\n" in Path("m.sol").read_text()


def test_version_and_option_list(capsys):
    assert main(["-v"]) == main(["-="]) == 0
    first, *others = capsys.readouterr().out.splitlines()
    assert first == f"aladin {__version__}"
    assert {"objno", "tol", "tolerance"} <= {line.split()[0] for line in others}


def test_the_commands_take_nl_files(capsys):
    assert main(["check", "m.nl"]) == main(["compare", "m.nl", "--algos", "dip,central"]) == 0
    assert main(["solve", "m.nl"]) == 0
    assert "only o0 is used" in capsys.readouterr().err
    assert read_results("results.json").result.solution["model"]["x"] == approx([2], abs=1e-4)


def test_a_power_flow_in_pyomo_agrees_with_the_imported_case():
    Path("case.m").write_text(TRIANGLE)
    pyomo_opf("case.m").write("opf.nl")
    assert main(["import", "matpower", "case.m", "--regions", "1"]) == 0
    assert solve(load("opf.nl")).objective == approx(solve(load("case.yaml")).objective, rel=1e-5)
