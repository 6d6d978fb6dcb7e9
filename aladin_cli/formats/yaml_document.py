"""YAML as plain values that remember their lines.

The values are built from the parser's events, so no tag can construct an object. Scalars follow
YAML 1.2: `1e-4` is a number, `010` is ten and `no` is a word. Keys are always text.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from aladin_cli.core.errors import InputError, Location
from aladin_cli.core.options import OptionLayer
from aladin_cli.formats.text import read_text
from aladin_cli.formats.yaml_masking import masked, unmasked
from aladin_cli.formats.yaml_quoting import has_open_bracket, quoted_form
from aladin_cli.language.limits import MAX_YAML_BYTES, MAX_YAML_DEPTH, MAX_YAML_VALUES, LimitError

KeyPath = tuple[str | int, ...]

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_SPECIAL_FLOAT = re.compile(r"[-+]?\.(?:inf|nan)", re.IGNORECASE)
_WORDS = {
    **dict.fromkeys(("", "~", "null", "Null", "NULL")),
    **dict.fromkeys(("true", "True", "TRUE"), True),
    **dict.fromkeys(("false", "False", "FALSE"), False),
}
_STANDARD_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "map", "seq")}
_RELATION = re.compile("==|<=|>=|≤|≥")
_CUT_LOOP = re.compile(r"\sfor\s+\w+$")
_OPTIONS_FORM = "Write one option a line, as in 'tolerance: 1e-8'."


@dataclass(slots=True)
class _Node:
    value: Any
    line: int
    children: dict[Any, _Node] = field(default_factory=dict)
    size: int = 1
    """The number of values in the node once its aliases are written out."""
    height: int = 0


@dataclass(frozen=True)
class Document:
    source: str
    root: _Node

    @staticmethod
    def of_flag(source: str) -> Document:
        """The place of a value that was given outside any file."""
        return Document(source, _Node(None, 0))

    @property
    def value(self) -> Any:
        return self.root.value

    def location(self, path: Sequence[str | int]) -> Location:
        """The line of the value at `path`, or of the nearest value around it."""
        node = self.root
        for key in path:
            if key not in node.children:
                break
            node = node.children[key]
        return Location(self.source, node.line or None)

    def option_layer(self, *path: str, shared: bool) -> OptionLayer:
        """The checked options in the mapping at `path`."""
        node = self.root
        for key in path:
            node = node.children[key]
        if not isinstance(node.value, dict | None):
            cause = "options must be 'name: value' pairs"
            raise InputError(cause, _OPTIONS_FORM, self.location(path))
        lines: dict[tuple[str, ...], int] = {}
        for key, child in node.children.items():
            lines[key,] = child.line
            lines.update({(key, name): inner.line for name, inner in child.children.items()})
        layer = OptionLayer(node.value or {}, self.source, lines, shared)
        layer.check()
        return layer


def read_document(path: str | os.PathLike[str]) -> Document:
    return parse_document(read_text(Path(path), MAX_YAML_BYTES), str(path))


def parse_document(text: str, source: str) -> Document:
    return Document(source, _compose(text, source))


def read_options(path: str | os.PathLike[str]) -> OptionLayer:
    """The checked options of a config file. It may hold only comments, but not nothing at all."""
    text, source = read_text(Path(path), MAX_YAML_BYTES), str(path)
    if not text.strip():
        raise InputError("the file is empty", _OPTIONS_FORM, Location(source))
    return Document(source, _compose(text, source)).option_layer(shared=False)


def parse_value(text: str, source: str) -> Any:
    """A flag's value, read as it would be in a file."""
    try:
        return _compose(text, source).value
    except InputError as error:
        raise InputError(error.cause, error.remedy, Location(source)) from None


def _compose(text: str, source: str) -> _Node:
    """Plain YAML comes first. Only text that it fails on is read with its expressions masked."""
    # Counting commas takes milliseconds, and parsing so many values a minute.
    _check_values(text.count(","), source)
    plain = _Composer(text, source)
    try:
        root = plain.document()
        if not plain.cut_an_expression:
            return root
    except InputError as error:
        if isinstance(error, LimitError) or masked(text) == text:
            raise
    return _Composer(text, source, masks=True).document()


def _check_values(count: int, source: str, line: int | None = None) -> None:
    if count > MAX_YAML_VALUES:
        cause = f"this expands to more than the limit of {MAX_YAML_VALUES:,} values"
        raise LimitError(cause, "Put large data in a CSV or NPY file.", Location(source, line))


def _plain_scalar(text: str) -> Any:
    if text in _WORDS:
        return _WORDS[text]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text)
    if _SPECIAL_FLOAT.fullmatch(text):
        return float(text.replace(".", ""))
    return text


class _Composer:
    def __init__(self, text: str, source: str, masks: bool = False) -> None:
        self._text = masked(text) if masks else text
        self._restored = unmasked if self._text != text else str
        self._lines = self._text.split("\n")
        self.cut_an_expression = False
        self._source = source
        self._anchors: dict[str, _Node] = {}
        self._events: Iterator[Any] = iter(())

    def document(self) -> _Node:
        roots = []
        try:
            self._events = yaml.parse(self._text, _LOADER)
            for event in self._events:
                if isinstance(event, yaml.NodeEvent):
                    roots.append(self._node(event, 0, in_flow=False))
        except yaml.MarkedYAMLError as error:
            raise self._syntax_error(error) from None
        except (yaml.YAMLError, ValueError) as error:
            cause = f"this is not valid YAML: {str(error).splitlines()[0]}"
            raise InputError(cause, "", Location(self._source)) from None
        roots = [root for root in roots if root.value is not None]
        if len(roots) > 1:
            remedy = "Remove the '---' above this line, or use two files."
            raise self._error("a second YAML document starts here", remedy, roots[1].line)
        return roots[0] if roots else _Node(None, 1)

    def _node(self, event: Any, depth: int, in_flow: bool) -> _Node:
        line = event.start_mark.line + 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                remedy = f"Mark a value above with '&{event.anchor}', or put this text in quotes."
                raise self._error(f"the alias '*{event.anchor}' has no anchor", remedy, line)
            return self._anchors[event.anchor]
        if event.tag is not None and event.tag not in _STANDARD_TAGS:
            remedy = "The file holds plain data only: remove the tag."
            raise self._error(f"the YAML tag '{event.tag}' is not supported", remedy, line)
        if isinstance(event, yaml.ScalarEvent):
            node = self._scalar(event, line, in_flow)
        else:
            self._check_depth(depth, line)
            is_list = isinstance(event, yaml.SequenceStartEvent)
            read = self._sequence if is_list else self._mapping
            node = read(line, depth + 1, bool(event.flow_style))
            node.size += sum(child.size for child in node.children.values())
            node.height = 1 + max((child.height for child in node.children.values()), default=0)
            self._check_depth(node.height, line)
            _check_values(node.size, self._source, line)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _check_depth(self, depth: int, line: int) -> None:
        if depth > MAX_YAML_DEPTH:
            cause = f"this is nested deeper than the limit of {MAX_YAML_DEPTH} levels"
            raise LimitError(cause, "", Location(self._source, line))

    def _scalar(self, event: Any, line: int, in_flow: bool) -> _Node:
        if event.style or event.tag == "tag:yaml.org,2002:str":
            return _Node(self._restored(event.value), line)
        if in_flow and (has_open_bracket(event.value) or _CUT_LOOP.search(event.value)):
            self._refuse_split(line)
        return _Node(_plain_scalar(self._restored(event.value)), line)

    def _sequence(self, line: int, depth: int, in_flow: bool) -> _Node:
        items = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            if isinstance(event, yaml.ScalarEvent) and not event.style:
                self._refuse_joined_item(event)
            items.append(self._node(event, depth, in_flow))
        return _Node([item.value for item in items], line, dict(enumerate(items)))

    def _mapping(self, line: int, depth: int, in_flow: bool) -> _Node:
        children: dict[str, _Node] = {}
        merged: dict[str, _Node] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            key_line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                self._refuse_split(key_line)
                raise self._error("a key must be a plain name", "", key_line)
            key = self._restored(event.value)
            if not event.style and has_open_bracket(key):
                self._refuse_split(key_line)
            child = self._node(next(self._events), depth, in_flow)
            if key == "<<" and not event.style:
                merged = self._merge(child, key_line) | merged
            elif key in children:
                cause = f"the key '{key}' is given twice, first in line {children[key].line}"
                raise self._error(cause, "Remove or rename one of them.", key_line)
            else:
                children[key] = _Node(
                    child.value, key_line, child.children, child.size, child.height
                )
        children = merged | children
        return _Node({key: child.value for key, child in children.items()}, line, children)

    def _merge(self, node: _Node, line: int) -> dict[str, _Node]:
        merged: dict[str, _Node] = {}
        for part in node.children.values() if isinstance(node.value, list) else [node]:
            if not isinstance(part.value, dict):
                raise self._error("'<<' merges only mappings", "Write '<<: *anchor'.", line)
            merged = part.children | merged
        return merged

    def _refuse_joined_item(self, event: Any) -> None:
        """YAML joins a list item that is indented too far to the one above, as a subtraction."""
        first = event.start_mark.line
        for number in range(first + 1, min(event.end_mark.line + 1, len(self._lines))):
            text = self._lines[number].lstrip()
            if text.startswith("- ") and all(map(_RELATION.search, (text, self._lines[first]))):
                cause = "this '-' is indented further than the one above, so YAML joins the lines"
                remedy = "Align the two, or put one long relation in quotes."
                raise self._error(cause, remedy, number + 1)

    def _refuse_split(self, line: int) -> None:
        self.cut_an_expression = True
        if error := self._split_error(line):
            raise error

    def _split_error(self, line: int) -> InputError | None:
        quoted = quoted_form(self._line(line))
        if quoted is None:
            return None
        cause = "YAML takes this expression apart at a bracket, comma or colon"
        return self._error(cause, f"Put it in quotes:\n    {self._restored(quoted)}", line)

    def _syntax_error(self, error: yaml.MarkedYAMLError) -> InputError:
        line = min(error.problem_mark.line + 1 if error.problem_mark else 1, len(self._lines))
        if "nesting depth" in str(error.problem):  # libyaml's scanner has run ahead of the events
            self._check_depth(MAX_YAML_DEPTH + 1, line)
        text = self._line(line)
        if re.match(r"[ -]*\t", text):
            return self._error("YAML does not allow a tab here", "Indent with spaces.", line)
        unindented = "mapping values" in str(error.problem) and ": " not in text.partition(": ")[2]
        if not unindented and (split := self._split_error(line)):
            return split
        cause = f"this is not valid YAML: {error.problem}"
        if error.context_mark and error.context_mark.line + 1 != line:
            cause += f" ({error.context} from line {error.context_mark.line + 1})"
        remedy = (
            "Check the indentation, the brackets and the space after each ':'. Within [...] or "
            "{...}, an expression needs quotes if one of its brackets closes on a later line."
        )
        return self._error(cause, remedy, line)

    def _line(self, line: int) -> str:
        return self._lines[line - 1] if line <= len(self._lines) else ""

    def _error(self, cause: str, remedy: str, line: int) -> InputError:
        return InputError(cause, remedy, Location(self._source, line))
