"""The `aladin` command. Modules here import the solver inside functions, so `--help` is quick."""

from __future__ import annotations

import os
from collections.abc import Sequence

from aladin_cli.cli.exit_codes import ExitCode, is_interrupt
from aladin_cli.errors import InputError
from aladin_cli.reporting.text import tell

_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs one command and returns its exit code."""
    # BLAS threads slow our small blocks and fight with workers. They are fixed when NumPy loads.
    if not any(variable in os.environ for variable in _THREAD_VARIABLES):
        os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    try:
        from aladin_cli.cli.app import app

        app(arguments, prog_name="aladin")
    except SystemExit as stop:
        return int(stop.code or 0)
    except InputError as error:
        tell(f"error: {error}")
        return ExitCode.BAD_INPUT
    except (KeyboardInterrupt, Exception) as error:
        if is_interrupt(error):
            return ExitCode.INTERRUPTED
        if os.environ.get("ALADIN_TRACEBACK"):
            raise
        cause = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
        tell(f"error: unexpected {cause} (ALADIN_TRACEBACK=1 shows where)")
        return ExitCode.NOT_CONVERGED
    return ExitCode.SUCCESS
