"""`pyomo.environ.SolverFactory`: Pyomo's interface to AMPL solvers, without the process."""

from __future__ import annotations

import sys
from time import perf_counter
from typing import Any

from pyomo.common.errors import ApplicationError
from pyomo.solvers.plugins.solvers.ASL import ASL

from aladin_cli.cli.ampl_solver import solve_stub
from aladin_cli.cli.exit_codes import ExitCode
from aladin_cli.core.errors import InputError
from aladin_cli.pyomo.session import VERSION, Log, option_words


class ClassicInterface(ASL):
    def __init__(self, **arguments: Any) -> None:
        # A tool that asks for IPOPT may say where that is.
        arguments.pop("executable", None)
        super().__init__(**arguments | {"type": "aladin"})
        self._metasolver = False

    def _default_executable(self) -> str:
        return "aladin"

    def _get_version(self) -> tuple[int, ...]:
        return VERSION

    def create_command_line(self, executable: str, problem_files: list[str]) -> Any:
        self.options.solver = "aladin"
        try:
            return super().create_command_line(executable, problem_files)
        finally:
            del self.options["solver"]

    def _execute_command(self, _: Any) -> tuple[int, str]:
        log, began = Log([sys.stdout] if self._tee else []), perf_counter()
        words = option_words(self.options, self._timelimit)
        try:
            code = solve_stub([self._problem_files[0], "-AMPL", *words], log, bool(self._tee))
        except InputError as error:
            raise ApplicationError(f"aladin: {error}") from None
        if code is ExitCode.INTERRUPTED:
            raise KeyboardInterrupt
        self._last_solve_time = perf_counter() - began
        return 0, log.text
