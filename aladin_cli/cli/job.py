"""The steps that the solving commands share: load and check, solve, write and report."""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from aladin_cli.cli.checkpoints import CheckpointWriter
from aladin_cli.cli.flags import SolveFlags, data_overrides, note_idle_split
from aladin_cli.cli.party_flags import PartyFlags
from aladin_cli.core.errors import InputError, Location
from aladin_cli.core.options import OptionLayer, Options, resolve_options
from aladin_cli.core.result import Result
from aladin_cli.formats.kinds import is_case_file
from aladin_cli.formats.safe_output import check_output
from aladin_cli.inputs.ampl.names import name_files
from aladin_cli.inputs.load import is_nl_file, load
from aladin_cli.inputs.models.shared_file import input_files
from aladin_cli.reporting.overview import format_results, violation_warnings
from aladin_cli.reporting.progress import progress_display, step_display
from aladin_cli.reporting.text import show, tell
from aladin_cli.results.file import Kind, check_results_path, read_results, write_results
from aladin_cli.solving.processes.interrupts import deferred_interrupts
from aladin_cli.solving.solver import Solver


class Job:
    """One call of a solving command. Making it finds bad flags, files and output paths."""

    def __init__(
        self,
        file: Path,
        flags: SolveFlags,
        default_output: str,
        shared_flags: bool = False,
        other_inputs: Sequence[Path] = (),
        party_flags: PartyFlags | None = None,
    ) -> None:
        self.flags = flags
        self._party = party = party_flags or PartyFlags()
        self.layers = flags.option_layers(shared_flags)
        self.output = flags.output or Path(default_output)
        self.plot: Path | None = None
        # The warm start is left out: continuing a results file in place is what one wants.
        self.inputs = [file, *filter(None, [flags.config, party.peers, party.key]), *other_inputs]
        check_results_path(self.output, self.inputs)
        self.warm_start = read_results(flags.warm_start).result if flags.warm_start else None

        started, membership = time.perf_counter(), party.membership()
        self.problem = load(
            file, data_overrides(flags.data), membership.runs if membership else None
        )
        self._unreported_loading_time = time.perf_counter() - started
        self.parameters = flags.parameters(self.problem)
        note_idle_split(self.problem, self.layers)
        self.inputs += input_files(self.problem)
        if is_nl_file(file):
            self.inputs += name_files(file)
        # The description of a foreign file holds the notes on how it was read.
        has_notes = is_nl_file(file) or is_case_file(file)
        if has_notes and self.problem.description:
            self.note(self.problem.description)
        check_results_path(self.output, self.inputs)
        self.protect([*self.inputs, self.output, *filter(None, [flags.warm_start])])

    def protect(self, files: Iterable[Path]) -> None:
        """Raises InputError if the transcript would be written over one of these."""
        if transcript := self._party.transcript:
            check_output(transcript, files := list(files))
            if transcript.resolve() in map(Path.resolve, files):
                cause = f"{transcript} is needed for something else"
                raise InputError(cause, "Choose another path.", Location("--transcript"))

    def options(self, layers: Sequence[OptionLayer]) -> Options:
        """The problem file's options, overridden by `layers`."""
        return resolve_options([self.problem.options, *layers])

    def solver(self, compiled: bool = False) -> Solver:
        """A solver with the flags' options."""
        self.plan_plot(self.options(self.layers).plot)
        return Solver(self.problem, *self.layers, compiled=compiled, **self._party.given())

    def note(self, text: str) -> None:
        """Prints on standard error, unless --quiet is given."""
        if not self.flags.quiet:
            tell(text)

    def plan_plot(self, option: str | None) -> None:
        """Checks now that `finish` can draw what the option `plot` and --show ask for."""
        if option:
            from aladin_cli.reporting.pictures import check_plot_path, check_shown

            self.plot = Path(option)
            check_plot_path(self.plot, self.inputs)
            check_shown(self.problem, self.flags.show or ())
        elif self.flags.show:
            remedy = "Add --plot FILE."
            raise InputError("there is no picture to show it in", remedy, Location("--show"))

    def solve(self, solver: Solver, checkpoint: Path | None, resume: Path | None) -> Result:
        """One solve with the flags' parameters and warm start, and with its progress shown."""
        earlier = read_results(resume).result if resume else None
        title = f"Solving {self.problem.name} with {solver.options.algorithm}"
        with progress_display(title, self.flags.quiet) as observer:
            result = solver.solve(
                parameters=self.parameters,
                warm_start=self.warm_start,
                observer=observer,
                checkpoint=CheckpointWriter(checkpoint) if checkpoint else None,
                resume=earlier,
            )
        self.count_loading_time([result])
        return result

    def step_observer(self, count: int) -> Callable[[Result], None]:
        """The `on_step` of a closed loop or a sweep of `count` steps, which shows progress."""
        show_step = step_display(count)

        def observe(result: Result) -> None:
            self.count_loading_time([result])
            if not self.flags.quiet:
                show_step(result)

        return observe

    def count_loading_time(self, results: Sequence[Result]) -> None:
        """Adds the time of reading the problem file to these results' set-up, at the first call."""
        for result, phase in itertools.product(results, ("setup", "total")):
            if phase in result.timing:
                result.timing[phase] += self._unreported_loading_time
        self._unreported_loading_time = 0.0

    def reference(self, tolerance: float) -> Result:
        """The central solution, free of the flags that were meant for another algorithm."""
        self.note(f"Solving {self.problem.name} with central, as the reference")
        with Solver(self.problem, algorithm="central", tolerance=tolerance) as solver:
            return solver.solve(parameters=self.parameters)

    def save(self, results: Sequence[Result], kind: Kind | None = None) -> None:
        with deferred_interrupts():
            write_results(self.output, results, kind)

    def save_early(self, results: Sequence[Result], kind: Kind | None = None) -> None:
        """Saves the results before work that might kill the process; `finish` saves them again."""
        # If the file still cannot be written then, that is reported.
        with suppress(InputError):
            self.save(results, kind)

    def finish(self, results: Sequence[Result], kind: Kind | None = None) -> None:
        """Draws, writes the results and prints the report; each even if the one before fails."""
        try:
            if self.plot:
                self.save_early(results, kind)
                self._draw(self.plot, results, kind)
        except Exception:
            tell(f"The plot {self.plot} could not be drawn; the cause follows the results.")
            raise
        finally:
            self._write_and_report(results, kind)
        if self.plot:
            self.note(f"Plot written to {self.plot}")

    def _draw(self, path: Path, results: Sequence[Result], kind: Kind | None) -> None:
        """Writes the plot, and adds its time to the last result, which is saved afterwards."""
        from aladin_cli.reporting.pictures import write_plot

        started = time.perf_counter()
        write_plot(path, results, kind, self.flags.show or ())
        seconds, timing = time.perf_counter() - started, results[-1].timing
        for phase in ("plot", "total"):
            if phase in timing:
                timing[phase] += seconds

    def _write_and_report(self, results: Sequence[Result], kind: Kind | None) -> None:
        try:
            self.save(results, kind)
        finally:
            if not self.flags.quiet:
                show(format_results(results, kind))
        for cause in dict.fromkeys(cause for result in results for cause in result.table_errors):
            tell(f"error: the solution is saved without its result tables: {cause}")
        for result in [result for result in results if result.record_errors][:1]:
            tell(f"error: step {result.label} is saved without a record: {result.record_errors[0]}")
        self.note(f"Results written to {self.output}")
        for warning in violation_warnings(results) if self.flags.quiet else ():
            tell(warning)
        for result in results:
            if self.flags.quiet and not result.accepted:
                tell(f"{result.label or result.algorithm}: {result.status}: {result.message}")
