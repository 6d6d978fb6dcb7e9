"""A grid whose flat start is far from any operating point."""

from pathlib import Path

import casadi as ca
import numpy as np
import pytest
from plain_opf import plain_opf
from power_cases import TRIANGLE
from pytest import approx

from aladin_cli import load, solve
from aladin_cli.inputs.matpower import start

# A tap of 1.05 and a shift of 10° across 0.0003 per unit drive 300 times the rating.
STIFF = TRIANGLE.replace("1 2 0.01 0.1 0.02 0 0 0 0 0 1", "1 2 0 0.0003 0 200 0 0 1.05 10 1")


@pytest.fixture
def case(tmp_path):
    (path := Path(tmp_path, "stiff.m")).write_text(STIFF)
    return path


def voltages(path):
    return np.split(load(path).families()[0].start[0, :6], 2)


def test_no_line_is_overloaded_at_the_start(case):
    vm, va = voltages(case)
    across = vm[0] / 1.05 * np.exp(-1j * np.radians(10)) - vm[1] * np.exp(1j * va[1])
    assert abs(across) / 0.0003 < 2 * 2 and va[0] == 0


def test_a_harmless_flat_start_stays(case):
    case.write_text(STIFF.replace("0.0003", "0.1"))
    assert np.array_equal(voltages(case), [[1, 1, 1], [0, 0, 0]])


def test_it_saves_iterations_and_keeps_the_optimum_and_the_fingerprint(case, monkeypatch):
    opf, quiet = plain_opf(case), {"ipopt.print_level": 0, "ipopt.sb": "yes", "print_time": False}
    optimum = float(ca.nlpsol("opf", "ipopt", opf.pop("nlp"), quiet)(**opf)["f"])
    result = solve(case)
    monkeypatch.setattr(start, "_OVERLOAD", 1e9)
    flat = solve(case)
    assert result.converged and result.objective == approx(optimum, rel=1e-5)
    assert result.iterations < flat.iterations
    assert result.problem["fingerprint"] == flat.problem["fingerprint"]
