"""Times opf118 among four parties behind a known delay, and holds `round_trips` to the clock.

    python tests/benchmarks/latency.py [ALGORITHM ...] [--round-trips MS ...]

Only the first party listens. The others reach it on loopback, through a forwarder that delays.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from harness import header, row

sys.path.append(str(Path(__file__).parents[1] / "support"))
import parties as deployment
from places import PROBLEMS

ALGORITHMS = ("aladin", "dip", "admm", "bilevel-cg", "bilevel-admm", "aladin-alpha")
deployment.TIMEOUT = 600


def timed(algorithm, milliseconds):
    """The seconds from the parties' start to their end, and the first one's results."""
    with tempfile.TemporaryDirectory() as folder:
        parties = deployment.Parties(PROBLEMS / "opf118.yaml", folder, only_first_listens=True)
        first, flags = parties.all[0], f"--algo {algorithm} --quiet"
        forwarder = deployment.Forwarder(parties.port(first.name), delay=milliseconds / 2000)
        try:
            first.start(f"{flags} --listen 127.0.0.1:{forwarder.target}")
            began = time.perf_counter()
            parties.start(flags, but=[first.name])
            assert not any(parties.finish()), first.log
            return time.perf_counter() - began, first.results
        finally:
            parties.stop()
            forwarder.close()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("algorithms", nargs="*", default=ALGORITHMS)
    parser.add_argument("--round-trips", nargs="+", type=float, default=[0, 2, 20, 100])
    given = parser.parse_args()
    delays = given.round_trips
    header("algorithm", "iterations", "round trips", *(f"{ms:g} ms" for ms in delays), "clocked")
    for algorithm in given.algorithms:
        seconds, (results, *_) = zip(*(timed(algorithm, ms) for ms in delays), strict=True)
        # At short delays computing hides some of the waiting, so the two longest give the slope.
        clocked = 1000 * (seconds[-1] - seconds[-2]) / (delays[-1] - delays[-2])
        counts = results["iterations"], results["communication"]["round_trips"]
        row(algorithm, *map(str, counts), *(f"{one:.1f}" for one in seconds), f"{clocked:.0f}")


if __name__ == "__main__":
    main()
