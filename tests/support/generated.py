"""Generating, building and running C code, for the tests and the benchmark."""

import csv
import io
import shutil
import subprocess
from pathlib import Path

import pytest

from aladin_cli.cli import main

STRICT = "-std=c99 -Wall -Wextra -pedantic -Werror"
SANITIZED = "-fsanitize=address,undefined -fno-sanitize-recover=all"


def needs(*tools):
    missing = [tool for tool in tools if not shutil.which(tool)]
    return pytest.mark.skipif(bool(missing), reason=f"needs {', '.join(missing)}")


def output_of(*command, folder=None):
    done = subprocess.run(
        list(map(str, command)), cwd=folder, capture_output=True, encoding="utf-8", timeout=120
    )
    assert done.returncode == 0 and not done.stderr, done.stderr
    return done.stdout


def generate(file, folder, *flags):
    assert main(["generate", str(file), "-o", str(folder), *map(str, flags)]) == 0
    return Path(folder)


def library_sources(folder):
    return sorted(one.name for one in folder.glob("*.c") if one.stem not in ("simulate", "plant"))


def build(folder, program, *sources, flags=SANITIZED):
    """With the library, and without any warning."""
    arguments = *f"{STRICT} {flags}".split(), "-I.", *sources, *library_sources(folder)
    output_of("cc", *arguments, "-o", program, "-lm", folder=folder)
    return folder / program


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def simulated(folder):
    return rows_of(output_of(build(folder, "simulate", "simulate.c", "plant.c")))


def column(rows, name):
    return [float(row[name]) for row in rows]
