import os
import shlex
import signal
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from launching import PROBLEMS, Launch, mpiexec, stop
from ranks import Ranks


@pytest.fixture(scope="session")
def ranks_of():
    """The processes of a back end, started on first use and kept for all tests."""
    made = []

    @cache
    def make(back_end, size):
        made.append(Ranks(back_end, size))
        return made[-1]

    yield make
    for one in made:
        one.close()


@pytest.fixture
def launch(tmp_path, monkeypatch):
    """Starts `aladin ARGUMENTS`, or a script, in a folder that has the bundled problems."""
    monkeypatch.chdir(tmp_path)
    Path("problems").symlink_to(PROBLEMS)
    started = []

    def start(arguments, ranks=0, script=None):
        program = [sys.executable, *([script] if script else ["-m", "aladin_cli"])]
        launcher = mpiexec(ranks) if ranks else []
        started.append(Launch([*launcher, *program, *shlex.split(arguments)], Path(scratch)))
        return started[-1]

    # Not under tmp_path, which may be too long for a socket's address.
    with TemporaryDirectory() as scratch:
        yield start
        for one in started:
            stop(one.process)
            for number in one.living():
                with suppress(ProcessLookupError):
                    os.kill(number, signal.SIGKILL)
