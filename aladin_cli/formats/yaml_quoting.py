"""Finding the expressions in a line that YAML would take apart, and quoting them."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator

_LIST_MARKERS = re.compile(r"\s*(?:-\s+)*")
_QUOTED_OR_SIGN = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'|:\s|\s#|[][(){},]""")
_LONGEST_LINE = 500


def has_open_bracket(text: str) -> bool:
    return text.count("(") > text.count(")") or text.count("[") > text.count("]")


def quoted_form(line: str) -> str | None:
    """The line with its endangered expressions in quotes, or None if it has none."""
    if len(line) > _LONGEST_LINE:
        return None
    markers = _LIST_MARKERS.match(line)
    assert markers is not None
    content = _split(line[markers.end() :], " #")[0]
    key, value = _key_and_value(content)
    if _is_collection(value):
        quoted = _quote_flow(value)
    elif value[:1] in tuple("[{@%`") or ": " in value:
        quoted = _quote(value)
    else:
        return None
    if quoted.count('"') == value.count('"'):
        return None
    return (markers[0] + (f"{key}: " if key else "") + quoted).strip()


def _outer_signs(text: str) -> Iterator[re.Match[str]]:
    """The separators that lie outside all brackets, and the outermost closing brackets."""
    depth = 0
    for sign in _QUOTED_OR_SIGN.finditer(text):
        depth += (sign[0] in "([{") - (sign[0] in ")]}")
        if depth == 0:
            yield sign


def _split(text: str, separator: str) -> list[str]:
    parts, start = [], 0
    for sign in _outer_signs(text):
        if sign[0] == separator:
            parts.append(text[start : sign.start()].strip())
            start = sign.end()
    return [*parts, text[start:].strip()]


def _key_and_value(text: str) -> tuple[str, str]:
    key, *rest = _split(text, ": ")
    return (key, ": ".join(rest)) if rest else ("", key)


def _is_collection(text: str) -> bool:
    closing = next(_outer_signs(text), None)
    return text[:1] in ("[", "{") and closing is not None and closing.end() == len(text)


def _quote_flow(text: str) -> str:
    if not _is_collection(text):
        return _quote(text) if re.search(r"[][{},]", text) else text
    pairs = map(_key_and_value, _split(text[1:-1], ","))
    items = ((f"{_quote_flow(key)}: " if key else "") + _quote_flow(value) for key, value in pairs)
    return text[0] + ", ".join(items) + text[-1]


def _quote(text: str) -> str:
    return text if text[0] in "\"'" else json.dumps(text, ensure_ascii=False)
