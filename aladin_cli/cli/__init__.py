"""The `aladin` command. Modules here import the solver inside functions, so `--help` is quick."""

import os
import sys
from collections.abc import Sequence

from aladin_cli.cli.exit_codes import ExitCode, is_interrupt
from aladin_cli.cli.startup import lasting_imports, prepare_environment


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs one command and returns its exit code."""
    prepare_environment()
    words = sys.argv[1:] if arguments is None else list(arguments)
    try:
        # These follow the conventions of AMPL's solvers, which are not those of a command.
        if _follows_ampl(words):
            with lasting_imports():
                from aladin_cli.cli.ampl_solver import list_options, solve_stub

            return list_options() if words == ["-="] else solve_stub(words)
        # Imported here, so that Ctrl-C during start-up ends as quietly as any other.
        with lasting_imports():
            from aladin_cli.cli.app import app

        app(arguments, prog_name="aladin")
    except SystemExit as stop:
        return int(stop.code or 0)
    except (KeyboardInterrupt, Exception) as error:
        return ExitCode.INTERRUPTED if is_interrupt(error) else _explain(error)
    return ExitCode.SUCCESS


def _follows_ampl(words: Sequence[str]) -> bool:
    has_wantsol = any(word.partition("=")[0] == "wantsol" for word in words[1:])
    is_for_stub = "-s" in words[:2] or has_wantsol
    names_stub = any(os.path.isfile(word + end) for word in words[:2] for end in ("", ".nl"))
    return (
        "-AMPL" in words or words == ["-="] or words[:1] == ["-s"] or (is_for_stub and names_stub)
    )


def _explain(error: BaseException) -> ExitCode:
    from aladin_cli.core.errors import InputError, ProcessFailure, summary
    from aladin_cli.reporting.text import tell

    if isinstance(error, InputError | ProcessFailure):
        tell(f"error: {error}")
        return ExitCode.BAD_INPUT if isinstance(error, InputError) else ExitCode.NOT_CONVERGED
    if os.environ.get("ALADIN_TRACEBACK"):
        raise error
    tell(f"error: unexpected {summary(error)} (ALADIN_TRACEBACK=1 shows where)")
    return ExitCode.NOT_CONVERGED
