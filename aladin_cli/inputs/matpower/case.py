"""A MATPOWER case of version 2: its tables as written, with the columns under MATPOWER's names."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aladin_cli.core.errors import InputError, Location
from aladin_cli.core.problem import Floats, Indices, Mask
from aladin_cli.formats.text import read_text
from aladin_cli.inputs.matpower.assignments import (
    SAVE_AS_DATA,
    Literal,
    leading_comments,
    read_assignments,
)
from aladin_cli.language.limits import MAX_DATA_BYTES

# For each table, the columns that it must have, and those that are 0 if it ends before them.
_COLUMNS = {
    "bus": ("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN", ""),
    "gen": (
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
        "PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX",
    ),
    "branch": (
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS",
        "ANGMIN ANGMAX",
    ),
    "gencost": ("MODEL STARTUP SHUTDOWN NCOST", ""),
    "dcline": ("F_BUS T_BUS BR_STATUS", ""),
}
_LIMITS = {"VMAX", "QMAX", "QMIN", "PMAX", "PMIN", "RATE_A", "ANGMIN", "ANGMAX"}
_UNDERSTOOD = {"version", "baseMVA", "areas", "bus_name", "gentype", "genfuel", *_COLUMNS}
_UNSUPPORTED = {
    field: feature
    for feature, fields in {
        "user constraints": "A l u user_constraints",
        "user costs": "N Cw H fparm",
        "user variables": "z0 zl zu",
        "callbacks": "userfcn",
        "interface limits": "if",
        "reserves": "reserves",
        "soft limits": "softlims",
        "DC grids": "busdc convdc branchdc dcbus dcconv dcbranch",
        "three-phase elements": "bus3p gen3p line3p load3p xfmr3p shunt3p buslink",
        "storage units": "storage",
        "switches": "switch",
    }.items()
    for field in fields.split()
}


@dataclass(frozen=True, eq=False)
class CaseTable:
    """Rows of one of the case's matrices, which remember where they stand."""

    field: str
    source: str
    values: Floats
    numbers: Indices
    """Each row's number in the case's matrix, from 1."""
    lines: Indices

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, column: str) -> Floats:
        position = " ".join(_COLUMNS[self.field]).split().index(column)
        if position >= self.values.shape[1]:
            return np.zeros(len(self))
        values = self.values[:, position]
        unusable = np.isnan(values) if column in _LIMITS else ~np.isfinite(values)
        self.refuse(unusable, f"{column} is {{}}", "Write a finite number.", values)
        return values

    def select(self, rows: Mask | Indices) -> CaseTable:
        picked = (self.values[rows], self.numbers[rows], self.lines[rows])
        return CaseTable(self.field, self.source, *picked)

    def refuse(self, wrong: Mask, cause: str, remedy: str, *figures: Floats) -> None:
        """Raises for the first wrong row; its entries of `figures` fill the {} in `cause`."""
        for row in np.flatnonzero(wrong)[:1]:
            raise self.error(row, cause.format(*(f"{f[row]:.15g}" for f in figures)), remedy)

    def error(self, row: int, cause: str, remedy: str) -> InputError:
        cause = f"row {self.numbers[row]} of mpc.{self.field}: {cause}"
        return InputError(cause, remedy, Location(self.source, int(self.lines[row])))


@dataclass(frozen=True)
class Case:
    path: Path
    header: str
    base_mva: float
    bus: CaseTable
    gen: CaseTable
    branch: CaseTable
    gencost: CaseTable
    unknown_fields: tuple[str, ...]


def read_case(path: str | os.PathLike[str]) -> Case:
    path = Path(path)
    location = Location(str(path))
    if path.suffix.lower() == ".mat":
        raise InputError("a case is read from its .m file, not from MAT", SAVE_AS_DATA, location)
    text = read_text(path, MAX_DATA_BYTES, words_matter=False)
    literals = read_assignments(text.replace("−", "-"), str(path))
    for field in ("bus", "gen", "branch", "baseMVA", "version", "gencost"):
        if field not in literals:
            remedy = "Give a MATPOWER case with mpc.version = '2', baseMVA, bus, gen and branch."
            if field == "gencost":
                remedy = "Add it: an optimal power flow needs the generators' costs."
            raise InputError(f"the case has no mpc.{field}", remedy, location)
    if (version := literals["version"]).text.strip("'\"") != "2":
        cause = f"this is a MATPOWER case of version {version.text[:20]}; only version 2 is read"
        raise InputError(cause, SAVE_AS_DATA, version.location)
    _refuse_extensions(literals)
    return Case(
        path,
        leading_comments(text),
        _base_mva(literals["baseMVA"]),
        bus=_table("bus", literals),
        gen=_table("gen", literals),
        branch=_table("branch", literals),
        gencost=_table("gencost", literals),
        unknown_fields=tuple(
            literal.name
            for field, literal in literals.items()
            if field not in _UNDERSTOOD and not literal.is_empty
        ),
    )


def _base_mva(literal: Literal) -> float:
    values, _ = literal.matrix()
    if values.size != 1 or not 0 < values.item() < np.inf:
        cause = f"{literal.name} must be one positive number"
        raise InputError(cause, "Most cases use 100.", literal.location)
    return values.item()


def _table(field: str, literals: dict[str, Literal]) -> CaseTable:
    literal = literals[field]
    values, lines = literal.matrix()
    required = _COLUMNS[field][0].split()
    if len(values) and values.shape[1] < len(required):
        cause = f"{literal.name} has {values.shape[1]} columns, but needs {len(required)}"
        raise InputError(cause, f"They are {' '.join(required)}.", literal.location)
    return CaseTable(field, literal.location.source, values, np.arange(len(values)) + 1, lines)


def _refuse_extensions(literals: dict[str, Literal]) -> None:
    for field, literal in literals.items():
        feature = _UNSUPPORTED.get(field.partition(".")[0])
        if feature and not literal.is_empty:
            cause = f"{feature} ({literal.name}) are not supported"
            remedy = "Remove the field from the case, and add what it states to the problem file."
            raise InputError(cause, remedy, literal.location)
    if "dcline" in literals:
        dcline = _table("dcline", literals)
        remedy = "Set its status to 0, or model its two ends as generators with fixed outputs."
        dcline.refuse(dcline["BR_STATUS"] != 0, "DC lines are not supported", remedy)
