"""Splitting a grid, and where the importer writes."""

from pathlib import Path

import numpy as np
import pytest
from power_cases import EVERYTHING, SUITE, TRIANGLE, lattice, needs_suite
from scipy.sparse.csgraph import connected_components

from aladin_cli import load
from aladin_cli.cli import main
from aladin_cli.inputs.matpower.case import read_case
from aladin_cli.inputs.matpower.cut import cut_grid
from aladin_cli.inputs.matpower.grid import grid_in_service
from aladin_cli.inputs.matpower.regions import by_metis


def grid_of(text):
    Path("case.m").write_text(text)
    return grid_in_service(read_case("case.m"))


def pieces(grid, region):
    graph = grid.adjacency()
    return sum(connected_components(graph[region == r][:, region == r])[0] for r in set(region))


@pytest.mark.parametrize("count", [1, 2, 7, 25, 26, 60, 100])
def test_regions_are_contiguous_and_never_empty(count, capfd):
    grid = grid_of(lattice(10))
    region = by_metis(grid, count)
    assert set(region) == set(range(count))
    assert np.bincount(region).max() <= 2 * np.ceil(100 / count)
    assert pieces(grid, region) == count
    assert list(by_metis(grid, count)) == list(region)
    assert capfd.readouterr() == ("", "")


@needs_suite
def test_regions_that_metis_leaves_in_pieces_are_mended():
    grid = grid_in_service(read_case(SUITE / "pglib_opf_case300_ieee.m"))
    region = by_metis(grid, 75)
    assert pieces(grid, region) == len(set(region)) == 75


@pytest.mark.parametrize("alone", [0, 1])
def test_lines_to_one_bus_share_a_tie(alone):
    centre = np.arange(9) == 4
    cut = cut_grid(grid_of(lattice(3)), np.where(centre, alone, 1 - alone))
    assert (list(cut.tie_bus), list(cut.tie_far)) == ([4], [alone])
    assert len(cut.regions[1 - alone].lines) == 12


def test_coupling_rows_are_independent(imported):
    imported(EVERYTHING, "--regions 8")
    matrix = load("grid.yaml").coupling.matrix.toarray()
    # Nine lines, of which two are parallel.
    assert len(matrix) == np.linalg.matrix_rank(matrix) == 4 * 8


@pytest.mark.parametrize("text", ["Region;Bus;Name\n7;3;c\n4;1;a\n7;2;b\n", "3,7\n1,4\n2,7\n"])
def test_a_partition_file(imported, text):
    Path("parts.csv").write_text(text)
    assert "2 regions of 1 to 2 buses, joined by 1 tie." in imported(
        TRIANGLE, "--partition parts.csv"
    )
    regions = np.genfromtxt("grid/regions.csv", delimiter=",", names=True)
    assert (list(regions["label"]), list(regions["buses"])) == ([4, 7], [1, 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bus,region\n1,0\n", "parts.csv: bus 2 (and 1 more) has no region"),
        ("bus,region\n1,0\n2,0\n3,1\n2,1\n", "parts.csv: bus 2 is listed twice"),
        ("bus,region\n0,0\n1,0\n2,1\n", "parts.csv: bus 0 is not in the case"),
        ("bus,region\n1,0\n2,\n3,1\n", "parts.csv:3: the cell in column 'region' is empty"),
        ("bus,zone\n1,0\n", "has no column 'region'"),
        ("0\n0\n1\n", "parts.csv: a partition needs two columns"),
    ],
)
def test_bad_partition_files(refusal, text, message):
    Path("parts.csv").write_text(text)
    assert message in refusal(TRIANGLE, "--partition parts.csv")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "exactly one way"),
        ("--areas --regions 2", "exactly one way"),
        ("--regions 0", "cannot make 0 regions of 3 buses"),
        ("--regions 4", "cannot make 4 regions of 3 buses"),
        ("--areas -o case.m", "would overwrite the input"),
        ("--areas -o grid.json", "not the name of a YAML file"),
        ("--areas -o case.m.yaml", "cannot make the folder case.m: a file has that name"),
        ("--areas -o {r}.yaml", "without braces"),
        ("--areas -o missing/grid.yaml", "there is no folder"),
    ],
)
def test_bad_flags(refusal, flags, message):
    assert message in refusal(TRIANGLE, flags)
    assert Path("case.m").read_text() == TRIANGLE


def test_a_partition_among_the_tables_is_not_overwritten(refusal):
    Path("grid").mkdir()
    Path("grid/ties.csv").write_text("1,0\n2,0\n3,1\n")
    assert "would overwrite the input" in refusal(TRIANGLE, "--partition grid/ties.csv")


def test_the_default_name_follows_the_case():
    Path("Süd #1: $a.m").write_text(TRIANGLE)
    assert main(["import", "matpower", "Süd #1: $a.m", "--areas"]) == 0
    problem = load("Süd #1: $a.yaml")
    assert (problem.name, len(problem.families())) == ("Süd #1: $a", 2)
