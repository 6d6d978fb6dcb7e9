"""Finds the mistakes in a closed loop's expressions before there is a solution to put in."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.named_values import Rows, Unpacked
from aladin_cli.core.problem import NamedValues, total_size, unpack
from aladin_cli.inputs.yaml.entry import Entry
from aladin_cli.inputs.yaml.parsed_file import ParsedFile
from aladin_cli.language.scope import Scope
from aladin_cli.language.values import Array, member_rows

_PROBES = (0.0, 1.0, -1.0, 1000.0)
"""Stand-ins for the variables, and offsets of the parameters. An error that differs among them
depends on the values, so the real ones may well avoid it."""

StepFunction = Callable[[NamedValues, NamedValues, int], Any]


@dataclass(frozen=True)
class DryRun:
    parsed: ParsedFile
    update: StepFunction
    record: StepFunction

    def __call__(self, steps: int) -> None:
        """Tries the first step, and the last, by which a forecast may have run out."""
        _rehearse(self.update, self.record, self._probes(), steps)

    def _probes(self) -> list[tuple[NamedValues, NamedValues]]:
        with self.parsed.evaluating():
            entries = self.parsed.entries
            names = [name for entry in entries for name in entry.names]
            groups = [pair for one in entries for _, pair in one.groups(partial(_declared, one))]

        def moved(kind: int, by: float) -> NamedValues:
            own = (pair[kind] for pair in groups)
            return Unpacked(names, [replace(rows, values=rows.values + by) for rows in own])

        return [(moved(0, probe), moved(1, probe)) for probe in _PROBES]


def traced_reads(
    parsed: ParsedFile, update: StepFunction, record: StepFunction, steps: int
) -> set[tuple[str, str]]:
    """A dry run that gives the subproblem and name of all that is read, and evaluates no more."""
    reads = set[tuple[str, str]]()
    numbers = {name: one.first + k for one in parsed.entries for k, name in enumerate(one.names)}

    def traced(kind: int, by: float) -> NamedValues:
        def read(subproblem: str, name: str) -> Array:
            reads.add((subproblem, name))
            entry = parsed.entry_of(numbers[subproblem])
            rows = np.array([numbers[subproblem] - entry.first])
            found = (_zero_variables, _parameters)[kind](entry, entry.data_scope(rows), rows)
            return unpack(found.blocks, found.values[0])[name] + by

        return cast(NamedValues, _Lookup(lambda subproblem: _Lookup(partial(read, subproblem))))

    _rehearse(update, record, [(traced(0, probe), traced(1, probe)) for probe in _PROBES], steps)
    return reads


def declared_parameters(parsed: ParsedFile, subproblem: int) -> Rows:
    entry = parsed.entry_of(subproblem)
    rows = np.array([subproblem - entry.first])
    with parsed.evaluating():
        return _parameters(entry, entry.data_scope(rows), rows)


@dataclass(frozen=True)
class _Lookup:
    find: Callable[[str], Any]

    def __getitem__(self, name: str) -> Any:
        return self.find(name)


def _rehearse(
    update: StepFunction,
    record: StepFunction,
    probes: list[tuple[NamedValues, NamedValues]],
    steps: int,
) -> None:
    # No update follows the last step.
    _try_steps(partial(_certain_error, update, probes), steps - 1)
    _try_steps(partial(_certain_error, record, probes), steps)


def _declared(entry: Entry, data: Scope, rows: Array) -> tuple[Rows, Rows]:
    return _zero_variables(entry, data, rows), _parameters(entry, data, rows)


def _zero_variables(entry: Entry, data: Scope, rows: Array) -> Rows:
    layout = entry.layout(data)
    return Rows(entry.first + rows, layout, np.zeros((len(rows), total_size(layout))))


def _parameters(entry: Entry, data: Scope, rows: Array) -> Rows:
    """With the values that the file gives them."""
    valued, count = entry.valued_scope(data), len(rows)
    values = (member_rows(value, count) for value in entry.parameter_values(valued))
    table = np.hstack([np.zeros((count, 0)), *values])
    return Rows(entry.first + rows, entry.parameter_blocks(valued), table)


def _try_steps(error_at: Callable[[int], InputError | None], count: int) -> None:
    if count and (error := error_at(0)):
        raise error
    if count > 1 and (error := error_at(count - 1)):
        step = bisect_left(range(count), True, key=lambda step: error_at(step) is not None)
        error = error_at(step) or error
        error.cause = f"at step {step}, {error.cause}"
        error.remedy = f"{error.remedy} Lengthen the data, or run fewer steps.".strip()
        raise error


def _certain_error(
    function: StepFunction, probes: list[tuple[NamedValues, NamedValues]], step: int
) -> InputError | None:
    errors = []
    for solution, parameters in probes:
        try:
            function(solution, parameters, step)
        except InputError as error:
            errors.append(error)
        else:
            return None
    return errors[0] if len(set(map(str, errors))) == 1 else None
