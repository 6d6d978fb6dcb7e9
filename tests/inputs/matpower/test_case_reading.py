"""Cases as people write them give the clean case's tables; the rest is refused by name."""

from pathlib import Path

import pytest
from power_cases import EVERYTHING, TRIANGLE, changed

NAMES = "mpc.bus_name = {\n 'A; 50% ]';\n 'it''s } ...';\n \"B\"\n};\n"
FORMS = {
    "commas": TRIANGLE.replace("1 1 0 230", "1, 1 ,0,230").replace("0.9;", "0.9,;"),
    "tabs": TRIANGLE.replace(" ", "\t"),
    "no semicolons": TRIANGLE.replace(";", ""),
    "one line": TRIANGLE.replace(";\n", "; "),
    "continued": TRIANGLE.replace(" 230 ", " ... it's [kV\n 230 ").replace("= [", "= ...\n["),
    "comments": TRIANGLE.replace(";\n", "; % it's 1 2 ]; ...\n  # 4 5 6;\n"),
    "block comment": TRIANGLE + "%{\nmpc.baseMVA = 1;\n%{\n%}\nmpc.bus(1, 3) = 2;\n%}\n",
    "names": changed(TRIANGLE, "mpc.gen =", NAMES + "mpc.gen ="),
    "numbers": changed(TRIANGLE, "2 2 40 10", "2. +2 .4E+2 1d1").replace("-80", "−80"),
    "other struct": TRIANGLE.replace("mpc", "s").replace("s = triangle", "[s] = t()") + "end\n",
    "script": TRIANGLE.partition("\n")[2],
    "assigned twice": changed(TRIANGLE, "mpc.version", "mpc.baseMVA = 1;\nmpc.version"),
    "no angle columns": TRIANGLE.replace(" -360 360", ""),
    "solved": TRIANGLE.replace("1.1 0.9;", "1.1 0.9 12.5 NaN 0 0;"),
    "idle extensions": TRIANGLE + "mpc.dcline = [1 2 0 10 9];\nmpc.A = [];\n",
    "padded polynomial": changed(TRIANGLE, "2 0 0 3 0.02 10 5 0 0 0", "2 7 7 4 0 0.02 10 5 0 0"),
    "formulas in cells": changed(TRIANGLE, "40 10", "80/2 sqrt(100)").replace("= 100", "= 10^2"),
    "kilowatts": changed(TRIANGLE, "40 10", "40e3 10e3").replace("90 30", "90e3 30e3")
    + "[~, ~, ~, ~, ~, ~, ...\n P, Q] = idx_bus;\nmpc.bus(:, [P, Q]) = mpc.bus(:, [P Q]) / 1e3;",
    "unread table": TRIANGLE + "mpc.bus_name = ['A'; 'B'];",
    "no version": changed(TRIANGLE, "mpc.version = '2';", ""),
    "numeric version": changed(TRIANGLE, "'2'", "2"),
    "BOM and CRLF": TRIANGLE.replace("\n", "\r\n").encode("utf-8-sig"),
    "Windows-1252": (TRIANGLE + "% Müller’s €\nmpc.bus_name = {'Köln'};").encode("cp1252"),
    "UTF-16": TRIANGLE.encode("utf-16"),
}


def written():
    return {path: path.read_text() for path in [Path("grid.yaml"), *Path("grid").glob("*.csv")]}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_case(imported, form):
    imported(TRIANGLE)
    clean = written()
    imported(FORMS[form])
    assert written() == clean


def test_the_header_is_kept_and_unknown_fields_are_named(imported):
    said = imported("% By A. Author, CC BY\n" + TRIANGLE + "% later\nmpc.owner = [1 2];\n" + NAMES)
    assert "Not used: mpc.owner." in said
    assert Path("grid/SOURCE.txt").read_text().endswith("case.m.\n\n% By A. Author, CC BY\n")


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        ("mpc = scale_load(2, mpc);", "22: this is not a number or plain arithmetic"),
        ("other.bus = 1;", "22: this is not a number or plain arithmetic"),
        ("for k = 1:3\nmpc.bus(k, 3) = 0;\nend", "22: this is not a number or plain"),
        ("mpc.baseMVA = 100 2;", "22: this is not a number or plain"),
        ("mpc.baseMVA += 1;", "22: this is not a number or plain"),
        ("x = 1;\nx = rand(1);", "23: 'rand' is neither set above nor plain arithmetic"),
        ("mpc.bus(:, PD) = 0;", "22: PD is not set"),
        ("mpc.bus(4, 3) = 0;", "22: the index 4 is not a whole number from 1 to 3"),
        ("mpc.bus(0, 3) = 0;", "22: the index 0 is not"),
        ("mpc.bus(7) = 0;", "22: a matrix is indexed by its rows and its columns"),
        ("mpc.bus(:, 3) = [1 2];", "22: the sizes 3×1 and 1×2 do not match"),
        ("mpc.gen(2, :) = [];", "22: rows and columns are not deleted by code"),
        ("x = mpc.bus * mpc.bus';", "22: '*' of 3×13 and 13×3 is matrix algebra"),
        ("x = 1 / mpc.bus;", "22: '/' of 1×1 and 3×13 is matrix algebra"),
        ("x = sqrt(-1);", "22: this has no real value"),
        ("x = 1:1e12;", "22: an array of 1,000,000,000,000 entries is past the limit"),
        pytest.param("x = " + "(" * 999, "22: too many levels of nesting", id="nesting"),
        ("if 0\nmpc.baseMVA = 1;", "22: the 'if' is never closed"),
        ("if 1\nmpc.baseMVA = 1;", "22: the 'if' is never closed"),
        ("mpc.bus(2, 12) = 0.5;", "6: row 2 of mpc.bus: no value lies between VMIN"),
        ("mpc.bus = {1};", "22: mpc.bus is not a matrix of real numbers"),
        ("mpc.A = [1 0];", "22: user constraints (mpc.A) are not supported"),
        ("mpc.reserves.req = 5;", "22: reserves (mpc.reserves.req) are not supported"),
        ("mpc.gen = [1 2 3];", "22: mpc.gen has 3 columns, but needs 10"),
        ("mpc.gen = [];", " the case has no generator in service"),
        ("mpc.gencost = [2 0 0 1 0];", "22: mpc.gencost has 1 rows for 2 generators"),
        ("mpc.gen = [\n1 2 3", "22: the '[' of mpc.gen is never closed"),
    ],
)
def test_refused_statements(refusal, addition, message):
    assert f"case.m:{message}" in refusal(TRIANGLE + addition)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("'2'", "'1'", "2: this is a MATPOWER case of version '1'"),
        ("mpc = tri", "[baseMVA, bus] = tri", "1: this is a MATPOWER case of version 1"),
        ("mpc.gencost", "mpc.cost", " the case has no mpc.gencost"),
        ("MVA = 100", "MVA = 0", "3: mpc.baseMVA must be one positive number"),
        ("40 10", "40,5 10", "6: in mpc.bus, this row has 14 numbers, others have 13"),
        ("40 10", "40i 10", "6: in mpc.bus, this is not a number"),
        ("40 10", "40 MW 10", "6: in mpc.bus, 'MW' is neither set above"),
        ("40 10", "50 - 10", "6: in mpc.bus, this row has 12 numbers"),
        ("40 10", "40,,10", "6: in mpc.bus, this is not a number"),
        ("0.9;\n  2 2 40", "...\n0.9;\n  2 2 NaN", "7: row 2 of mpc.bus: PD is nan"),
        ("  2 2 40", "  1 2 40", "6: row 2 of mpc.bus: the bus number 1 is used twice"),
        ("  2 2 40", "  2 5 40", "6: row 2 of mpc.bus: BUS_TYPE is 5"),
        ("0.15 0 0 0 0 0 0 1", "0.15 0 0 0 0 0 0 -1", "16: row 3 of mpc.branch: BR_STATUS is -1"),
        ("];\nmpc.gen =", "4 1 1 0 0 0 1 1 0 1 1 1 1];mpc.gen =", "8: row 4 of mpc.bus: bus 4 has"),
        ("2 0 0 60", "8 0 0 60", "11: row 2 of mpc.gen: GEN_BUS is 8, but there is no such bus"),
        ("100 10;", "10 100;", "11: row 2 of mpc.gen: no value lies between PMIN = 100 and PMAX"),
        (
            "-60 1 100 1 100 10;",
            "0 1 100 1 0 -Inf;",
            "11: row 2 of mpc.gen: this dispatchable load",
        ),
        ("0.03 0.15", "0 0", "16: row 3 of mpc.branch: the branch has no impedance"),
        ("1 3 0.03", "3 3 0.03", "16: row 3 of mpc.branch: the branch joins bus 3 to itself"),
        ("0.15 0 0", "0.15 0 -5", "16: row 3 of mpc.branch: RATE_A is -5"),
        ("2 0 0 3 0.05", "3 0 0 3 0.05", "20: row 2 of mpc.gencost: MODEL is 3"),
        ("2 0 0 3 0.05", "1 0 0 4 0.05", "20: row 2 of mpc.gencost: NCOST = 4 calls for 8 numbers"),
    ],
)
def test_refused_entries(refusal, old, new, message):
    assert f"case.m:{message}" in refusal(changed(TRIANGLE, old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "20 180 40 980",
            "20 600 40 980",
            "row 4 of mpc.gencost: this piecewise-linear cost is not",
        ),
        ("20 180 40 980", "10 180 40 980", "not in rising order"),
        ("0 120 -60", "130 120 -60", "row 3 of mpc.gen: the capability curve needs PC1 < PC2"),
        ("6   9  8   9", "0 0 0 0", "row 9 of mpc.gen: the capability curve leaves no room"),
    ],
)
def test_refused_curves(refusal, old, new, message):
    assert message in refusal(changed(EVERYTHING, old, new))


def test_rounded_breakpoints_count_as_convex(imported):
    imported(changed(EVERYTHING, "10 90 20", "10 90.00001 20"))
