"""Starts real processes, and finds those that they leave behind."""

import importlib.util
import os
import shutil
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path

import pytest

TIMEOUT = 90
HERE = Path(__file__).parent
PROBLEMS = HERE.parents[1] / "problems"
_SEARCH_PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
ENVIRONMENT = os.environ | {
    "PATH": _SEARCH_PATH,
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    # Open MPI refuses more ranks than cores otherwise.
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="finds processes in /proc")


def mpiexec(ranks):
    launcher = shutil.which("mpiexec", path=_SEARCH_PATH)
    if not launcher or not importlib.util.find_spec("mpi4py"):
        pytest.skip("needs the mpi extra")
    return [launcher, "-n", str(ranks)]


def stop(process):
    """Asks first, since mpiexec then ends its ranks."""
    process.terminate()
    with suppress(subprocess.TimeoutExpired):
        process.wait(5)
    process.kill()
    process.wait(TIMEOUT)


def wait_until(condition, what):
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline, f"timed out waiting until {what}"
        time.sleep(0.02)


class Launch:
    """A command and its descendants, run in the test's own working directory."""

    def __init__(self, command, scratch):
        self.scratch, self._folder, mark = scratch, Path.cwd(), uuid.uuid4().hex
        environment = ENVIRONMENT | {"TMPDIR": str(scratch)}
        self._out, self._err = (Path(f"{mark}.{name}").absolute() for name in ("out", "err"))
        with self._out.open("w") as out, self._err.open("w") as err:
            self.process = subprocess.Popen(
                [str(word) for word in command],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                start_new_session=True,
            )

    def living(self):
        """No other process works in the test's folder."""
        found = []
        for path in Path("/proc").glob("[0-9]*/cwd"):
            with suppress(OSError):
                if path.readlink() == self._folder and int(path.parent.name) != os.getpid():
                    found.append(int(path.parent.name))
        return sorted(found)

    def wait_for(self, path):
        wait_until(lambda: Path(path).exists() or self.process.poll() is not None, f"{path} exists")
        assert self.process.poll() is None, self._err.read_text()

    def finish(self):
        """The exit code, once no process and no socket is left."""
        code = self.process.wait(TIMEOUT)
        wait_until(lambda: not self.living(), "no orphan is left")
        self.out, self.err = self._out.read_text(), self._err.read_text()
        assert not list(self.scratch.glob("aladin-*"))
        assert "Traceback" not in self.err
        return code
