"""The values that replace a file's `data`: numbers, expressions, or other files."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aladin_cli.formats.data_files import KEYED_SUFFIXES, SUFFIXES
from aladin_cli.language.tokens import canonical_name


@dataclass(frozen=True)
class GivenFile:
    path: Path
    """The absolute path, so that every process finds the file."""
    key: str | None
    encoding: str | None


def with_files_found(
    overrides: Mapping[str, Any], data: Mapping[str, Any], directory: Path
) -> dict[str, Any]:
    """The overrides with a `GivenFile` for each bare file name."""
    declared = {canonical_name(name): value for name, value in data.items()}
    found = dict(overrides)
    for name, value in overrides.items():
        if not isinstance(value, str | os.PathLike):
            continue
        given, replaced = Path(value), declared.get(canonical_name(name))
        replaced_file = replaced if isinstance(replaced, dict) else {}
        places = (given.absolute(), directory / given)
        existing = next(filter(os.path.isfile, places), None)
        if given.suffix.lower() in SUFFIXES:
            # `table.dat` may also be a column of other data.
            is_file = bool(existing) or str(given.with_suffix("")) not in declared.keys() - {name}
        else:
            is_file = bool(existing and given.suffix and replaced_file)
        if is_file or not isinstance(value, str):
            key = replaced_file.get("key") if given.suffix.lower() in KEYED_SUFFIXES else None
            encoding = replaced_file.get("encoding")
            found[name] = GivenFile(
                existing or places[0], key and str(key), encoding and str(encoding)
            )
    return found
