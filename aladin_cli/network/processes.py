"""Child processes. This imports nothing heavy, so they can start before the parent has loaded."""

from __future__ import annotations

import subprocess
from contextlib import suppress

Process = subprocess.Popen[bytes]


def end(process: Process) -> None:
    with suppress(BrokenPipeError), process:
        process.kill()
