"""Splitting an expression into numbers, names and signs."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from aladin_cli.core.errors import InputError, Location
from aladin_cli.language.syntax import Span

KEYWORDS = frozenset({"and", "else", "for", "if", "in", "not", "or", "None"})

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_NAME = rf"[^\W\d{_SUPERSCRIPTS}](?:[^\W{_SUPERSCRIPTS}]|[\u0300-\u036f])*"
_DIGITS = "[0-9]+(?:_[0-9]+)*"
_TOKEN = re.compile(
    rf"(?P<number>(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<infinity>∞|(?<![\w)\]])\.[iI]nf\b)"
    rf"|(?P<name>{_NAME})"
    rf"|(?P<exponent>⁻?[{_SUPERSCRIPTS}]+)"
    r"|(?P<sign>\*\*|//|[=<>!~]=|=<|=>|&&|\|\||\.[*/^]|[-+*/%@^<>=()\[\],:.&|~≤≥≠⩽⩾])"
    r"|(?P<stray>\S)"
)
_PASTED_SIGNS = str.maketrans("−–‐‑×·⋅∙∗÷", "----*****/")
_SPELLINGS = {
    **{"**": "^", ".^": "^", ".*": "*", "./": "/"},
    **{"≤": "<=", "⩽": "<=", "=<": "<=", "≥": ">=", "⩾": ">=", "=>": ">=", "≠": "!=", "~=": "!="},
    **{"&": "and", "&&": "and", "|": "or", "||": "or", "~": "not"},
}
_STRAY_REMEDIES = {
    "'": "For a transpose write '.T'. Expressions hold no text.",
    ";": "Write a matrix as [[1, 2], [3, 4]], and one relation to a list item.",
    "#": "Put the comment on a line outside the expression.",
    "{": "Group with round brackets.",
    "\\": "Write solve(A, b) for A\\b. A long expression continues without a mark.",
    "!": "Write 'not' for a negation.",
    "√": "Write sqrt(...).",
}


class Token(NamedTuple):
    kind: str
    """Either "number", "name", "end", or the sign or keyword itself."""
    text: str
    span: Span


def canonical_name(name: str) -> str:
    """One spelling for names that look alike, such as the micro sign and the Greek mu."""
    return name if name.isascii() else unicodedata.normalize("NFKC", name)


def declared_name(name: str, location: Location) -> str:
    """The name by which expressions refer to what a file declares as `name`."""
    if name in KEYWORDS:
        raise InputError(f"'{name}' is a reserved word", "Choose another name.", location)
    if not re.fullmatch(_NAME, name):
        remedy = "A name holds letters, digits and '_', and does not start with a digit."
        raise InputError(f"'{name}' cannot be used as a name", remedy, location)
    return canonical_name(name)


def tokenize(expression: str, location: Location) -> list[Token]:
    tokens = []
    for match in _TOKEN.finditer(expression.translate(_PASTED_SIGNS)):
        kind, text = match.lastgroup, match[0]
        span = Span(expression, location, match.start(), match.end())
        if kind == "sign" or text in KEYWORDS:
            tokens.append(Token(_SPELLINGS.get(text, text), text, span))
        elif kind == "name":
            tokens.append(Token("name", canonical_name(text), span))
        elif kind == "number":
            tokens.append(Token("number", text, span))
        elif kind == "infinity":
            tokens.append(Token("number", "inf", span))
        elif kind == "exponent":
            digits = unicodedata.normalize("NFKC", text).translate(_PASTED_SIGNS)
            tokens += [Token("^", text, span), Token("number", digits, span)]
        else:
            raise span.error(f"unexpected character {text!r}", _STRAY_REMEDIES.get(text, ""))
    end = len(expression.rstrip())
    return [*tokens, Token("end", "", Span(expression, location, end, end))]
