"""The statements of a case file: assignments, MATPOWER's column names, and `if`."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.inputs.matpower.fields import SAVE_AS_DATA, Field, not_numbers
from aladin_cli.inputs.matpower.matlab.column_names import ALL_NAMES, INDEX_FUNCTIONS
from aladin_cli.inputs.matpower.matlab.formulas import Formulas
from aladin_cli.inputs.matpower.matlab.operations import replaced
from aladin_cli.inputs.matpower.matlab.scanner import BLANK, NAME, STRING, Scanner

_END = rf"(?={BLANK}(?:[;,\n]|\Z))"
_GAP, _STATEMENT_END = re.compile(r"[\s;,]*"), re.compile(_END)
_FUNCTION = re.compile(rf"function\b\s*\[?\s*(\w+)\s*\]?\s*=\s*\w+(?:{BLANK}\([^)]*\))?{_END}")
_VERSION_1 = re.compile(r"function\s*\[\s*baseMVA\b")
_KEYWORD = re.compile(rf"(?:if|elseif|else)\b|(?:end|endif|endfunction|return){_END}")
_INDEX_NAMES = re.compile(
    rf"\[([\w~, \t\v]*)\]{BLANK}={BLANK}({'|'.join(INDEX_FUNCTIONS)})(?:\(\))?{_END}"
)
_ALL_NAMES = re.compile(rf"define_constants(?:\(\))?{_END}")
_EQUALS = re.compile(rf"{BLANK}=(?!=){BLANK}")
_TARGET = re.compile(rf"({NAME}){_EQUALS.pattern}")
_INDEXED_TARGET = re.compile(rf"({NAME}){BLANK}\((?=[^\n]*\){_EQUALS.pattern})")
_STRING = re.compile(STRING)
_STRING_OR_BRACKET = re.compile(rf"{STRING}|[][{{}}]")
_BLOCK_PART = re.compile(
    rf"{STRING}|[][{{}}()]|(?<![\w.])(?:(?P<opening>if|for|parfor|while|switch|try)"
    r"|(?P<closing>end(?:if|for|while|switch|_try_catch)?)|(?P<branch>elseif|else))\b"
)


def read_fields(text: str, source: str) -> dict[str, Field]:
    """The fields of the case's struct, as they are when the file ends."""
    return _Statements(Scanner(text.replace("−", "-"), source)).fields()


def leading_comments(text: str) -> str:
    """The comments above the first field, where a case credits its authors."""
    head = re.split(r"^[ \t]*\w+\.\w+[ \t]*=", text, maxsplit=1, flags=re.M)[0]
    return "".join(f"{line.rstrip()}\n" for line in re.findall(r"^[ \t]*[%#].*", head, re.M))


class _Statements:
    def __init__(self, scanner: Scanner) -> None:
        self._scanner = scanner
        self._struct = "mpc"
        self._names: dict[str, Field] = {}
        self._formulas = Formulas(scanner, self._names)

    def fields(self) -> dict[str, Field]:
        scanner = self._scanner
        scanner.take(_GAP)
        if scanner.peek(_VERSION_1):
            cause = "this is a MATPOWER case of version 1; only version 2 is read"
            raise InputError(cause, SAVE_AS_DATA, scanner.location(scanner.position))
        if function := scanner.take(_FUNCTION):
            self._struct = function[1]
        self._follow()
        return {name.partition(".")[2]: own for name, own in self._names.items() if "." in name}

    def _follow(self) -> None:
        scanner = self._scanner
        open_ifs: list[int] = []
        while scanner.take(_GAP) and (start := scanner.position) < len(scanner.code):
            if not (keyword := scanner.take(_KEYWORD)):
                self._statement()
            elif keyword[0] == "if":
                open_ifs += [start] * self._enter_branch(start)
            elif keyword[0].startswith("else"):
                if not open_ifs:
                    raise scanner.refusal(start)
                while self._skip_branch(open_ifs[-1]) != "end":
                    pass
                open_ifs.pop()
            elif keyword[0] == "return" or not open_ifs:
                return
            else:
                open_ifs.pop()
        if open_ifs:
            raise self._never_closed("'if'", open_ifs[-1])

    def _enter_branch(self, start: int) -> bool:
        """Goes to the first branch of an `if` that applies, or else past its end."""
        while not ((condition := self._formulas.value()).size and condition.all()):
            if (word := self._skip_branch(start)) != "elseif":
                return word == "else"
        return True

    def _skip_branch(self, start: int) -> str:
        """Passes over code that does not apply, and gives the word that ends it."""
        scanner, brackets, blocks = self._scanner, 0, 0
        for part in _BLOCK_PART.finditer(scanner.code, scanner.position):
            brackets += (part[0] in ("(", "[", "{")) - (part[0] in (")", "]", "}"))
            if brackets:
                continue  # there, `end` is a subscript
            if not blocks and (part["closing"] or part["branch"]):
                scanner.position = part.end()
                return part["branch"] or "end"
            blocks += bool(part["opening"]) - bool(part["closing"])
        raise self._never_closed("'if'", start)

    def _statement(self) -> None:
        scanner, start = self._scanner, self._scanner.position
        if call := scanner.take(_INDEX_NAMES):
            names, numbers = re.findall(r"\w+|~", call[1]), INDEX_FUNCTIONS[call[2]].values()
            if len(names) > len(numbers):
                cause = f"{call[2]} gives {len(numbers)} numbers, not {len(names)}"
                raise scanner.error(cause, "Write define_constants in its place.", start)
            self._define(dict(zip(names, numbers, strict=False)), start)
        elif scanner.take(_ALL_NAMES):
            self._define(ALL_NAMES, start)
        elif target := scanner.take(_TARGET):
            owner, dot, _ = target[1].partition(".")
            if (owner == self._struct) != bool(dot):
                raise scanner.refusal(start)
            self._names[target[1]] = self._right_side(target[1])
        elif target := scanner.take(_INDEXED_TARGET):
            self._change(self._formulas.variable(target[1], start), start)
        else:
            raise scanner.refusal()
        if not scanner.peek(_STATEMENT_END):
            raise scanner.refusal()

    def _define(self, numbers: dict[str, int], position: int) -> None:
        location = self._scanner.location(position)
        for name, number in numbers.items():
            self._names[name] = Field(name, np.array([[number]], float), location)

    def _right_side(self, name: str) -> Field:
        scanner, start = self._scanner, self._scanner.position
        location = scanner.location(start)
        if text := scanner.take(_STRING):
            return Field(name, text[0][1:-1], location)
        if scanner.code.startswith("{", start):
            is_empty = not self._skip_brackets(name, start).strip("{}; \t\n\v")
            value = np.zeros((0, 0)) if is_empty else not_numbers(name, location)
            return Field(name, value, location)
        try:
            value = self._formulas.value()
        except InputError as error:
            # A table that nothing reads may hold anything, such as names.
            if not scanner.code.startswith("[", start):
                raise
            self._skip_brackets(name, start)
            if not scanner.peek(_STATEMENT_END):
                raise
            error.cause = f"in {name}, {error.cause}"
            return Field(name, error, location)
        return Field(name, value, location, self._formulas.row_lines(value))

    def _change(self, field: Field, start: int) -> None:
        formulas, matrix = self._formulas, field.matrix()
        rows, columns = formulas.subscripts(matrix)
        if not self._scanner.take(_EQUALS):
            raise self._scanner.refusal()
        changed = formulas.located(start, replaced, matrix, rows, columns, formulas.value())
        self._names[field.name] = replace(field, value=changed)

    def _skip_brackets(self, name: str, start: int) -> str:
        scanner, depth = self._scanner, 0
        for token in _STRING_OR_BRACKET.finditer(scanner.code, start):
            depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
            if not depth:
                scanner.position = token.end()
                return scanner.code[start : token.end()]
        raise self._never_closed(f"'{scanner.code[start]}' of {name}", start)

    def _never_closed(self, what: str, start: int) -> InputError:
        remedy = "Close it, or copy the file again if it was cut short."
        return InputError(f"the {what} is never closed", remedy, self._scanner.location(start))
