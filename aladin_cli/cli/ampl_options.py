"""The options of `aladin STUB -AMPL`, from the variable `aladin_options` and the command line."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from aladin_cli.core.errors import InputError, Location
from aladin_cli.core.ipopt_options import TRANSLATED, ForeignOptions
from aladin_cli.core.options import OptionLayer
from aladin_cli.formats.text import read_text
from aladin_cli.formats.yaml_document import parse_value, read_options
from aladin_cli.language.limits import MAX_YAML_BYTES

VARIABLE = "aladin_options"
ALIASES = {"algo": "algorithm", **TRANSLATED}
OWN_OPTIONS = {
    "config": "a YAML file of options",
    "constr_viol_tol": "the tolerance, if it is less than that",
    "objno": "the objective to use, counted from 1; 0 for none (default 1)",
    "option_file_name": "a file of options in IPOPT's form",
    "outlev": "0 prints no progress (default 1)",
    "print_level": "the same as outlev",
    "wantsol": "without -AMPL, the sum of: 1 write STUB.sol, 2 print the variables, "
    "4 print the duals, 8 print no verdict",
    "warm_start_init_point": "yes starts from the duals and bound multipliers too, no does not",
}
_COUNTS = {"objno": "objno", "outlev": "outlev", "print_level": "outlev", "wantsol": "wantsol"}

_WORD = re.compile(r"""(?:"[^"]*"|'[^']*'|\S)+""")
"""One word of the options. Unlike a shell's, it keeps the backslashes of Windows paths."""
_FORTRAN_EXPONENT = re.compile(r"(?<=[0-9.])[dD](?=[-+]?[0-9]+$)")


class AmplOptions:
    """Those of files, the variable and the arguments, of which the later wins."""

    def __init__(self, arguments: Sequence[str]) -> None:
        self.objno, self.outlev, self.wantsol = 1, 1, 0
        self.starts_warm: bool | None = None
        self._foreign, configs = ForeignOptions([*OWN_OPTIONS, *ALIASES]), list[OptionLayer]()
        sources = {VARIABLE: _WORD.findall(os.environ.get(VARIABLE, "")), "-AMPL": arguments}
        settings = [
            (*one, source) for source, words in sources.items() for one in _settings(words, source)
        ]
        files = [text for name, text, _ in settings if name == "option_file_name" and text]
        for name, text, source in (*(one for file in files for one in _in_file(file)), *settings):
            if name == "config":
                configs.append(read_options(Path(text)))
            elif name != "option_file_name":
                self._add(name, text, source)
        self.layers, self.passed_over = configs + self._foreign.layers(), self._foreign.passed_over

    def _add(self, name: str, text: str, source: str) -> None:
        if name in _COUNTS and re.fullmatch("[0-9]{1,9}", text):
            setattr(self, _COUNTS[name], int(text))
        elif name == "warm_start_init_point" and text.lower() in ("yes", "no"):
            self.starts_warm = text.lower() == "yes"
        elif name in (*_COUNTS, "warm_start_init_point"):
            wanted = "a whole number" if name in _COUNTS else "yes or no"
            cause = f"option '{name}' cannot be '{text}': it should be {wanted}"
            raise InputError(cause, f"Its meaning: {OWN_OPTIONS[name]}.", Location(source))
        elif self._foreign.passes_over(name):
            self._foreign.add(name, text, source)
        else:
            text = _FORTRAN_EXPONENT.sub("e", text) if re.fullmatch(r"[-+.\ddD]+", text) else text
            value = parse_value(".inf" if text == "inf" else text, f"{source} {name}")
            self._foreign.add("algorithm" if name == "algo" else name, value, source)


def _in_file(name: str) -> Iterator[tuple[str, str, str]]:
    """IPOPT passes over a file that does not exist, and its callers rely on that."""
    if Path(name).exists():
        lines = read_text(Path(name), MAX_YAML_BYTES).split("\n")
        words = [word for line in lines for word in _WORD.findall(line.partition("#")[0])]
        # Those of its restoration phase would otherwise pass for those of the whole solve.
        yield from ((*one, name) for one in _settings(words, name) if one[0][:6] != "resto.")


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
