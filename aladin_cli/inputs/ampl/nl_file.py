"""From an .nl file to a `Problem`."""

from __future__ import annotations

import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aladin_cli.core.errors import InputError, Location
from aladin_cli.core.problem import (
    Family,
    Floats,
    Problem,
    unsplit_problem,
)
from aladin_cli.formats.text import read_bytes
from aladin_cli.inputs.ampl.binary_records import BinaryRecords
from aladin_cli.inputs.ampl.header import Header, read_header
from aladin_cli.inputs.ampl.names import Names, read_names
from aladin_cli.inputs.ampl.segments import (
    BOUND_SUFFIXES,
    ContradictoryBounds,
    SegmentReader,
    Segments,
)
from aladin_cli.inputs.ampl.template import nl_template, written_rows
from aladin_cli.inputs.ampl.text_records import TextRecords
from aladin_cli.inputs.standard_rows import StandardRows
from aladin_cli.language.limits import MAX_DATA_BYTES


@dataclass(frozen=True, eq=False)
class NlModel:
    problem: Problem
    rows: StandardRows
    _family: Family
    _bound_duals: Floats | None

    @property
    def has_bound_multipliers(self) -> bool:
        return self._bound_duals is not None

    @property
    def _bound_signs(self) -> Floats:
        """Like a dual, IPOPT's suffixes are derivatives of the user's optimum by the limit."""
        return np.array([[1.0], [-1.0]]) * (-1 if self.problem.maximize else 1)

    def start(self) -> tuple[Floats, Floats, Floats]:
        """The file's variables, multipliers of (g, h), and those of the lower and upper bounds."""
        family = self._family
        rows = np.zeros(self.rows.constraint.size) if family.duals is None else family.duals[0]
        given = np.zeros(family.start.size) if self._bound_duals is None else self._bound_duals
        bounds = np.maximum(self._bound_signs * given, 0.0)
        return family.start[0], np.nan_to_num(rows), np.nan_to_num(bounds)

    def bound_suffixes(self, multipliers: Mapping[str, Floats]) -> dict[str, dict[int, float]]:
        values = self._bound_signs * [multipliers["lower"], multipliers["upper"]] + 0.0
        is_given = np.isfinite([self._family.lower[0], self._family.upper[0]]) & np.isfinite(values)
        return {
            name.replace("_in", "_out"): {k: float(own[k]) for k in np.flatnonzero(given).tolist()}
            for name, own, given in zip(BOUND_SUFFIXES, values, is_given, strict=True)
        }


class NlFile:
    """An .nl file whose header has been read, which is enough to answer with a .sol file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._content = read_bytes(path, MAX_DATA_BYTES)
        self.header = read_header(self._content, str(path))
        self.names = read_names(path, self.header)

    def model(self, objective: int | None = 0) -> NlModel:
        """The model with the objective of this number, if the file has any; with none for None."""
        header, names = self.header, self.names
        objective = objective if header.objectives else None
        with _without_garbage_collection(), np.errstate(all="ignore"):
            found = self._segments()
            _fix_integers(header, names, found.bounds, Location(str(self.path), 7))
            maximize = objective in found.maximized
            sense, equal = -1.0 if maximize else 1.0, found.ranges[0] == found.ranges[1]
            # AMPL's dual is the derivative of the user's optimum by the constraint's limit.
            rows = StandardRows(equal, np.isfinite(found.ranges) & ~equal, -sense)
            template = nl_template(found, rows, objective, sense, names)
        family = Family(
            template,
            members=np.zeros(1, np.intp),
            lower=found.bounds[:1].copy(),
            upper=found.bounds[1:].copy(),
            start=found.start[None],
            scale=found.scale[None],
            p=np.zeros((1, 0)),
            function_scale=np.append(found.row_scale, np.nan)[None, written_rows(rows, objective)],
            duals=None if found.duals is None else rows.multipliers(found.duals)[None],
        )
        note = ""
        if header.objectives > 1 and objective is not None:
            note = f"Of {header.objectives} objectives, only {names.objectives[objective]} is used."
        problem = unsplit_problem(self.path.stem, family, maximize=maximize, description=note)
        return NlModel(problem, rows, family, found.bound_duals)

    def _segments(self) -> Segments:
        header, source = self.header, str(self.path)
        records = (
            BinaryRecords(self._content, header, source)
            if header.byte_order
            else TextRecords(self._content[header.size :], source)
        )
        return SegmentReader(records, header, self.names).read()


def _fix_integers(header: Header, names: Names, bounds: Floats, location: Location) -> None:
    """An integer variable must have just one whole number within its bounds."""
    integers = np.array([k for group in header.integers for k in group], np.intp)
    bounds[:, integers] = lower, upper = np.ceil(bounds[0, integers]), np.floor(bounds[1, integers])
    for k in integers[lower > upper][:1]:
        cause = f"no whole number lies between the bounds of {names.variables[k]}"
        raise ContradictoryBounds(cause, "Correct the bounds.", location)
    if (free := integers[lower < upper]).size:
        first, others = free[0], free.size - 1
        cause = f"{names.variables[first]} is an integer or binary variable"
        cause += f", like {others:,} more" if others else ""
        remedy = "aladin solves continuous nonlinear programs: relax or fix such variables."
        raise InputError(cause, remedy, location)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pauses the collector, which would walk the growing graph again and again in vain."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
