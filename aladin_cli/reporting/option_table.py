"""The reference to the options, generated from their definitions so that it cannot drift."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from dataclasses import astuple, dataclass
from typing import Any, Literal, get_args, get_origin

from aladin_cli.core.options import (
    ALGORITHMS,
    PART_NAMES,
    OptionLayer,
    Options,
    parts_reading,
    resolve_options,
)
from aladin_cli.core.toolbox_options import TOOLBOX_OPTIONS, TOOLBOX_REFUSALS, TOOLBOX_VALUES
from aladin_cli.reporting.text import yaml_scalar

_WIDTH = 80
_INTRODUCTION = """\
# Options

<!-- Generated; to update it, run: aladin options --markdown > docs/options.md -->

Options come from four places, and the later wins: the algorithm's defaults, the problem file's
`options`, a `--config` file, and flags (`--set`, then `--algo`, `--tol`, `--max-iter` and
`--workers`). A block named after an algorithm applies to that algorithm alone:

```yaml
tolerance: 1e-8
admm:
  rho: 10          # as a flag: --set admm.rho=10
```

An unknown option is an error, and so is a flag that the chosen algorithm does not read. The names
and values of the MATLAB toolbox ALADIN-α are accepted too, with
[some differences](toolbox.md#options). `aladin options` prints this list.
"""


@dataclass(frozen=True)
class _Entry:
    """An option's texts, with names and values between backticks."""

    name: str
    default: str
    meaning: str
    readers: str
    toolbox: str


def options_as_text() -> str:
    paragraphs = []
    for entry in _entries():
        details = [entry.meaning, f"Read by: {entry.readers}."]
        if entry.toolbox:
            details.append(f"In the toolbox: {entry.toolbox}.")
        wrapped = (textwrap.fill(line.replace("`", ""), _WIDTH - 4) for line in details)
        headline = f"{entry.name}: {entry.default}".replace("`", "")
        paragraphs.append(headline + "\n" + textwrap.indent("\n".join(wrapped), "    "))
    notes = [_needless(), *(f"Refused: {setting}. {instead}" for setting, instead in _refusals())]
    paragraphs += (textwrap.fill(note.replace("`", ""), _WIDTH) for note in notes)
    return "\n\n".join(paragraphs)


def options_as_markdown() -> str:
    header = ("option", "default", "meaning", "read by", "in the toolbox")
    options = _markdown_table(header, map(astuple, _entries()))
    refusals = _markdown_table(("refused from the toolbox", "counterpart"), _refusals())
    return "\n\n".join([_INTRODUCTION.rstrip(), options, _needless(), refusals])


def _markdown_table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ("---",) * len(header), *rows))


def _entries() -> list[_Entry]:
    by_algorithm = {
        name: resolve_options([OptionLayer({"algorithm": name})]) for name in ALGORITHMS
    }
    entries = []
    for name, field in Options.model_fields.items():
        meaning = field.description or ""
        if get_origin(field.annotation) is Literal:
            meaning += f" Values: {', '.join(map(_written, get_args(field.annotation)))}."
        readers = "; ".join(PART_NAMES[part] for part in parts_reading(name))
        default = _default(name, by_algorithm)
        entries.append(_Entry(f"`{name}`", default, meaning, readers, _toolbox_spelling(name)))
    return entries


def _default(name: str, by_algorithm: dict[str, Options]) -> str:
    usual = Options.model_fields[name].default
    departures = [
        f"{algorithm}: {_written(getattr(options, name))}"
        for algorithm, options in by_algorithm.items()
        if name != "algorithm" and options.uses(name) and getattr(options, name) != usual
    ]
    return _written(usual) + (f" ({', '.join(departures)})" if departures else "")


def _toolbox_spelling(name: str) -> str:
    names = ", ".join(f"`{theirs}`" for theirs, ours in TOOLBOX_OPTIONS.items() if ours == name)
    values = ", ".join(
        f"{_written(theirs)} is {_written(ours)}"
        for theirs, ours in TOOLBOX_VALUES.get(name, {}).items()
    )
    return f"{names} ({values})" if names and values else names or values


def _needless() -> str:
    names = " and ".join(
        f"`{theirs}`"
        for theirs, ours in TOOLBOX_OPTIONS.items()
        if not ours and theirs not in TOOLBOX_REFUSALS
    )
    return f"The toolbox's {names} are accepted and change nothing: both are always on."


def _refusals() -> list[tuple[str, str]]:
    return [
        (f"`{name}`" + (f" set to {', '.join(map(_written, values))}" if values else ""), instead)
        for name, (values, instead) in TOOLBOX_REFUSALS.items()
    ]


def _written(value: Any) -> str:
    """An option's value between backticks, with a short exponent."""
    if isinstance(value, float):
        return f"`{value:g}`".replace("e+0", "e").replace("e-0", "e-")
    return f"`{yaml_scalar(value)}`"
