"""Parties reach the answer of one process, each with its own files and its own part of it."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from parties import TIMEOUT
from places import PROBLEMS
from pytest import approx

from aladin_cli import Solver, solve
from aladin_cli.cli import main

DISTRICT, PRICE = 196.530255, 1.31741
PRIVATE_WORDS = "fuel|gas_price|heat|room|outside"


@pytest.mark.parametrize(
    ("algorithm", "only_first_listens"),
    [
        ("aladin", True),
        ("bilevel-cg", False),
        ("admm", True),
        ("dip", False),
        ("bilevel-admm", True),
    ],
)
def test_the_district(deployed, algorithm, only_first_listens):
    parties = deployed("district", only_first_listens=only_first_listens)
    for one in parties:
        assert [path.name for path in one.folder.glob("district/*")] == [f"{one.name}.yaml"]
    found = parties.solve(f"--algo {algorithm} --transcript sent.jsonl")
    whole = solve(PROBLEMS / "district.yaml", algorithm="central")
    for one, results in zip(parties, found, strict=True):
        assert (results["status"], results["objective"]) == (
            "converged",
            approx(DISTRICT, abs=1e-4),
        )
        assert [*results["solution"]] == [*results["multipliers"]] == [one.name]
        for name, values in results["solution"][one.name].items():
            assert values == approx(whole.solution[one.name][name], abs=1e-3)
        # In the last hours nothing is supplied, and a range of prices fits.
        assert results["lambda"][:4] == approx(whole.lambda_[:4], abs=1e-3)
        assert results["lambda"][6] == (None if one.name == "plant" else approx(PRICE, abs=1e-3))
        assert not re.search(PRIVATE_WORDS, json.dumps(one.transcript))
    routes = {line["via"] for line in parties["school"].transcript if line["to"] == "bakery"}
    assert routes == {"plant" if only_first_listens else None}


def test_the_published_method(deployed):
    for results in deployed("tutorial").solve("--algo aladin-alpha"):
        assert results["objective"] == approx(0.0938777, abs=1e-5)


def test_the_118_bus_grid_as_four_parties(deployed):
    parties = deployed("opf118", only_first_listens=True)
    found = parties.solve()
    for region, (one, results) in enumerate(zip(parties, found, strict=True)):
        assert results["objective"] == approx(129660.69, abs=0.01)
        assert {path.name for path in one.folder.glob("opf118/node*")} == {f"node_{region}.csv"}
        assert [*results["solution"]] == [f"region[{region}]"]
    buses = [bus for results in found for bus in results["tables"]["bus"]["bus"]]
    assert sorted(buses) == [*range(1, 119)]


def test_the_feeders_by_the_printed_commands(tmp_path, capsys):
    assert main(["deploy", str(PROBLEMS / "feeders.yaml"), "-o", str(tmp_path / "my grids")]) == 0
    program = f'"{sys.executable}" -m aladin_cli'
    commands = capsys.readouterr().out.replace("&& aladin", f"&& {program}").splitlines()
    started = [subprocess.Popen(f"{line} --quiet", shell=True) for line in commands]
    assert [process.wait(TIMEOUT) for process in started] == [0, 0, 0]
    whole = solve(PROBLEMS / "feeders.yaml")
    for name in ("grid", "north", "south"):
        results = json.loads((tmp_path / "my grids" / name / "results.json").read_bytes())
        assert results["objective"] == approx(whole.objective, rel=1e-7)
        assert results["solution"][name]["p"] == approx(whole.solution[name]["p"], abs=1e-3)


ANY_RELATION = {
    "problem.yaml": """
        parameters: {cap: 6}
        variables: {price: {lower: 0, start: 1}}
        maximize: -0.1*price^2
        subproblems:
          - name: user
            for: i in range(2)
            parameters: {weight: i + 1}
            variables: {x: {lower: 0.1, start: 1}}
            maximize: weight*log(x) - (x - price)^2
            tables: {own: {gap: x - price}}
          - name: shop
            for: i in range(2)
            model: shop.yaml
            data: {k: i}
            shares: {sold: , at: 2}
        coupling:
          - sum(user[i].x^2 for i in range(2)) + shop[0].sold <= cap
          - sumsqr(shop[0].at - shop[1].at) >= 4
          - shop[1].sold*user[0].x == 0.5*user[1].weight
          - sqrt(sum(user[i].x + shop[i].sold for i in range(2)) + price) <= 2.3
    """,
    "shop.yaml": """
        data: {k: 0}
        variables: {at: {shape: 2, start: "[k, 0.3]"}, effort: {lower: 0.01, start: 1}}
        let: {sold: sqrt(effort)}
        maximize: 3*sold - effort - sumsqr(at - [0.2*k, 0.1])
    """,
}


def test_any_relation_and_a_top_level(deployed, tmp_path):
    parties = deployed(ANY_RELATION, only_first_listens=True)
    found = parties.solve("--param cap=3.5")
    with Solver(tmp_path / "problem.yaml", algorithm="central") as solver:
        whole = solver.solve({"model": {"cap": 3.5}})
    assert whole.converged
    held = [[0, 2, 3], [0, 3], [0, 1, 3], [1, 2, 3]]
    for results, rows in zip(found, held, strict=True):
        assert results["objective"] == approx(whole.objective, abs=1e-5)
        lam = np.array(results["lambda"], float)
        assert np.flatnonzero(~np.isnan(lam)).tolist() == rows
        assert lam[rows] == approx(whole.lambda_[rows], abs=1e-4)
    assert [[*results["solution"]] for results in found[:2]] == [["model", "user[0]"], ["user[1]"]]
    assert found[1]["tables"]["own"]["gap"] == approx(whole.tables["own"]["gap"][1:], abs=1e-5)


CHAIN = {
    "chain.yaml": """
        subproblems:
          - {name: link, for: i in range(4), model: link.yaml, data: {goal: i}, shares: {x: 2}}
        coupling:
          - link[i].x[1] == link[i + 1].x[0] for i in range(3)
    """,
    "link.yaml": "{data: {goal: 0}, variables: {x: 2}, objective: sumsqr(x - goal)}",
}


@pytest.mark.parametrize("algorithm", ["admm", "bilevel-cg"])
def test_without_a_hub_each_talks_to_its_neighbours_alone(deployed, algorithm):
    parties = deployed(CHAIN)
    found = parties.solve(f"--algo {algorithm} --transcript sent.jsonl")
    for k, one in enumerate(parties):
        assert found[k]["objective"] == approx(1.5, abs=1e-5)
        routes = {(line["to"], line["via"]) for line in one.transcript}
        assert routes == {(f"link-{j}", None) for j in range(4) if abs(j - k) == 1}


def test_a_party_runs_several_and_the_coordinator_none(deployed):
    parties = deployed(CHAIN)
    for one in parties:
        one.edit("peers.yaml", r', runs: \["link\[0\]"\]', "")
        one.edit("peers.yaml", r'"link\[3\]"', '"link[3]", "link[0]"')
    (parties["link-0"].folder / "link.yaml").unlink()
    found = parties.solve()
    assert [results["objective"] for results in found] == approx([1.5] * 4, abs=1e-5)
    assert [[*found[k]["solution"]] for k in (0, 3)] == [[], ["link[0]", "link[3]"]]
    assert found[0]["lambda"] == [None] * 3


def from_python():
    name = Path.cwd().name
    with Solver("carts.yaml", party=name, peers="peers.yaml", key=f"{name}.key") as solver:
        first = solver.solve()
        own = {"cart[1]": {"now": [0.1, 0.2]}} if name == "cart-1" else None
        second = solver.solve(own, warm_start=first)
    print(json.dumps([[one.objective, one.iterations] for one in (first, second)]))


def test_a_solver_solves_again_with_parameters_of_its_own(deployed):
    parties = deployed("carts")
    parties.start(command=from_python)
    with Solver(PROBLEMS / "carts.yaml") as solver:
        expected = [
            solver.solve(given).objective for given in ({}, {"cart[1]": {"now": [0.1, 0.2]}})
        ]
    assert parties.finish() == [0] * 3
    for one in parties:
        (first, cold), (second, warm) = json.loads(one.log)
        assert [first, second] == approx(expected, rel=1e-6) and warm < cold
