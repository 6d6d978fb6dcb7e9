"""Hiding from YAML the brackets, commas and colons that can only belong to an expression.

Each is replaced by one private-use character and put back in the parsed scalars. Lines therefore
stay where they were, and a mask within a quotation or a comment changes nothing.
"""

from __future__ import annotations

import re

from aladin_cli.language.limits import MAX_NESTING, MAX_YAML_DEPTH

_SIGNS, _MASKS = "[],:", "\ue000\ue001\ue002\ue003"
_MASK, _UNMASK = str.maketrans(_SIGNS, _MASKS), str.maketrans(_MASKS, _SIGNS)
_CLOSING = {"(": ")", "[": "]"}

_BRACKET_OR_BARRIER = re.compile(r"""[][(){}"'#]""")
_LIST_MARKERS = re.compile(r"\s*(?:-\s+)*")
_LOOP_TARGETS = re.compile(r"\bfor\s+\w+(?:\s*,\s*\w+)+\s+in\b")
_LOOP = re.compile(r"\sfor\s")
_INDEXED = re.compile(r"[\w)\ue001]")
_AWAITS_OPERAND = re.compile(r"(?:[-+*/%@^<>=≤≥−×·]|\b(?:in|if|else|and|or|not))\s*$")
_OPERATOR = re.compile(r"\s*(?:[*/%@^<>=≤≥×·]|[-+−]\s|[-+−](?!\[)|\.[A-Za-z*/^]|(?:if|for)\s)")
_LOOK_BEHIND = 40  # characters: room for a keyword and the spaces that align a column


def masked(text: str) -> str:
    if any(mask in text for mask in _MASKS):
        return text
    return "\n".join(map(_masked_line, text.split("\n")))


def unmasked(text: str) -> str:
    return text.translate(_UNMASK)


def _masked_line(line: str) -> str:
    letters = list(_LOOP_TARGETS.sub(lambda targets: targets[0].translate(_MASK), line))
    markers = _LIST_MARKERS.match(line)
    assert markers is not None
    opened: list[int] = []
    for sign in _BRACKET_OR_BARRIER.finditer(line):
        if sign[0] in _CLOSING:
            opened.append(sign.start())
            if len(opened) > MAX_YAML_DEPTH + MAX_NESTING:
                break  # it will be refused, and each level would cost a pass over the line
        elif not opened or sign[0] != _CLOSING[line[opened[-1]]]:
            opened.clear()  # no expression reaches over a quotation mark, a brace or a comment
        else:
            start, end = opened.pop(), sign.end()
            before = "".join(letters[max(markers.end(), start - _LOOK_BEHIND) : start])
            group = "".join(letters[start:end])
            if _is_expression(before, group) or _OPERATOR.match(line, end):
                letters[start:end] = group.translate(_MASK)
    return "".join(letters)


def _is_expression(before: str, group: str) -> bool:
    """Whether brackets hold arguments, an index, an operand or a loop, and so no YAML list."""
    if group[0] == "(" or _INDEXED.match(before[-1:]) or _AWAITS_OPERAND.search(before):
        return True
    # Without a mask it is valid YAML, a list of one item, and stays so.
    is_one_item = not any(sign in group[1:-1] for sign in _SIGNS)
    return is_one_item and bool(_LOOP.search(group)) and unmasked(group) != group
