"""Cases that are solved as they are, from .m and .mat files, and the notes on their reading."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from places import SHARED, needs_shared
from power_cases import EVERYTHING, TRIANGLE, changed, lattice
from pytest import approx
from test_opf_model import rows, solved, unsplit

from aladin_cli import load, solve
from aladin_cli.cli import main
from aladin_cli.inputs.matpower.case import read_case
from aladin_cli.results.file import read_results


def case_file(text):
    Path("case.m").write_text(text)
    return "case.m"


def struct(text=EVERYTHING):
    case = read_case(case_file(text))
    tables = {name: getattr(case, name).values for name in ("bus", "gen", "branch", "gencost")}
    return {"version": "2", "baseMVA": int(case.base_mva), **tables}


@pytest.mark.parametrize("flags", ["", "--split 3", "--algo central", "--workers 2"])
def test_a_case_gives_the_tables_of_its_import(imported, capsys, folder, flags):
    imported(EVERYTHING, "--areas")
    before = set(folder.iterdir())
    assert main(["solve", "case.m", "--tol", "1e-8", *flags.split()]) == 0
    assert "Left out as isolated or out of service: 1 of 9 buses" in capsys.readouterr().err
    assert set(folder.iterdir()) - before == {folder / "results.json"}
    result, by_regions = read_results("results.json").result, solved()
    assert result.objective == approx(unsplit()[0], rel=1e-6)
    assert list(result.solution["model"]) == ["vm", "va", "pg", "qg", "height"]
    for name in ("bus", "generator", "branch"):
        expected = rows(by_regions, name)
        for number, row in rows(result, name).items():
            expected[number].pop("region", None)
            assert row == approx(expected[number], abs=1e-2)


def test_a_loaded_case_needs_its_file_no_more():
    problem, objective = load(case_file(lattice(8))), unsplit()[0]
    Path("case.m").unlink()
    result = solve(pickle.loads(pickle.dumps(problem)), split=4)
    assert (result.objective, result.problem["subproblems"]) == approx((objective, 4), rel=1e-5)


def test_messages_use_the_numbers_of_the_case():
    result = solve(case_file(changed(EVERYTHING, "8   1 15 4", "8   1 150 4")))
    assert not result.converged
    assert "P balance at bus 8" in result.message


def test_other_commands_and_flags(capsys):
    assert main(["check", case_file(TRIANGLE)]) == 0
    assert main(["solve", "case.m", "--data", "r=1"]) == 2
    assert "a MATPOWER case has no data" in capsys.readouterr().err


def test_a_generator_that_only_absorbs_keeps_its_range_of_q(imported):
    case = changed(TRIANGLE, "100 10;", "0 -10;")
    assert "no power factor: mpc.gen row 2." in imported(case)
    result = solved()
    assert result.objective == approx(unsplit()[0], rel=1e-6)
    generator = rows(result, "generator")[2]
    assert generator["p_mw"] == approx(0, abs=1e-4) and generator["q_mvar"] > 1


@pytest.mark.parametrize("path", ["grid.yaml", "case.m"])
def test_every_reference_bus_keeps_its_angle(imported, path):
    case = changed(TRIANGLE, "2 2 40 10 0 0 1 1 0", "2 3 40 10 0 0 1 1 4")
    case = changed(case, "1 3 0 0 0 0 1 1 0", "1 3 0 0 0 0 1 1 5")
    assert "constrains the flow between them: bus 2." in imported(case, "--regions 3")
    result = solved(path)
    assert [rows(result, "bus")[k]["va_deg"] for k in (1, 2)] == approx([5, 4])
    assert result.objective == approx(unsplit()[0], rel=1e-6)


def test_a_capability_curve_that_repeats_a_fixed_q_is_passed_over():
    fixed = "6   0 0 7   7   1 100 1 5   5   0 10  7   7  7   7"
    case = changed(EVERYTHING, "6   0 0 9   -9   1 100 1 5   5   0 10  6   9  8   9", fixed)
    assert rows(solved(case_file(case)), "generator")[9]["q_mvar"] == approx(7)


@pytest.mark.parametrize(
    ("case", "note"),
    [
        (TRIANGLE + "mpc.dcline = [1 2 0 9; 1 3 1 9];", "mpc.dcline, with 1 in service"),
        (changed(TRIANGLE, "0.15 0 0 0 0 0 0 1", "0.15 0 0 0 0 0 0 2"), "mpc.branch row 3."),
        (
            changed(TRIANGLE, "mpc.version = '2';", "").replace("-360 360", "-1 1"),
            "Not used: mpc.branch after column 11",
        ),
    ],
    ids=["DC line", "status 2", "version 1"],
)
def test_what_changes_nothing_but_earns_a_note(case, note):
    objective = solved(case_file(TRIANGLE)).objective
    assert note in load(case_file(case)).description
    assert solved("case.m").objective == approx(objective)


def test_without_a_version_21_columns_of_generators_mean_version_2():
    case = changed(TRIANGLE, "mpc.version = '2';", "") + "z = 0*(1:11);"
    case = read_case(case_file(case + "mpc.gen = [mpc.gen [z; z]];"))
    assert case.branch["ANGMAX"].tolist() == [360] * 3 and not case.notes


@pytest.mark.parametrize("name", ["mpc", "grid", None])
def test_mat_files(name):
    case = struct() | {"bus_name": np.array(["A", "Bc"], object), "A": []}
    scipy.io.savemat("case.mat", {name: case, "other": 1} if name else case, do_compression=True)
    assert main(["import", "matpower", "case.mat", "--areas"]) == 0
    for path in ("case.yaml", "case.mat"):
        assert solved(path).objective == approx(unsplit()[0], rel=1e-6)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda case: {"a": case, "b": case}, "the file holds several cases: a, b"),
        (lambda case: {"x": 1}, "the case has no mpc.bus"),
        (lambda case: {"mpc": case | {"bus": 1j * case["bus"]}}, "mpc.bus is not a matrix of real"),
        (lambda case: {"mpc": case | {"gen": case["gen"] + 0.5}}, "row 1 of mpc.gen: GEN_BUS is"),
        (lambda case: {"mpc": case | {"reserves": {"req": 5}}}, "reserves (mpc.reserves) are not"),
        (lambda case: b"MATLAB 7.3 MAT-file", "this is a MAT file of version 7.3"),
        (lambda case: b"# Created by Octave 9", "this is Octave's text format"),
        (lambda case: b"", "this is not a readable MAT file"),
    ],
)
def test_refused_mat_files(capsys, content, message):
    if isinstance(content := content(struct()), bytes):
        Path("case.mat").write_bytes(content)
    else:
        scipy.io.savemat("case.mat", content)
    assert main(["solve", "case.mat"]) == 2
    assert f"case.mat: {message}" in capsys.readouterr().err


@needs_shared
@pytest.mark.parametrize(
    ("path", "objective"),
    [
        ("suites/power-flow/case33bw.m", 78.353543),
        ("samples/case9_fixedq_pqcap.m", 5300.254),
        ("samples/case9_tworef.m", 5423.753),
        ("samples/case9_noversion.m", 5296.687),
        ("samples/case9_status2.m", 5296.687),
    ],
)
def test_known_optima(path, objective):
    assert solve(SHARED / path).objective == approx(objective, rel=1e-6)
