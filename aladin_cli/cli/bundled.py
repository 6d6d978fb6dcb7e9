"""The problems and configs that come with the package."""

from __future__ import annotations

import re
from pathlib import Path

from aladin_cli.core.errors import InputError
from aladin_cli.formats.safe_output import atomic_output

FOLDERS = ("problems", "configs")

_PACKAGE = Path(__file__).resolve().parents[1]


def bundled_root() -> Path:
    """The folder that holds `FOLDERS`: the package in a wheel, the top level in a checkout."""
    return _PACKAGE if (_PACKAGE / FOLDERS[0]).is_dir() else _PACKAGE.parent


def bundled_files() -> list[Path]:
    """Every bundled file, data tables included, relative to `bundled_root()`."""
    root = bundled_root()
    paths = (path for folder in FOLDERS for path in sorted((root / folder).rglob("*")))
    return [path.relative_to(root) for path in paths if path.is_file() and path.name[0] != "."]


def describe_bundled() -> dict[str, str]:
    """A line on each YAML file: its one-line `description`, or else its first comment."""
    descriptions = {}
    for path in bundled_files():
        if path.suffix == ".yaml":
            text = (bundled_root() / path).read_text(encoding="utf-8")
            line = re.search(r"^description: +([^>|\n].*)", text, re.M) or re.match("# *(.*)", text)
            descriptions[path.as_posix()] = line[1].strip("\"' ") if line else ""
    return descriptions


def copy_bundled(folder: Path) -> list[Path]:
    """Copies the bundled files into `folder`; returns those left alone because they differ."""
    kept = []
    for path in bundled_files():
        content, target = (bundled_root() / path).read_bytes(), folder / path
        try:
            if target.exists() or target.is_symlink():
                if not target.is_file() or target.read_bytes() != content:
                    kept.append(target)
                continue
            target.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            cause = f"cannot copy the examples to {target.parent}: {error.strerror}"
            raise InputError(cause, "Choose another folder.") from None
        with atomic_output(target) as stream:
            stream.write(content)
    return kept
