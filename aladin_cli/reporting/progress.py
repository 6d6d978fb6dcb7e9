"""Progress on standard error: a live view on a terminal, plain lines anywhere else."""

from __future__ import annotations

import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from aladin_cli.core.result import Progress, Result
from aladin_cli.reporting.facts import is_long_loop, outcome
from aladin_cli.reporting.text import number, printable, tell

Observer = Callable[[Progress], None]

_ROW = "{:>6} {:>15} {:>10} {:>12} {:>10} {:>10} {:>8}"
_HEADER = _ROW.format(
    "iter", "objective", "violation", "stationarity", "local step", "coord step", "time[s]"
)
_LIVE_ROWS = 10
_EVERY_ITERATION_UNTIL = 50
_LONGEST_SILENCE = 10.0
_LINES_OF_A_LONG_LOOP = 10


def progress_display(title: str, quiet: bool = False) -> AbstractContextManager[Observer | None]:
    """A context that shows progress, and gives the observer to pass to a solve."""
    if quiet:
        return nullcontext()
    if sys.stderr and sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        return _live_view(title)
    return _plain_lines(title)


def step_display(count: int) -> Callable[[Result], None]:
    """Gives a function that prints a line for each of `count` steps, but few of a long loop's."""
    done, shown_at = 0, time.monotonic()

    def show_step(result: Result) -> None:
        nonlocal done, shown_at
        done += 1
        stride = -(-count // _LINES_OF_A_LONG_LOOP) if is_long_loop([result], count) else 1
        overdue = time.monotonic() - shown_at >= _LONGEST_SILENCE
        if done in (1, count) or done % stride == 0 or overdue or not result.accepted:
            line = outcome(result)
            if result.applied and not result.converged:
                line += f"; {result.applied.replace('_', ' ')} applied"
            tell(f"[{done}/{count}] step {result.label}: {line}")
            shown_at = time.monotonic()

    return show_step


def _row(progress: Progress) -> str:
    norms = (
        progress.violation,
        progress.stationarity,
        progress.local_step,
        progress.coordination_step,
    )
    return _ROW.format(
        progress.iteration,
        number(progress.objective),
        *(number(norm, ".2e") for norm in norms),
        number(progress.time, ".2f"),
    )


def _is_milestone(iteration: int) -> bool:
    """Whether to print an iteration: all to 50, every 10th to 500, every 100th to 5,000, ..."""
    stride = 1
    while iteration > stride * _EVERY_ITERATION_UNTIL:
        stride *= 10
    return iteration % stride == 0


@contextmanager
def _plain_lines(title: str) -> Iterator[Observer]:
    shown: Progress | None = None
    latest: Progress | None = None

    def observe(progress: Progress) -> None:
        nonlocal shown, latest
        latest = progress
        if shown is None:
            tell(f"{title}\n{_HEADER}")
        overdue = shown is None or progress.time - shown.time >= _LONGEST_SILENCE
        if overdue or _is_milestone(progress.iteration):
            tell(_row(progress))
            shown = progress

    yield observe
    if latest and latest is not shown:
        tell(_row(latest))


@contextmanager
def _live_view(title: str) -> Iterator[Observer]:
    from rich.console import Console, Group
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    recent: deque[Progress] = deque(maxlen=_LIVE_ROWS)
    spinner = Spinner("line", Text(printable(title), style="bold"))

    def view() -> Group:
        # Rich draws from its own thread, while the solver goes on appending.
        rows = [_row(progress) for progress in recent.copy()]
        lines = Text("\n".join([_HEADER, *rows]), no_wrap=True)
        return Group(spinner, lines) if rows else Group(spinner)

    console = Console(stderr=True)
    with Live(get_renderable=view, console=console, transient=True, redirect_stdout=False):
        yield recent.append
