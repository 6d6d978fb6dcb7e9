"""The .sol file, in which a solver answers AMPL, Pyomo or JuMP. It is always written as text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from aladin_cli.core.result import Status
from aladin_cli.formats.safe_output import atomic_output
from aladin_cli.inputs.ampl.header import Header

RESULT_CODES = {
    Status.CONVERGED: 0,
    Status.INFEASIBLE: 200,
    Status.DIVERGED: 300,
    Status.MAX_ITERATIONS: 400,
    Status.TIME_LIMIT: 401,
    Status.INTERRUPTED: 402,
    Status.FAILED: 500,
}
"""AMPL's `solve_result_num`, whose hundreds mean solved, infeasible, unbounded, limit, failure."""

_USUAL_OPTIONS = (1, 1, 0)
"""The options for a header without any: readers find the counts only after a list of options."""
_REAL_OF_VARIABLES = 4
"""The kind of a suffix that has a real number for variables."""


@dataclass(frozen=True)
class SolValues:
    primal: Sequence[float] = ()
    duals: Sequence[float] = ()
    suffixes: Mapping[str, Mapping[int, float]] = field(default_factory=dict)
    """By name, the values of some variables."""


def write_sol(
    path: Path,
    header: Header,
    message: str,
    status: Status,
    values: SolValues | None = None,
    objective: int = 0,
) -> None:
    values = values or SolValues()
    primal, duals = values.primal, values.duals
    options = header.options or _USUAL_OPTIONS
    tolerance = [] if header.bound_tolerance is None else [header.bound_tolerance]
    lines = [
        # An empty line ends the message.
        *(line for line in message.splitlines() if line.strip()),
        "",
        "Options",
        len(options) + 2 * len(tolerance),
        *options,
        *(header.constraints, len(duals), header.variables, len(primal)),
        *tolerance,
        *duals,
        *primal,
        f"objno {objective} {RESULT_CODES[status]}",
    ]
    for name, entries in values.suffixes.items():
        if entries:
            lines += [f"suffix {_REAL_OF_VARIABLES} {len(entries)} {len(name) + 1} 0 0", name]
            lines += [f"{position} {value!r}" for position, value in entries.items()]
    # The caller reads it at once, and waiting for the disk would take longer than a small solve.
    with atomic_output(path, outlasts_power_loss=False) as stream:
        stream.write("".join(f"{line}\n" for line in lines).encode(errors="replace"))
