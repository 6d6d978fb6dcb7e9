"""Results to and from disk, as strict JSON or as NPZ."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic_core import to_json

from aladin_cli.core.errors import InputError, Location
from aladin_cli.core.result import Result
from aladin_cli.formats.safe_output import atomic_output, check_output
from aladin_cli.results import archive

FORMAT = 1

Kind = Literal["runs", "steps"]
"""runs: a comparison; steps: a closed loop or a sweep."""

_KINDS: tuple[Kind, ...] = ("runs", "steps")
_EXPECTED = "Give a JSON or NPZ file that 'aladin solve' or another solving command wrote."


@dataclass(frozen=True)
class ResultsFile:
    """What a results file holds: one result if `kind` is None, or else one or more."""

    kind: Kind | None
    results: list[Result]

    @property
    def result(self) -> Result:
        """The only result; of several, the last that was accepted, or else the last."""
        return next((r for r in reversed(self.results) if r.accepted), self.results[-1])


def check_results_path(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raises InputError now if results could not be written there, or would replace an input."""
    check_output(path, inputs)
    if path.suffix.lower() not in (".json", ".npz"):
        cause = f"cannot tell the format of {path} from its name"
        raise InputError(cause, "End the name in .json or .npz.")


def write_results(
    path: str | os.PathLike[str], results: Result | Sequence[Result], kind: Kind | None = None
) -> None:
    """Writes one result, or several as `kind`, atomically; the suffix chooses the format."""
    path = Path(path)
    check_results_path(path)
    write_unchecked(path, results, kind)


def listed_results(results: Result | Sequence[Result], kind: Kind | None) -> Sequence[Result]:
    listed = [results] if isinstance(results, Result) else results
    if not listed or kind not in (None, *_KINDS) or (kind is None and len(listed) > 1):
        raise ValueError("give one result, or several with kind 'runs' or 'steps'")
    return listed


def write_unchecked(
    path: Path, results: Result | Sequence[Result], kind: Kind | None = None
) -> None:
    """Writes results under any name, as checkpoints need: NPZ if it ends so, and otherwise JSON."""
    records = [_record(result) for result in listed_results(results, kind)]
    text = _layout({"format": FORMAT, kind: records} if kind else records[0]) + b"\n"
    with atomic_output(path) as stream:
        if path.suffix.lower() == ".npz":
            archive.write_archive(stream, text, records, kind)
        else:
            stream.write(text)


def read_results(path: str | os.PathLike[str]) -> ResultsFile:
    """Reads JSON or NPZ, told apart by content. `null` comes back as NaN where a number belongs."""
    # Solving alone should not pay for building the validator.
    from aladin_cli.results.schema import parse_result

    path = Path(path)
    location = Location(str(path))
    document = _read_document(path, location)
    version = document.get("format") if isinstance(document, dict) else None
    if not isinstance(version, int | float) or version < 1:
        raise InputError("not a results file: it has no 'format' number", _EXPECTED, location)
    if version > FORMAT:
        cause = f"results format {version} is newer than format {FORMAT}, which this version reads"
        raise InputError(cause, "Upgrade aladin-cli.", location)
    kind = next((kind for kind in _KINDS if kind in document), None)
    if kind is None:
        return ResultsFile(None, [parse_result(document, location)])
    records = document[kind]
    if not isinstance(records, list) or not records:
        raise InputError(f"'{kind}' holds no results", _EXPECTED, location)
    results = [parse_result(record, location, (kind, k)) for k, record in enumerate(records)]
    return ResultsFile(kind, results)


def _record(result: Result) -> dict[str, Any]:
    """The result under the file's keys, with lazy mappings evaluated once."""
    record: dict[str, Any] = {"format": FORMAT}
    for field in fields(result):
        value = getattr(result, field.name)
        record[field.name.removesuffix("_")] = dict(value) if isinstance(value, Mapping) else value
    return record


def _layout(value: Any, depth: int = 2, indent: bytes = b"\n") -> bytes:
    """JSON with a line per key down to `depth`: a subproblem a line, rather than a number."""
    inner = indent + b"  "
    if depth and isinstance(value, dict) and value:
        lines = [to_json(str(k)) + b": " + _layout(v, depth - 1, inner) for k, v in value.items()]
        return b"{" + inner + (b"," + inner).join(lines) + indent + b"}"
    if depth and isinstance(value, list) and value and isinstance(value[0], dict):
        lines = [_layout(record, indent=inner) for record in value]
        return b"[" + inner + (b"," + inner).join(lines) + indent + b"]"
    if isinstance(value, str):
        # A problem named after a file may hold bytes that are not UTF-8, which to_json refuses.
        return json.dumps(value).encode()
    return to_json(value, inf_nan_mode="null", fallback=_plain)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else dict(value)


def _read_document(path: Path, location: Location) -> Any:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read results: {error.strerror}", _EXPECTED, location) from None
    if content.startswith(archive.SIGNATURE):
        content = archive.read_archive(content, location)
    if not content.strip():
        raise InputError("the file is empty", _EXPECTED, location)
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        if error.doc.lstrip().startswith("{"):
            cause = f"the results are cut short or damaged: {error.msg.removesuffix(' at')}"
            remedy = "Copy the file again, or solve again."
            raise InputError(cause, remedy, Location(str(path), error.lineno)) from None
    except UnicodeDecodeError as error:
        if content.lstrip().startswith(b"{"):
            line = Location(str(path), content.count(b"\n", 0, error.start) + 1)
            raise InputError("this line is not UTF-8", "Save the file as UTF-8.", line) from None
    except (ValueError, RecursionError):
        pass
    raise InputError("not a results file: it is neither JSON nor NPZ", _EXPECTED, location)
