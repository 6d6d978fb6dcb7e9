"""Late, differing, strange, malformed, cut off, silent and dead parties."""

import json
import re
import signal
import socket
import sys
import time
from collections import deque
from functools import partial

import numpy as np
import pytest
from parties import Forwarder, Parties, at_iteration, pause_until, raise_signal, wait_until
from places import PROBLEMS
from pytest import approx

from aladin_cli.network.parties import streams, wire
from aladin_cli.solving.parties import terms

DISTRICT = approx(196.530255, abs=1e-4)
needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="stops and kills by signals")


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def test_the_coordinator_may_come_last(deployed):
    parties = deployed("district")
    parties.start("--transcript sent.jsonl", but=["plant"])
    for name in ("bakery", "school"):
        sent = parties[name].folder / "sent.jsonl"
        wait_until(lambda sent=sent: sent.exists() and "gather" in sent.read_text(), "it waits")
    parties["plant"].start()
    assert parties.finish() == [0] * 3
    assert parties["school"].results["objective"] == DISTRICT


def test_a_party_that_never_comes_is_named(deployed):
    parties = deployed("district")
    parties["bakery"].start()
    parties["plant"].start("--wait 1.5")
    for name in ("plant", "bakery"):
        assert parties[name].finish() == 1
        results = parties[name].results
        assert results["status"] == "failed"
        assert "Party 'school' has not come within 1.5 s" in results["message"]


def other_release():
    terms.__version__ = "9.1"


def other_format():
    wire.VERSION = 2


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"edit": ("district.yaml", "<= 5", "<= 6")}, "'coupling' in the problem file"),
        ({"flags": "--tol 1e-8"}, "the option tolerance (1e-0"),
        ({"flags": "--algo admm"}, "the option algorithm"),
        ({"edit": ("peers.yaml", r'(school: .*), address: ".*"', r"\1")}, "the roster"),
        ({"prepare": other_release}, "the version of aladin ("),
        ({"prepare": other_format}, "an incompatible version"),
    ],
    ids=["file", "option", "algorithm", "roster", "release", "format"],
)
def test_a_difference_ends_all_and_is_named(deployed, change, named):
    parties = deployed("district")
    if "edit" in change:
        parties["bakery"].edit(*change["edit"])
    parties["bakery"].start(change.get("flags", ""), prepare=change.get("prepare"))
    parties["plant"].start()
    assert parties["bakery"].finish() == 2
    parties["school"].start()  # the coordinator stays to tell one that comes late
    assert parties.finish() == [2] * 3
    for one in parties:
        assert named in one.log and not (one.folder / "results.json").exists()


def test_comments_and_line_ends_are_no_difference(deployed):
    parties = deployed("tutorial")
    path = parties["right"].folder / "tutorial.yaml"
    path.write_bytes(b"# ours\r\n" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert parties.solve()[0]["status"] == "converged"


def test_strangers_are_dropped_and_logged(deployed, tmp_path):
    parties = deployed("district", only_first_listens=True)
    plant, port = parties["plant"], parties.port("plant")
    plant.start(prepare=partial(at_iteration, 2, partial(pause_until, "go")))
    parties.start(but=["plant"])
    wait_until((plant.folder / "go.reached").exists, "the solve has begun")
    with socket.create_connection(("127.0.0.1", port)) as link:
        link.sendall(b"GET / HTTP/1.0\r\n\r\n" * 9)
        wait_until(lambda: "proved no known key" in plant.log, "it is logged")
    # This one knows the coordinator's public key and address, and calls itself the bakery.
    stranger = Parties(PROBLEMS / "district.yaml", tmp_path / "strangers", True)["bakery"]
    own_line = (plant.folder / "peers.yaml").read_text().splitlines()[0]
    stranger.edit("peers.yaml", "plant: .*", own_line)
    stranger.start()
    assert stranger.finish() == 2
    assert "party 'plant' does not have the key of 'bakery' on its roster" in stranger.log
    (plant.folder / "go").touch()
    assert parties.finish() == [0] * 3
    assert "dropped a stranger from 127.0.0.1, whose key is not listed: pub-" in plant.log
    assert plant.results["objective"] == DISTRICT


def test_a_key_is_good_only_under_its_own_name(deployed):
    parties = deployed("district")
    parties["bakery"].start(f"--key {parties['school'].folder}/school.key")
    assert parties["bakery"].finish() == 2
    assert "It is that of party 'school'." in parties["bakery"].log


def send_instead(damage):
    """Damages the next array that is sent."""
    original = streams.Streams.send

    def send(self, stream, kind, content, epoch=0):
        if isinstance(content, np.ndarray):
            streams.Streams.send = original
            return damage(partial(original, self, stream), kind, content, epoch)
        return original(self, stream, kind, content, epoch)

    streams.Streams.send = send


def too_short(send, kind, content, epoch):
    send(kind, content[:1], epoch)


def a_matrix(send, kind, content, epoch):
    send(kind, content[:, None], epoch)


def out_of_turn(send, kind, content, epoch):
    send(wire.Kind.SCATTER, content, epoch)


def a_pickle(send, kind, content, epoch):
    original, wire.encode = wire.encode, lambda _: b"cos\nmkdir\n(S'unpickled'\ntR."
    send(kind, content, epoch)
    wire.encode = original


def assert_kept_their_iterates(parties, culprit, cause, iterations):
    for one in parties:
        if one.name != culprit:
            assert one.finish() == 1
            results = one.results
            assert results["status"] == "failed"
            assert f"Party '{culprit}' {cause}" in results["message"]
            assert results["iterations"] in (iterations, iterations + 1)
            assert results["objective"] == results["history"]["objective"][-1]
            own = np.hstack([*results["solution"][one.name].values()]).astype(float)
            assert np.isfinite(own).all()


@pytest.mark.parametrize("damage", [too_short, a_matrix, out_of_turn, a_pickle])
def test_a_malformed_message_is_its_senders_failure(deployed, damage):
    parties = deployed("district")
    parties["school"].start(prepare=partial(at_iteration, 3, partial(send_instead, damage)))
    parties.start(but=["school"])
    assert_kept_their_iterates(parties, "school", "sent a malformed message", 3)
    assert parties["school"].finish() == 1
    assert not list(parties["plant"].folder.parent.rglob("unpickled"))


def test_a_dropped_link_reconnects(deployed):
    parties = deployed("district", only_first_listens=True)
    plant, forwarder = parties["plant"], Forwarder(parties.port("plant"))
    try:
        pause = partial(at_iteration, 4, partial(pause_until, "go"))
        plant.start(f"--listen 127.0.0.1:{forwarder.target} --wait 6", prepare=pause)
        parties.start("--wait 6", but=["plant"])
        wait_until((plant.folder / "go.reached").exists, "the solve has begun")
        forwarder.cut()
        (plant.folder / "go").touch()  # what it sends now is lost
        wait_until(lambda: re.search(r"\n +5 ", plant.log), "it has gone on")
        forwarder.is_open = True
        assert parties.finish() == [0] * 3
    finally:
        forwarder.close()
    assert [one.results["objective"] for one in parties] == [DISTRICT] * 3


def test_neighbours_that_cannot_reach_each_other_go_through_the_coordinator(deployed):
    parties = deployed("district")
    parties["bakery"].edit("peers.yaml", r'(school: .*:)\d+"', r'\g<1>1"')
    parties["school"].edit("peers.yaml", r'(bakery: .*:)\d+"', r'\g<1>1"')
    assert parties.solve("--wait 4 --transcript sent.jsonl")[2]["objective"] == DISTRICT
    assert [one for one in parties["school"].transcript if one["to"] == "bakery"][-2][
        "via"
    ] == "plant"


@needs_signals
@pytest.mark.parametrize(
    ("victim", "number", "algorithm"),
    [
        ("bakery", "SIGKILL", "aladin"),
        ("plant", "SIGKILL", "admm"),
        ("school", "SIGSTOP", "aladin"),
    ],
)
def test_after_a_death_or_silence_each_resumes_from_its_own_file(
    deployed, victim, number, algorithm
):
    parties, flags = deployed("district"), f"--algo {algorithm} --checkpoint saved.json"
    end = partial(at_iteration, 6, partial(raise_signal, getattr(signal, number)))
    parties[victim].start(flags, prepare=end)
    wait_until(lambda: is_listening(parties.port(victim)), "it is there")
    parties.start(f"{flags} --wait 2", but=[victim])
    assert_kept_their_iterates(parties, victim, "has been silent for 2 s", 6)
    parties.stop()
    saved = json.loads((parties[victim].folder / "saved.json").read_bytes())
    assert [*saved["solution"]] == [victim]
    parties[victim].start(f"{flags} --resume saved.json")
    parties.start(f"{flags} --resume results.json", but=[victim])
    assert parties.finish() == [0] * 3
    for one in parties:
        assert one.results["objective"] == DISTRICT
        assert one.results["history"]["objective"][0] == saved["history"]["objective"][0]
    assert len({one.results["iterations"] for one in parties}) == 1


def test_one_that_resumes_alone_is_told_so_and_loses_nothing(deployed):
    parties = deployed("tutorial")
    parties.start("--max-iter 2")
    assert parties.finish() == [1, 1]
    before = parties["left"].results
    parties["left"].start("--resume results.json --wait 0.2")
    assert parties["left"].finish() == 1
    assert parties["left"].results["solution"] == before["solution"]
    parties["left"].start("--resume results.json")
    parties["right"].start()
    assert parties.finish() == [2, 2]
    assert "how they start (--resume against cold)" in parties["right"].log


def fail_privately():
    raise ZeroDivisionError("the room is 21.5 degrees")


@pytest.mark.parametrize(
    ("action", "code", "cause"),
    [(raise_signal, 130, "has been interrupted"), (fail_privately, 1, "has failed with an error")],
)
def test_a_party_that_stops_says_so_and_no_more(deployed, action, code, cause):
    parties = deployed("district")
    parties["school"].start("--transcript sent.jsonl", prepare=partial(at_iteration, 3, action))
    parties.start(but=["school"])
    assert_kept_their_iterates(parties, "school", cause, 3)
    assert parties["school"].finish() == code
    assert parties["school"].results["solution"]["school"]
    assert "room" not in json.dumps(parties["school"].transcript) + parties["plant"].log


@pytest.mark.parametrize(
    ("old", "new", "status"),
    [
        pytest.param(
            r"heat\[3:5\] >= 2.2", "heat[3:5] >= 22.75", "infeasible", marks=pytest.mark.slow
        ),
        (r"heat\[0\] == 1", "heat[0] == 1\n  - heat[0] >= 22.75", "infeasible"),
        (r"objective: ", "objective: log(heat[2] - 22.75) + ", "failed"),
    ],
)
def test_a_verdict_names_a_private_row_only_to_its_owner(deployed, old, new, status):
    parties = deployed("district")
    parties["bakery"].edit("district/bakery.yaml", old, new)
    parties.start("--transcript sent.jsonl")
    assert parties.finish() == [1] * 3
    assert {one.results["status"] for one in parties} == {status}
    assert re.search("heat|objective of subproblem 'bakery'", parties["bakery"].results["message"])
    for name in ("plant", "school"):
        assert "party 'bakery'" in parties[name].results["message"]
        assert not re.search(r"heat|22\.75", parties[name].log)
    assert "heat" not in json.dumps(parties["bakery"].transcript)


class DawdlingQueue(deque):
    """Gives the streams' thread the time to take an acknowledgement in the midst of a loop."""

    def __iter__(self):
        for item in super().__iter__():
            time.sleep(0.03)
            yield item


def dawdle():
    original = streams.Stream.__init__

    def init(self, *arguments):
        original(self, *arguments, unacknowledged=DawdlingQueue())

    streams.Stream.__init__ = init


def test_an_acknowledgement_may_come_while_a_party_takes_its_leave(deployed):
    parties = deployed("district")
    parties["bakery"].start(prepare=dawdle)
    parties.start(but=["bakery"])
    assert parties.finish() == [0] * 3
