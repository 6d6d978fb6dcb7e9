"""The options of `aladin STUB -AMPL`, from the variable `aladin_options` and the command line."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from aladin_cli.core.errors import InputError, Location
from aladin_cli.core.options import OptionLayer
from aladin_cli.formats.yaml_document import parse_value, read_options

VARIABLE = "aladin_options"
ALIASES = {"algo": "algorithm", "tol": "tolerance", "max_iter": "max_iterations"}
"""Short names of options, as in the flags of `solve`; the last two are IPOPT's too."""
OWN_OPTIONS = {
    "config": "a YAML file of options",
    "objno": "the objective to use, counted from 1; 0 for none (default 1)",
    "outlev": "0 prints no progress (default 1)",
}

_WORD = re.compile(r"""(?:"[^"]*"|'[^']*'|\S)+""")
"""One word of the options. Unlike a shell's, it keeps the backslashes of Windows paths."""


@dataclass
class AmplOptions:
    layers: list[OptionLayer] = field(default_factory=list)
    objno: int = 1
    outlev: int = 1


def read_ampl_options(arguments: Sequence[str]) -> AmplOptions:
    """The options of a config file, the variable and the arguments, of which the later wins."""
    options, configs = AmplOptions(), []
    sources = {VARIABLE: _WORD.findall(os.environ.get(VARIABLE, "")), "-AMPL": arguments}
    for source, words in sources.items():
        for name, text in _settings(words, source):
            if name == "config":
                configs.append(read_options(Path(text)))
            elif name in OWN_OPTIONS:
                if not re.fullmatch("[0-9]{1,9}", text):
                    cause = f"option '{name}' cannot be '{text}': it should be a whole number"
                    raise InputError(cause, f"Its meaning: {OWN_OPTIONS[name]}.", Location(source))
                setattr(options, name, int(text))
            else:
                algorithm, _, option = name.rpartition(".")
                values = {ALIASES.get(option, option): parse_value(text, f"{source} {name}")}
                options.layers.append(
                    OptionLayer({algorithm: values} if algorithm else values, source)
                )
                options.layers[-1].check()
    options.layers[:0] = configs
    return options


def _settings(words: Sequence[str], source: str) -> Iterator[tuple[str, str]]:
    """Reads `name=value`, `name = value` and `name value`."""
    remaining = iter(words)
    for word in remaining:
        name, equals, value = word.partition("=")
        if not equals:
            value = next(remaining, "")
            if value.startswith("="):
                equals, value = "=", value[1:]
        if equals and not value:
            value = next(remaining, "")
        if not name or not value or (not equals and re.match(r"[\w.]+=", value)):
            cause = f"'{word}' is not an option with a value"
            raise InputError(cause, "Write it like 'tolerance=1e-8'.", Location(source))
        is_quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "\"'"
        yield name, value[1:-1] if is_quoted else value
