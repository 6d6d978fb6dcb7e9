"""Tells the MAT files that SciPy reads from the other formats that MATLAB and Octave save."""

from __future__ import annotations

import re

from aladin_cli.core.errors import InputError, Location

_OTHER_FORMATS = {
    rb"MATLAB 7\.3": "a MAT file of version 7.3",
    rb"# (?:Created by Octave|name:)": "Octave's text format",
    rb"Octave-1-[LB]": "Octave's binary format",
    rb"\x1f\x8b": "Octave's zipped format",
    rb"\x89HDF": "HDF5",
}


def refuse_other_formats(content: bytes, remedy: str, location: Location | None = None) -> None:
    for start, name in _OTHER_FORMATS.items():
        if re.match(start, content):
            raise InputError(f"this is {name}, which is not supported", remedy, location)
