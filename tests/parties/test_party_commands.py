"""keygen, deploy and check, and what a party refuses before it dials anybody."""

import re
import socket
import sys
from pathlib import Path

import pytest
import yaml
from places import PROBLEMS

from aladin_cli import InputError, Solver
from aladin_cli.cli import main

AS_BAKERY = "district.yaml --as bakery --peers peers.yaml --key bakery.key"


@pytest.fixture
def bakery(deployed, monkeypatch):
    party = deployed("district")["bakery"]
    monkeypatch.chdir(party.folder)
    return party


def test_keygen(tmp_path, capsys):
    path = tmp_path / "a.key"
    assert main(["keygen", str(path)]) == 0
    printed, secret = capsys.readouterr().out, path.read_bytes()
    assert (
        re.fullmatch(r"[a-z][a-z0-9-]+\n", printed) and yaml.safe_load(printed) == printed.strip()
    )
    assert sys.platform == "win32" or path.stat().st_mode & 0o777 == 0o600
    assert main(["keygen", str(path)]) == 2 and path.read_bytes() == secret
    assert main(["keygen", str(tmp_path / "no" / "a.key")]) == 2
    assert capsys.readouterr().out == ""


def test_check_needs_neither_the_others_nor_their_files(bakery, capsys):
    assert main(["check", *AS_BAKERY.split()]) == 0
    printed = capsys.readouterr().out
    assert re.search(r"total +1 +13 ", printed) and "with 0 warnings" in printed
    assert main(["check", "district.yaml"]) == 2
    assert "the model of 'plant' is missing" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--set coordination=full", "would send the Hessians"),
        ("--algo central", "central needs every model"),
        ("--workers 2", "a party is one process"),
        ("--mpi", "a party is one process"),
        ("--verify", "cannot solve centrally"),
        ("--wait 0", "cannot wait for 0.0 s"),
        ("--listen 7400", "'7400' is not an address"),
        ("--as bakry", "Did you mean 'bakery'?"),
        ("--key peers.yaml", "holds no secret key"),
        ("--transcript bakery.key", "would overwrite the input"),
        ("--transcript district/bakery.yaml", "would overwrite the input"),
        ("--transcript results.json", "needed for something else"),
        ("--checkpoint bakery.key", "would overwrite the input"),
        ("--param bakery.nothing=1", "has no parameter 'nothing'"),
    ],
)
def test_refused_flags(bakery, capsys, flags, message):
    assert main(["solve", *AS_BAKERY.split(), *flags.split()]) == 2
    assert message in capsys.readouterr().err
    assert not Path("results.json").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (r', address: "[^"]*"', "", "peers.yaml:2: party 'plant' has no address"),
        (r"(school: \{key: )pub-.", r"\1pub-", "peers.yaml:4: this is not a public key"),
        (r"(school: \{key: )pub-", r"\1aladin-secret-", "a secret key, which belongs on no roster"),
        (r"(?s)(plant: \{key: ([\w-]+).*school: \{key: )[\w-]+", r"\1\2", "has the same key as"),
        (r"school: \{", "school: {port: 1, ", "unknown key 'port'"),
        (r"school: \{", "college: {", "runs 'college', which is no subproblem"),
        (r"school: \{", "school: {runs: [school, bakery], ", "is run by party 'bakery' already"),
        (r"school: .*", "", "no party runs 'school'"),
        (r"127.0.0.1", "0.0.0.0", "nobody can dial 0.0.0.0"),
        (r"(?s).*", "- a list", "this is not a roster"),
    ],
)
def test_refused_rosters(bakery, capsys, old, new, message):
    bakery.edit("peers.yaml", old, new)
    assert main(["solve", *AS_BAKERY.split()]) == 2
    assert message in capsys.readouterr().err


def test_files_as_windows_saves_them(bakery):
    for name, encoding in (("peers.yaml", "utf-8-sig"), ("bakery.key", "utf-16")):
        Path(name).write_bytes(Path(name).read_text().replace("\n", "\r\n").encode(encoding))
    assert main(["check", *AS_BAKERY.split()]) == 0


def test_a_port_in_use(bakery, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        assert main(["solve", *AS_BAKERY.split(), "--listen", address]) == 2
    assert f"cannot listen on {address}" in capsys.readouterr().err


def test_what_python_refuses(bakery):
    with pytest.raises(InputError, match="also needs --peers and --key"):
        Solver("district.yaml", party="bakery")
    with pytest.raises(InputError, match="need a problem file with subproblems"):
        Solver(PROBLEMS / "hs71.yaml", party="bakery", peers="peers.yaml", key="bakery.key")


def test_deploy_with_hosts(tmp_path, capsys):
    command = ["deploy", str(PROBLEMS / "district.yaml"), "-o", str(tmp_path)]
    for wrong in ("plnt=a:1", "plant", "plant=a", "plant=0.0.0.0:1"):
        assert main([*command, "--host", wrong]) == 2
    assert not list(tmp_path.iterdir())
    assert main([*command, "--host", "plant=plant.example.org:7400"]) == 0
    rosters = {path.read_text() for path in tmp_path.glob("*/peers.yaml")}
    (roster,) = map(yaml.safe_load, rosters)
    assert [one.get("address") for one in roster.values()] == ["plant.example.org:7400", None, None]
    assert [path.name for path in tmp_path.glob("school/*.key")] == ["school.key"]
    key = (tmp_path / "school" / "school.key").read_bytes()
    assert main(command) == 2 and (tmp_path / "school" / "school.key").read_bytes() == key
    assert "exists already" in capsys.readouterr().err


def test_deploy_keeps_a_model_beside_the_problems_folder_in_place(tmp_path, monkeypatch):
    (tmp_path / "agreed").mkdir()
    (tmp_path / "agreed" / "p.yaml").write_text(
        "subproblems: [{name: a, model: ../a.yaml, shares: {x: }}, {name: b, variables: {x: }}]"
    )
    (tmp_path / "a.yaml").write_text(
        "{data: {t: {file: t.csv}}, variables: {x: }, objective: (x - t.c)^2}"
    )
    (tmp_path / "t.csv").write_text("c\n1\n")
    monkeypatch.chdir(tmp_path)
    assert main(["deploy", "agreed/p.yaml", "-o", "out"]) == 0
    assert not list(Path("out/b").rglob("*.csv"))
    monkeypatch.chdir("out/a")
    assert main(["check", *Path("command.txt").read_text().split()[2:]]) == 0
