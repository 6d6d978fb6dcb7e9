"""What a user should know of how the case was read: all that is left out or interpreted."""

from __future__ import annotations

import numpy as np

from aladin_cli.inputs.matpower.equipment import absorbing_generators
from aladin_cli.inputs.matpower.grid import Grid

_MOST_LISTED = 5
"""The most numbers that a note lists; more would bury it."""


def reading_notes(grid: Grid) -> list[str]:
    case, notes = grid.case, list(grid.case.notes)
    omitted = [
        f"{len(given) - len(kept):,} of {len(given):,} {noun}"
        for noun, given, kept in (
            ("buses", case.bus, grid.bus),
            ("generators", case.gen, grid.gen),
            ("branches", case.branch, grid.branch),
        )
        if len(kept) < len(given)
    ]
    if omitted:
        notes.append(f"Left out as isolated or out of service: {', '.join(omitted)}.")
    for numbers, note in (
        (
            grid.gen.numbers[absorbing_generators(grid.gen)],
            "Read as ordinary generators, since PMIN < 0 = PMAX with two nonzero Q limits "
            "gives no power factor: mpc.gen row {}.",
        ),
        (
            grid.branch.numbers[grid.branch["BR_STATUS"] != 1],
            "Read as in service, with a BR_STATUS above 1: mpc.branch row {}.",
        ),
        (
            grid.bus["BUS_I"][grid.is_held & (grid.reference != np.arange(len(grid.bus)))],
            "Further reference buses of an island keep their VA too, which constrains the flow "
            "between them: bus {}. BUS_TYPE 2 frees an angle.",
        ),
    ):
        if len(numbers):
            notes.append(note.format(_listed(numbers)))
    return notes


def _listed(numbers: np.ndarray) -> str:
    listed = ", ".join(f"{number:.15g}" for number in numbers[:_MOST_LISTED])
    others = len(numbers) - _MOST_LISTED
    return f"{listed} and {others:,} more" if others > 0 else listed
