"""What both of Pyomo's interfaces do alike: pass on options, and keep a log."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, TextIO

from aladin_cli.core.version import __version__

VERSION = tuple(int(part) for part in __version__.split(".")[:3] if part.isdigit())


def option_words(options: Mapping[str, Any], time_limit: float | None) -> list[str]:
    """The arguments of `-AMPL`. OF_ marks an option for IPOPT's file, and `solver` is Pyomo's."""
    given = {name.removeprefix("OF_"): value for name, value in options.items() if name != "solver"}
    given |= {} if time_limit is None else {"time_limit": time_limit}
    return [f"{name}={value}" for name, value in given.items() if value is not None]


class Log:
    def __init__(self, streams: Iterable[TextIO]) -> None:
        self.streams, self.text = list(streams), ""

    def __call__(self, text: str) -> None:
        self.text += f"{text}\n"
        for stream in self.streams:
            stream.write(f"{text}\n")
