"""The assignments `mpc.field = literal` of a MATLAB file. Nothing is run; other code is refused."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from aladin_cli.core.errors import Excerpt, InputError, Location
from aladin_cli.core.problem import Floats, Indices

SAVE_AS_DATA = "Save the finished case from MATLAB or Octave: savecase('plain.m', loadcase(...))."

# After a name or a closing bracket, ' transposes and starts no string.
_STRING = r"""(?<![\w\]})'.])'(?:[^'\n]|'')*'|"(?:[^"\n]|"")*\""""
_STRING_OR_REMARK = re.compile(rf"(?P<string>{_STRING})|[%#].*|(?P<continued>\.\.\..*)")
_NUMBER = r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?|Inf|inf|NaN|nan)"
_ROW = re.compile(rf"\s*(?:{_NUMBER}(?:\s*,\s*|\s+|$))*", re.ASCII)
_BLOCK_OPENING, _BLOCK_CLOSING = ("%{", "#{"), ("%}", "#}")

_CONTINUATION = "\v"
"""Stands for a line break after `...`: a space that still counts as a line."""

_GAP = re.compile(r"[\s;,]*")
_BLANK = r"[ \t\v]*"
_END = rf"(?={_BLANK}(?:[;,\n]|\Z))"
_FUNCTION = re.compile(rf"function\b\s*\[?\s*(\w+)\s*\]?\s*=\s*\w+(?:{_BLANK}\([^)]*\))?{_END}")
_VERSION_1 = re.compile(r"function\s*\[\s*baseMVA\b")
_LAST_WORD = re.compile(rf"(?:end|endfunction|return){_END}")
_TARGET = re.compile(rf"(\w+)\.(\w+(?:\.\w+)*){_BLANK}={_BLANK}")
_LITERAL = re.compile(rf"{_NUMBER}|{_STRING}", re.ASCII)
_STRING_OR_BRACKET = re.compile(rf"{_STRING}|[][{{}}]")
_STATEMENT_END = re.compile(_END)


@dataclass(frozen=True)
class Literal:
    """The right side of an assignment. It becomes numbers only if it is needed."""

    name: str
    text: str
    location: Location

    @property
    def is_empty(self) -> bool:
        return not self.text.strip("[]{} \t\n\v;")

    def matrix(self) -> tuple[Floats, Indices]:
        """The numbers, and the line on which each row begins."""
        body = self.text[1:-1] if self.text.startswith("[") else self.text
        rows, lines = [], []
        line = self.location.line or 1
        for text in body.split("\n"):
            for row in text.split(";"):
                if content := row.lstrip():
                    lines.append(line + row.count(_CONTINUATION) - content.count(_CONTINUATION))
                    rows.append(self._numbers(content, lines[-1]))
                line += row.count(_CONTINUATION)
            line += 1
        width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
        for numbers, line in zip(rows, lines, strict=True):
            if len(numbers) != width:
                cause = f"this row of {self.name} has {len(numbers)} numbers, others have {width}"
                remedy = "Give every row the same length. To continue a row, end its line in '...'."
                raise InputError(cause, remedy, Location(self.location.source, line))
        return np.array(rows, float).reshape(len(rows), width), np.array(lines, np.intp)

    def _numbers(self, row: str, line: int) -> list[float]:
        readable = _end_of(_ROW, row, 0)
        if readable < len(row):
            word = row[readable:].split()[0][:40]
            cause = f"{self.name} holds '{word}', which is not a plain number"
            remedy = f"Write the value itself; formulas are not evaluated. {SAVE_AS_DATA}"
            raise InputError(cause, remedy, Location(self.location.source, line))
        return list(map(float, row.lower().replace("d", "e").replace(",", " ").split()))


def read_assignments(text: str, source: str) -> dict[str, Literal]:
    """The literals by field. As in MATLAB, the last assignment to a field holds."""
    return _Statements(_without_comments(text), source).assignments()


def leading_comments(text: str) -> str:
    """The comments above the first assignment, where a case credits its authors."""
    head = re.split(r"^[ \t]*\w+\.\w+[ \t]*=", text, maxsplit=1, flags=re.M)[0]
    return "".join(f"{line.rstrip()}\n" for line in re.findall(r"^[ \t]*[%#].*", head, re.M))


def _without_comments(text: str) -> str:
    kept, depth, ending = [], 0, "\n"
    for line in text.split("\n"):
        bare = line.strip()
        if depth or bare.startswith(("%", "#")):
            depth += (bare in _BLOCK_OPENING) - (depth > 0 and bare in _BLOCK_CLOSING)
            kept.append(ending)  # a line of comment does not end a continued row
            continue
        remark = next((m for m in _STRING_OR_REMARK.finditer(line) if not m["string"]), None)
        ending = _CONTINUATION if remark and remark["continued"] else "\n"
        kept.append((line[: remark.start()] if remark else line) + ending)
    return "".join(kept)


def _end_of(pattern: re.Pattern[str], text: str, position: int) -> int:
    match = pattern.match(text, position)
    return match.end() if match else position


class _Statements:
    def __init__(self, code: str, source: str) -> None:
        self._code = code
        self._source = source
        self._struct = "mpc"
        self._counted, self._line = 0, 1

    def assignments(self) -> dict[str, Literal]:
        code, literals = self._code, {}
        position = _end_of(_GAP, code, 0)
        if _VERSION_1.match(code, position):
            cause = "this is a MATPOWER case of version 1; only version 2 is read"
            raise InputError(cause, SAVE_AS_DATA, self._locate(position))
        if function := _FUNCTION.match(code, position):
            self._struct, position = function[1], function.end()
        while (position := _end_of(_GAP, code, position)) < len(code):
            if _LAST_WORD.match(code, position):
                break
            target = _TARGET.match(code, position)
            if not target or target[1] != self._struct:
                raise self._refusal(position)
            name, start = f"{self._struct}.{target[2]}", target.end()
            end = self._literal_end(name, start)
            if end == start or not _STATEMENT_END.match(code, end):
                raise self._refusal(position)
            literals[target[2]] = Literal(name, code[start:end], self._locate(start))
            position = end
        return literals

    def _literal_end(self, name: str, start: int) -> int:
        if not self._code.startswith(("[", "{"), start):
            return _end_of(_LITERAL, self._code, start)
        depth = 0
        for token in _STRING_OR_BRACKET.finditer(self._code, start):
            depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
            if not depth:
                return token.end()
        cause = f"the '{self._code[start]}' of {name} is never closed"
        remedy = "Close it, or copy the file again if it was cut short."
        raise InputError(cause, remedy, self._locate(start))

    def _refusal(self, position: int) -> InputError:
        """Points at the statement that changes a table, if any, rather than its preparations."""
        rewriting = re.compile(rf"\b({self._struct}\.\w+)\s*\([^=;\n]*\)\s*=(?!=)")
        if rewrite := rewriting.search(self._code, position):
            position = rewrite.start()
            cause = f"this code rewrites {rewrite[1]}, but a case is read as data and never run"
        else:
            cause = f"this is not of the form {self._struct}.field = numbers, and code is never run"
        statement = self._code[position : position + 200].partition("\n")[0].rstrip()
        excerpt = Excerpt(statement, 0, len(rewrite[1] if rewrite else statement))
        return InputError(cause, SAVE_AS_DATA, self._locate(position), excerpt)

    def _locate(self, position: int) -> Location:
        """Positions must not decrease from call to call."""
        passed = self._code[self._counted : position]
        self._line += passed.count("\n") + passed.count(_CONTINUATION)
        self._counted = position
        return Location(self._source, self._line)
