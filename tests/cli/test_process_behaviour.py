"""What only a real process shows: imports, signals and pipes; and how errors end it."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from aladin_cli.cli import job

ALADIN = [sys.executable, "-m", "aladin_cli"]


def after_running(arguments, expression):
    """The value of an expression in a fresh process that has run the command."""
    script = (
        "import json, os, sys; from aladin_cli.cli import main; "
        f"assert main({arguments!r}) == 0; print(json.dumps({expression}))"
    )
    environment = {k: v for k, v in os.environ.items() if not k.endswith("_NUM_THREADS")}
    output = subprocess.check_output([sys.executable, "-c", script], env=environment)
    return json.loads(output.splitlines()[-1])


def test_help_imports_nothing_heavy():
    modules = after_running(["--help"], "list(sys.modules)")
    assert {"casadi", "scipy", "numpy", "pydantic"}.isdisjoint(modules)


def test_a_piped_solve_draws_nothing_and_uses_one_blas_thread():
    expression = "[list(sys.modules), os.environ['OPENBLAS_NUM_THREADS']]"
    modules, threads = after_running(["solve", "tutorial.yaml"], expression)
    assert {"rich", "matplotlib", "aladin_cli.reporting.pictures"}.isdisjoint(modules)
    assert threads == "1"


def test_a_closed_pipe_loses_neither_results_nor_exit_code():
    reader, writer = os.pipe()
    os.close(reader)
    code = subprocess.call([*ALADIN, "solve", "tutorial.yaml"], stdout=writer, stderr=writer)
    os.close(writer)
    assert (code, json.loads(Path("results.json").read_bytes())["status"]) == (0, "converged")


def test_ctrl_c_while_iterating_keeps_the_results_so_far():
    endless = [
        "--set",
        "run_all_iterations=true",
        "--max-iter",
        "1000000",
        "--set",
        "time_limit=60",
    ]
    command = [*ALADIN, "solve", "tutorial.yaml", *endless]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        assert process.stderr.readline().startswith(b"Solving")
        process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert json.loads(Path("results.json").read_bytes())["status"] == "interrupted"


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [
        (KeyboardInterrupt(), 130, ""),
        (RuntimeError("Error in Function::call\nKeyboardInterrupt"), 130, ""),
        (ValueError("two\nlines"), 1, "error: unexpected ValueError: two lines"),
    ],
)
def test_a_failure_while_loading_has_no_traceback(aladin, monkeypatch, error, code, message):
    def load(path, data, subproblems):
        raise error

    monkeypatch.setattr(job, "load", load)
    ended = aladin("solve tutorial.yaml")
    assert ended.code == code
    assert ended.err.startswith(message)
    assert ended.err.count("\n") <= 1
    assert not Path("results.json").exists()
