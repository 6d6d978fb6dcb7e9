"""A position in a MATLAB file without its comments, and the errors that point there."""

from __future__ import annotations

import re

from aladin_cli.core.errors import Excerpt, InputError, Location
from aladin_cli.inputs.matpower.fields import SAVE_AS_DATA

# After a name or a closing bracket, ' transposes and starts no string.
STRING = r"""(?<![\w\]})'.])'(?:[^'\n]|'')*'|"(?:[^"\n]|"")*\""""
NAME = r"[A-Za-z]\w*(?:\.[A-Za-z]\w*)*"
BLANK = r"[ \t\v]*"

_CONTINUATION = "\v"
"""Stands for a line break after `...`: a space that still counts as a line."""

_STRING_OR_REMARK = re.compile(rf"(?P<string>{STRING})|[%#].*|(?P<continued>\.\.\..*)")
_BLOCK_OPENING, _BLOCK_CLOSING = ("%{", "#{"), ("%}", "#}")
_WORD = re.compile(r"[\w.]*")


class Scanner:
    def __init__(self, text: str, source: str) -> None:
        self.code = _without_comments(text)
        self.position = 0
        self.source = source
        self._counted, self._line = 0, 1

    def peek(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        return pattern.match(self.code, self.position)

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self.code, self.position):
            self.position = match.end()
        return match

    def line(self, position: int) -> int:
        """Counts from the position last asked for, so that a table takes linear time."""
        passed = self.code[min(self._counted, position) : max(self._counted, position)]
        breaks = passed.count("\n") + passed.count(_CONTINUATION)
        self._line += breaks if position > self._counted else -breaks
        self._counted = position
        return self._line

    def location(self, position: int) -> Location:
        return Location(self.source, self.line(position))

    def error(self, cause: str, remedy: str, position: int) -> InputError:
        start = self.code.rfind("\n", 0, position) + 1
        text = self.code[start:].partition("\n")[0].rstrip()
        word = _WORD.match(self.code, position)
        excerpt = Excerpt(text, position - start, (word.end() if word else position) - start)
        return InputError(cause, remedy, self.location(position), excerpt)

    def refusal(self, position: int | None = None) -> InputError:
        """The error for any code outside the subset of MATLAB that is read."""
        position = self.position if position is None else position
        while self.code.startswith((" ", "\t", _CONTINUATION), position):
            position += 1
        cause = "this is not a number or plain arithmetic, and other code is never run"
        return self.error(cause, SAVE_AS_DATA, position)


def _without_comments(text: str) -> str:
    kept, depth, ending = [], 0, "\n"
    for line in text.split("\n"):
        bare = line.strip()
        if depth or bare.startswith(("%", "#")):
            depth += (bare in _BLOCK_OPENING) - (depth > 0 and bare in _BLOCK_CLOSING)
            kept.append(ending)  # a line of comment does not end a continued row
            continue
        remark = None
        if "%" in line or "#" in line or "..." in line:  # spares most rows the slower search
            remark = next((m for m in _STRING_OR_REMARK.finditer(line) if not m["string"]), None)
        ending = _CONTINUATION if remark and remark["continued"] else "\n"
        kept.append((line[: remark.start()] if remark else line) + ending)
    return "".join(kept)
