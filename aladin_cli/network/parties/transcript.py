"""The file of --transcript: every message that a party sends, as a line of JSON."""

from __future__ import annotations

import json
import logging
import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from aladin_cli.core.errors import InputError


class Transcript:
    def __init__(self, path: Path) -> None:
        try:
            self._file = path.open("w", encoding="utf-8")
        except OSError as error:
            cause = f"cannot write {path}: {error.strerror}"
            raise InputError(cause, "Choose another path.") from None

    def write(self, to: str, via: str | None, kind: str, content: Any) -> None:
        if self._file.closed:
            return
        leaves = list(_leaves(content))
        line = {
            "to": to,
            "via": via,
            "kind": kind,
            "numbers": [one if math.isfinite(one) else None for one in leaves if _is_number(one)],
            "text": [one for one in leaves if not _is_number(one)],
        }
        try:
            print(json.dumps(line), file=self._file, flush=True)
        except OSError as error:
            text = "the transcript ends here, but the solve goes on: %s"
            logging.getLogger("aladin_cli").warning(text, error.strerror)
            self.close()

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()


def _is_number(leaf: str | float) -> bool:
    return not isinstance(leaf, str)


def _leaves(content: Any) -> Iterator[Any]:
    if isinstance(content, dict | list | tuple):
        for part in content.items() if isinstance(content, dict) else content:
            yield from _leaves(part)
    elif isinstance(content, str):
        yield content
    elif content is not None:
        array = np.ravel(content)
        yield from (array.astype(int) if array.dtype == bool else array).tolist()
