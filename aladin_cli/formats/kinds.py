"""The kinds of model file that their names tell apart."""

from __future__ import annotations

from pathlib import Path


def is_case_file(path: Path) -> bool:
    """Whether it is named like a MATPOWER case."""
    return path.suffix.lower() in (".m", ".mat")


def has_nl_suffix(path: Path) -> bool:
    return path.suffix.lower() == ".nl"
