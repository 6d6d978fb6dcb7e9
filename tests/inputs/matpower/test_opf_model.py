"""Imported problems against the unsplit model, Kirchhoff's laws and published optima."""

import csv
import re
from pathlib import Path

import casadi as ca
import numpy as np
import pytest
from plain_opf import plain_opf
from power_cases import EVERYTHING, SUITE, TRIANGLE, changed, lattice, needs_suite
from pytest import approx

from aladin_cli import load, solve
from aladin_cli.cli.bundled import bundled_root

QUIET = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-9}}


def unsplit(path="case.m"):
    opf = plain_opf(path)
    solver = ca.nlpsol("opf", "ipopt", opf.pop("nlp"), QUIET)
    solution = solver(**opf)
    assert solver.stats()["success"]
    return float(solution["f"]), solution["x"].full().ravel()


def solved(path="grid.yaml", algorithm="central"):
    result = solve(load(path), algorithm=algorithm, tolerance=1e-8)
    assert result.converged
    return result


def rows(result, name):
    """A result table's rows by their first column."""
    table = result.tables[name]
    records = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    by_number = {record[name]: record for record in records}
    assert len(by_number) == len(records)
    return by_number


@pytest.mark.parametrize("flags", ["--regions 1", "--regions 2", "--regions 8", "--areas"])
def test_every_feature_agrees_with_the_unsplit_model(imported, flags):
    imported(EVERYTHING, flags)
    result, (objective, x) = solved(), unsplit()
    assert result.objective == approx(objective, rel=1e-6)
    bus, gen = rows(result, "bus"), rows(result, "generator")
    buses, generators = [30, 10, 205, 41, 52, 6, 7, 8], [1, 3, 4, 6, 7, 8, 9]
    assert (sorted(bus), sorted(gen)) == (sorted(buses), generators)
    assert [bus[k]["va_deg"] for k in buses] == approx(np.degrees(x[:8]), abs=1e-3)
    assert [bus[k]["vm"] for k in buses] == approx(x[8:16], abs=1e-5)
    assert [gen[k]["p_mw"] for k in generators] == approx(50 * x[16:23], abs=1e-2)
    assert [gen[k]["q_mvar"] for k in generators] == approx(50 * x[23:30], abs=1e-2)


def test_the_limits_bind_where_the_case_puts_them(imported):
    imported(EVERYTHING, "--areas")
    result = solved(algorithm="dip")
    bus, gen, branch = (rows(result, name) for name in ("bus", "generator", "branch"))
    assert (bus[10]["va_deg"], bus[7]["va_deg"], bus[7]["vm"]) == approx((12, -5, 1.02))
    assert [bus[k]["region"] for k in (30, 205, 6)] == [5, 2, 9]
    assert np.hypot(branch[2]["p_from_mw"], branch[2]["q_from_mvar"]) == approx(53, abs=1e-3)
    assert bus[41]["va_deg"] - bus[52]["va_deg"] == approx(-4, abs=1e-4)
    assert gen[7]["q_mvar"] == approx(gen[7]["p_mw"] / 2) and gen[7]["p_mw"] < -1
    assert gen[3]["q_mvar"] == approx(12 - 22 * gen[3]["p_mw"] / 120, abs=1e-3)
    assert (gen[9]["bus"], gen[9]["p_mw"], gen[9]["q_mvar"]) == approx((6, 5, 7), abs=1e-3)


def test_an_upper_angle_limit_binds(imported):
    imported(changed(EVERYTHING, "-360 0;", "-360 -3;"))
    bus = rows(solved(), "bus")
    assert bus[6]["va_deg"] - bus[10]["va_deg"] == approx(-3, abs=1e-4)


def test_the_tables_obey_the_circuit_laws(imported):
    imported(EVERYTHING, "--regions 3")
    result = solved()
    bus, branch = rows(result, "bus"), rows(result, "branch")
    assert sorted(branch) == [1, 2, 3, 5, 6, 7, 8, 9, 11]
    voltage = {k: row["vm"] * np.exp(1j * np.radians(row["va_deg"])) for k, row in bus.items()}

    def power(number, end):
        return complex(branch[number][f"p_{end}_mw"], branch[number][f"q_{end}_mvar"])

    assert (branch[5]["from_bus"], branch[5]["to_bus"]) == (30, 41)
    inner = voltage[30] / (0.97 * np.exp(1j * np.radians(3)))
    series = (inner - voltage[41]) / (0.005 + 0.1j)
    assert power(5, "from") == approx(50 * inner * np.conj(series + 0.005j * inner))
    assert power(5, "to") == approx(50 * voltage[41] * np.conj(0.005j * voltage[41] - series))
    leaving = power(2, "to") + power(3, "from") + power(6, "from")
    assert -leaving == approx(90 + 30j + (3 - 12j) * abs(voltage[205]) ** 2)


def test_a_lossless_grid_has_equal_marginal_costs(imported):
    imported(re.sub(r"(?m)^(  \d \d) 0\.0\d", r"\1 0", TRIANGLE))
    result = solved()
    # 10 + 0.04 p = 11 + 0.1 (130 − p)
    assert [rows(result, "generator")[k]["p_mw"] for k in (1, 2)] == approx([100, 30], abs=1e-3)
    assert result.objective == approx(1205 + 375)


@pytest.mark.parametrize("algorithm", ["central", "aladin"])
def test_nodal_prices_are_the_slopes_of_the_optimal_cost(imported, algorithm):
    def cost(p_mw, q_mvar):
        Path("other.m").write_text(changed(EVERYTHING, "205 1 90 30", f"205 1 {p_mw} {q_mvar}"))
        return unsplit("other.m")[0]

    imported(EVERYTHING, "--areas")
    bus = rows(solved(algorithm=algorithm), "bus")[205]
    assert bus["lam_p"] == approx((cost(90.01, 30) - cost(89.99, 30)) / 0.02, rel=1e-3)
    assert bus["lam_q"] == approx((cost(90, 30.01) - cost(90, 29.99)) / 0.02, rel=1e-3)


def test_an_island_without_a_reference_takes_its_largest_generator(imported):
    imported(TRIANGLE)
    objective = solved().objective
    imported(changed(changed(TRIANGLE, "1 3 0 0", "1 2 0 0"), "1 100 10;", "1 400 10;"))
    result = solved()
    assert rows(result, "bus")[2]["va_deg"] == 0
    assert result.objective == approx(objective)


def test_a_dead_island_is_left_out(imported):
    spare = "  4 1 0 0 0 0 1 1 0 230 1 1.1 0.9;\n  5 1 0 0 0 9 1 1 0 230 1 1.1 0.9;\n"
    case = changed(TRIANGLE, "mpc.bus = [\n", "mpc.bus = [\n" + spare)
    case = changed(case, "mpc.branch = [\n", "mpc.branch = [4 5 0 0.1 0 0 0 0 0 0 1 0 0\n")
    assert "2 of 5 buses, 1 of 4 branches" in imported(case)
    assert sorted(rows(solved(), "branch")) == [2, 3, 4]


def test_absent_limits_make_no_rows(imported):
    for case, expected in ((TRIANGLE, 0), (EVERYTHING, 4 + 4 + 4 + 6)):
        imported(case)  # flow, angle, capability and cost rows
        functions = [family.template.function for family in load("grid.yaml").families()]
        assert sum(function.numel_out(2) for function in functions) == expected


@pytest.mark.parametrize(
    ("written", "degrees"),
    [
        ("0 0", [-np.inf, np.inf]),
        ("0 30", [0, 30]),
        ("-360 0", [-np.inf, 0]),
        ("5 999", [5, np.inf]),
    ],
)
def test_angle_limits(imported, written, degrees):
    imported(TRIANGLE.replace("-360 360", written), "--regions 1")
    line = np.genfromtxt("grid/line_0.csv", delimiter=",", names=True)[0]
    assert np.degrees([line["angle_min"], line["angle_max"]]) == approx(degrees)


def test_large_regions_map_their_flows(imported):
    imported(lattice(8))
    for family in load("grid.yaml").families():
        assert len(family.template.terms) == 4  # three functions of a line, and vm^2
        assert family.template.linear is not None
    assert solved(algorithm="dip").objective == approx(unsplit()[0], rel=1e-6)


def test_a_process_reads_only_its_own_regions(imported):
    imported(EVERYTHING, "--areas")
    for table in Path("grid").glob("*_[02].csv"):
        table.unlink()
    (family,) = load("grid.yaml").source.build(np.array([1]))
    assert list(family.members) == [1]
    for table in Path("grid").glob("*_1.csv"):
        table.unlink()
    assert len(load("grid.yaml").names) == 3


def test_the_bundled_case():
    result = solved(bundled_root() / "problems" / "opf118.yaml", "dip")
    assert result.objective == approx(129660.69, abs=0.02)
    assert sorted(rows(result, "bus")) == list(range(1, 119))


@needs_suite
@pytest.mark.parametrize("name", ["case9", "pglib_opf_case14_ieee", "pglib_opf_case24_ieee_rts"])
def test_published_optima(imported, name):
    expected = csv.DictReader((SUITE / "expected.csv").read_text().splitlines())
    row = next(row for row in expected if row["file"] == f"{name}.m")
    imported((SUITE / row["file"]).read_bytes(), f"--regions {row['regions']}")
    objective = solve(load("grid.yaml"), algorithm="central").objective
    assert objective == approx(float(row["objective"]), rel=1e-4)
    assert objective == approx(unsplit()[0], rel=1e-6)


@needs_suite
def test_published_piecewise_linear_costs(imported):
    imported((SUITE / "case30pwl.m").read_bytes(), "--areas")
    assert solved().objective == approx(unsplit()[0], rel=1e-6)
