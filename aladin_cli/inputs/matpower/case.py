"""A MATPOWER case of version 2: its tables as written, with the columns under MATPOWER's names."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from aladin_cli.core.errors import InputError, Location
from aladin_cli.core.problem import Floats, Indices, Mask
from aladin_cli.formats.text import read_text
from aladin_cli.inputs.matpower.fields import SAVE_AS_DATA, Field
from aladin_cli.inputs.matpower.matlab.statements import leading_comments, read_fields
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
_UNDERSTOOD = {"version", "baseMVA", "areas", "bus_name", "gentype", "genfuel", "dclinecost"}
_GEN_COLUMNS_OF_VERSION_2 = 21
"""The columns of mpc.gen from which MATPOWER takes a case that states no version for version 2."""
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
        "DC grids": "busdc convdc branchdc dcbus dcconv dcbranch bus_dc branch_dc",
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
    """The line of each row; 0 in a file without lines."""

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
        return InputError(cause, remedy, Location(self.source, int(self.lines[row]) or None))


@dataclass(frozen=True)
class Case:
    path: Path
    header: str
    base_mva: float
    bus: CaseTable
    gen: CaseTable
    branch: CaseTable
    gencost: CaseTable
    notes: tuple[str, ...]
    """Remarks on what the file holds besides these tables."""


def read_case(path: str | os.PathLike[str]) -> Case:
    path = Path(path)
    header, fields = _read(path)
    _refuse_extensions(fields)
    for name in ("bus", "gen", "branch", "baseMVA", "gencost"):
        if name not in fields:
            remedy = "Give a MATPOWER case with mpc.baseMVA, bus, gen, branch and gencost."
            if name == "gencost":
                remedy = "Add it: an optimal power flow needs the generators' costs."
            raise InputError(f"the case has no mpc.{name}", remedy, Location(str(path)))
    if "version" in fields:
        _check_version(fields["version"])
    tables = {name: _table(name, fields[name]) for name in ("bus", "gen", "branch", "gencost")}
    notes = _unused(fields)
    if "version" not in fields and tables["gen"].values.shape[1] < _GEN_COLUMNS_OF_VERSION_2:
        notes += _cut_to_version_1(tables)
    return Case(path, header, _base_mva(fields["baseMVA"]), **tables, notes=tuple(notes))


def _read(path: Path) -> tuple[str, dict[str, Field]]:
    if path.suffix.lower() == ".mat":
        from aladin_cli.inputs.matpower.mat_file import read_mat_fields

        return "", read_mat_fields(path)
    text = read_text(path, MAX_DATA_BYTES, words_matter=False)
    return leading_comments(text), read_fields(text, str(path))


def _check_version(field: Field) -> None:
    version = field.value
    if not isinstance(version, str):
        version = " ".join(f"{number:g}" for number in field.matrix().flat)
    if version != "2":
        cause = f"this is a MATPOWER case of version '{version[:20]}'; only version 2 is read"
        raise InputError(cause, SAVE_AS_DATA, field.location)


def _cut_to_version_1(tables: dict[str, CaseTable]) -> list[str]:
    """Cuts off the columns that hold results in version 1. Gives a note for each table cut."""
    notes = []
    for name in ("gen", "branch"):
        table, width = tables[name], len(_COLUMNS[name][0].split())
        if table.values.shape[1] > width:
            tables[name] = replace(table, values=table.values[:, :width])
            notes.append(
                f"Not used: mpc.{name} after column {width}, as MATPOWER takes this case for "
                "version 1. Add mpc.version = '2' if those columns are limits."
            )
    return notes


def _base_mva(field: Field) -> float:
    values = field.matrix()
    if values.size != 1 or not 0 < values.item() < np.inf:
        cause = f"{field.name} must be one positive number"
        raise InputError(cause, "Most cases use 100.", field.location)
    return float(values.item())


def _table(name: str, field: Field) -> CaseTable:
    values = field.matrix().astype(float, copy=False)
    required = _COLUMNS[name][0].split()
    if len(values) and values.shape[1] < len(required):
        cause = f"{field.name} has {values.shape[1]} columns, but needs {len(required)}"
        raise InputError(cause, f"They are {' '.join(required)}.", field.location)
    return CaseTable(name, field.location.source, values, np.arange(len(values)) + 1, field.lines())


def _refuse_extensions(fields: dict[str, Field]) -> None:
    for name, field in fields.items():
        feature = _UNSUPPORTED.get(name.partition(".")[0])
        if feature and not field.is_empty:
            cause = f"{feature} ({field.name}) are not supported"
            remedy = "Remove the field from the case, and add what it states to the problem file."
            raise InputError(cause, remedy, field.location)


def _unused(fields: dict[str, Field]) -> list[str]:
    notes = []
    if "dcline" in fields and (on := _table("dcline", fields["dcline"])["BR_STATUS"] > 0).any():
        notes.append(
            f"Left out, as MATPOWER does by default: mpc.dcline, with {on.sum():,} in service."
        )
    unknown = (field for name, field in fields.items() if name not in {*_UNDERSTOOD, *_COLUMNS})
    if names := [field.name for field in unknown if not field.is_empty]:
        notes.append(f"Not used: {', '.join(names)}.")
    return notes
