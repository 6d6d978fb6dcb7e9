"""What was released stays. Additions pass; removals, reorderings and new demands fail."""

import json
from pathlib import Path

import pytest
import surface
from pytest import approx

RELEASES = {
    path.parent.name: json.loads(path.read_bytes())
    for path in sorted(Path(__file__).parent.glob("*/surface.json"))
}

each_release = pytest.mark.parametrize("released", RELEASES.values(), ids=list(RELEASES))


def breaches(old, new):
    """The released arguments that a caller can no longer give as before, and new required ones."""

    def serves(now, before):
        return now in (before, before + "=")

    positional, every = new["positional"], new["positional"] + new["keyword"]
    moved = [
        name
        for place, name in enumerate(old["positional"])
        if place >= len(positional) or not serves(positional[place], name)
    ]
    lost = [name for name in old["keyword"] if not any(serves(now, name) for now in every)]
    known = old["positional"] + old["keyword"]
    demanded = [name for name in every if name not in known and not {"=", "*"} & set(name)]
    return moved + lost + demanded


@pytest.mark.parametrize(
    ("positional", "keyword", "passes"),
    [
        ("a b= new=", "c= other=", True),
        ("a= b= c=", "", True),
        ("b= a", "c=", False),
        ("a new= b=", "c=", False),
        ("a b", "c=", False),
        ("a", "b= c=", False),
        ("a b=", "", False),
        ("a b=", "c= new", False),
    ],
)
def test_the_guard_tells_additions_from_breaches(positional, keyword, passes):
    old = {"positional": ["a", "b="], "keyword": ["c="]}
    new = {"positional": positional.split(), "keyword": keyword.split()}
    assert (breaches(old, new) == []) is passes


def test_the_releases_are_found():
    assert {"format-1", "ea6c296"} <= set(RELEASES)


@each_release
def test_no_name_is_gone(released):
    now = surface.names()
    gone = {kind: set(names) - set(now[kind]) for kind, names in released["names"].items()}
    assert {kind: names for kind, names in gone.items() if names} == {}


@each_release
def test_functions_and_commands_take_their_released_arguments(released):
    now = surface.callables() | surface.commands()
    found = {
        name: breaches(old, now[name]) if name in now else ["is gone"]
        for name, old in released["signatures"].items()
    }
    assert {name: faults for name, faults in found.items() if faults} == {}


@pytest.mark.parametrize(
    ("release", "name"),
    [(release, name) for release in RELEASES for name in RELEASES[release]["fingerprints"]],
)
def test_an_unchanged_problem_keeps_its_fingerprint(release, name):
    now, released = surface.fingerprint(name), RELEASES[release]["fingerprints"][name]
    assert now["structure"] == released["structure"]
    # The least rounding that --resume forgives.
    assert now["functions"] == approx(released["functions"], abs=1e-10, rel=0)
