"""IPOPT's options, which the libraries around it send whatever the solver is."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Any

from aladin_cli.core.errors import InputError, Location, did_you_mean
from aladin_cli.core.options import ALGORITHM_ALIASES, ALGORITHMS, OptionLayer, Options
from aladin_cli.core.toolbox_options import TOOLBOX_OPTIONS

TRANSLATED = {
    "tol": "tolerance",
    "max_iter": "max_iterations",
    "maxit": "max_iterations",
    "max_cpu_time": "time_limit",
    "max_wall_time": "time_limit",
}
"""Those that are ours under another name."""
_OWN = frozenset((*Options.model_fields, *TOOLBOX_OPTIONS, *ALGORITHMS, *ALGORITHM_ALIASES))


@cache
def ipopt_names() -> frozenset[str]:
    lines = (files(__package__) / "ipopt_names.txt").read_text(encoding="ascii").splitlines()
    return frozenset(name for line in lines[1:] for name in line.split())


@dataclass
class ForeignOptions:
    """Options of ours and of IPOPT, of which the later wins."""

    known: Iterable[str] = ()
    """The caller's own names, for suggestions."""
    passed_over: list[str] = field(default_factory=list)
    _layers: list[OptionLayer] = field(default_factory=list)
    _violation: OptionLayer | None = None
    """IPOPT's limit on the violation, which here is the one tolerance too."""

    @staticmethod
    def passes_over(name: str) -> bool:
        return name not in (*_OWN, *TRANSLATED, "constr_viol_tol") and name in ipopt_names()

    def add(self, written: str, value: Any, source: str) -> None:
        """`written` may begin with an algorithm and a dot."""
        algorithm, _, name = written.rpartition(".")
        own = "tolerance" if name == "constr_viol_tol" else TRANSLATED.get(name, name)
        if self.passes_over(written):
            self.passed_over += [written] * (written not in self.passed_over)
            return
        if own not in _OWN:
            close = did_you_mean(written, [*_OWN, *self.known, *ipopt_names()])
            remedy = f"{close} 'aladin -=' lists the options.".strip()
            raise InputError(f"unknown option '{written}'", remedy, Location(source))
        values = {own: None if own == "time_limit" and value == math.inf else value}
        layer = OptionLayer({algorithm: values} if algorithm else values, source)
        try:
            layer.check()
        except InputError as error:
            error.cause = error.cause.replace(f"'{own}'", f"'{name}'", 1)
            raise
        if name == "constr_viol_tol" and not algorithm:
            self._violation = layer
        else:
            self._layers.append(layer)

    def layers(self) -> list[OptionLayer]:
        given = [one.values["tolerance"] for one in self._layers if "tolerance" in one.values]
        tolerance = given[-1] if given else Options().tolerance
        is_tighter = self._violation and self._violation.values["tolerance"] < tolerance
        return [*self._layers, *filter(None, [self._violation if is_tighter else None])]


def in_ipopts_words(message: str) -> str:
    """A message's advice, for a caller who has no flags."""
    for flag, name in (
        ("; --resume continues from them", ""),
        ("--max-iter", "max_iter"),
        ("--tol", "tol"),
        ("Raise time_limit", "Raise max_wall_time"),
        ("; --checkpoint and --resume guard against that", ""),
    ):
        message = message.replace(flag, name)
    return message
