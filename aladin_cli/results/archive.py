"""The NPZ form of results: the whole JSON document as one entry, and its arrays by name."""

from __future__ import annotations

import io
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, BinaryIO

import numpy as np

from aladin_cli.core.errors import InputError, Location
from aladin_cli.core.problem import NamedValues
from aladin_cli.core.segments import members_by_entry

SIGNATURE = b"PK"

_DOCUMENT = "json"
_FIGURES = ("status", "iterations", "objective", "violation", "consensus_violation", "lambda")
_BY_SUBPROBLEM = ("solution", "multipliers", "parameters")
# Each array is a file within the archive, and tens of thousands of those take seconds.
_MOST_ENTRIES = 1000


def write_archive(
    stream: BinaryIO, document: bytes, records: Sequence[Mapping[str, Any]], kind: str | None
) -> None:
    arrays: dict[str, Any] = {_DOCUMENT: np.array(document)}
    for number, record in enumerate(records):
        prefix = f"{kind}/{number}/" if kind else ""
        for key, value in _named_arrays(record):
            array = np.asarray(value)
            # NumPy would pickle an array of mixed types; the document still holds it.
            if not array.dtype.hasobject:
                arrays[prefix + key] = array
    np.savez(stream, **arrays)


def read_archive(content: bytes, location: Location) -> bytes:
    """The JSON document within an archive."""
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            if _DOCUMENT in archive:
                return np.asarray(archive[_DOCUMENT]).tobytes()
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, OSError, RuntimeError):
        cause = "the NPZ archive is cut short or damaged"
        raise InputError(cause, "Copy the file again, or solve again.", location) from None
    cause = f"not a results file: the archive has no entry '{_DOCUMENT}'"
    raise InputError(cause, "Give a file that a solving command wrote.", location)


def _named_arrays(record: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key in _FIGURES:
        yield key, str(record[key]) if key == "status" else record[key]
    for name, figures in record["history"].items():
        yield f"history/{name}", figures
    if record["time"] is not None:
        yield "time", record["time"]
    for name, value in record["record"].items():
        yield f"record/{name}", value
    for table, columns in record["tables"].items():
        for name, column in columns.items():
            yield f"tables/{table}/{name}", column
    for parameter, found in record["sensitivities"].items():
        yield f"sensitivities/{parameter}/objective", found["objective"]
    entries = members_by_entry(record["solution"])
    if len(entries) > _MOST_ENTRIES:
        entries = {"*": list(record["solution"])}
    for entry, members in entries.items():
        if members != [entry]:
            yield f"members/{entry}", members
        for key in _BY_SUBPROBLEM:
            for name, array in _entry_arrays(entry, members, record[key]):
                yield f"{key}/{name}", array
        for parameter, found in record["sensitivities"].items():
            for name, array in _entry_arrays(entry, members, found["solution"]):
                yield f"sensitivities/{parameter}/solution/{name}", array


def _entry_arrays(entry: str, members: list[str], values: NamedValues) -> Iterator[tuple[str, Any]]:
    """Each array stacked over the members where all have it in one shape, or else one by one."""
    by_name: dict[str, dict[str, Any]] = {}
    for member in members:
        for name, array in values.get(member, {}).items():
            by_name.setdefault(name, {})[member] = np.asarray(array)
    for name, arrays in by_name.items():
        alike = len(arrays) == len(members) and len({a.shape for a in arrays.values()}) == 1
        if alike and members != [entry]:
            yield f"{entry}/{name}", np.array(list(arrays.values()))
        else:
            yield from ((f"{member}/{name}", array) for member, array in arrays.items())
