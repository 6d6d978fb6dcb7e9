"""Solves every .nl file in a folder, each in a process of its own, and counts the outcomes.

    python tests/benchmarks/nl_folder.py FOLDER [--jobs N] [--csv FILE] [-- FLAGS OF SOLVE]

Ends with 1 if a file was refused, or a run crashed or hung; not converging is only counted.
"""

import argparse
import csv
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from aladin_cli import read_results
from aladin_cli.cli.exit_codes import ExitCode

COLUMNS = {
    "model": "<24",
    "status": "<15",
    "variables": ">9",
    "subproblems": ">11",
    "coupling_rows": ">13",
    "iterations": ">10",
    "objective": ">16",
    "seconds": ">8",
    "message": "",
}
FAULTS = ("refused", "crashed", "hung")
PATIENCE = 3
"""A run counts as hung after this many times its time limit, which does not cover start-up."""
START_SECONDS = 30


def run(path, seconds, flags):
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch) / "results.npz"
        command = [sys.executable, "-m", "aladin_cli", "solve", str(path), "-q", "-o", str(output)]
        try:
            ended = subprocess.run(
                [*command, "--set", f"time_limit={seconds}", *flags],
                capture_output=True,
                text=True,
                timeout=PATIENCE * seconds + START_SECONDS,
            )
        except subprocess.TimeoutExpired:
            return {"model": path.stem, "status": "hung"}
        if not output.exists():
            status = "refused" if ended.returncode == ExitCode.BAD_INPUT else "crashed"
            return {"model": path.stem, "status": status, "message": " ".join(ended.stderr.split())}
        result = read_results(output).result
    return {
        "model": path.stem,
        "status": str(result.status),
        **{name: result.problem[name] for name in ("variables", "subproblems", "coupling_rows")},
        "iterations": result.iterations,
        "objective": f"{result.objective:.9g}",
        "seconds": f"{result.timing['total']:.2f}",
        "message": "" if result.converged else result.message,
    }


def line(row):
    return " ".join(format(row.get(name, ""), style) for name, style in COLUMNS.items()).rstrip()


def main(words):
    own = words.index("--") if "--" in words else len(words)
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--jobs", type=int, default=1, help="runs at a time")
    parser.add_argument("--seconds", type=float, default=60, help="the time limit of each")
    parser.add_argument("--csv", type=Path, help="also write the table here")
    arguments = parser.parse_args(words[:own])
    paths = sorted(arguments.folder.rglob("*.[nN][lL]"))
    if not paths:
        parser.error(f"there are no .nl files in {arguments.folder}")
    print(line({name: name for name in COLUMNS}))
    rows = []
    with ThreadPoolExecutor(arguments.jobs) as pool:
        for row in pool.map(lambda path: run(path, arguments.seconds, words[own + 1 :]), paths):
            print(line(row), flush=True)
            rows.append(row)
    if arguments.csv:
        with arguments.csv.open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, COLUMNS)
            writer.writeheader()
            writer.writerows(rows)
    counts = Counter(row["status"] for row in rows)
    print(f"{len(rows)} models:", ", ".join(f"{n} {status}" for status, n in counts.most_common()))
    return int(any(counts[fault] for fault in FAULTS))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
