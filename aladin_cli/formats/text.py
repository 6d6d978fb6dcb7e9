"""Reading a user's file as text, whichever editor wrote it."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from aladin_cli.core.errors import InputError, Location, did_you_mean

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0b\x0e-\x1f\x7f-\x9f\ufffe\uffff]")
_ODD_SPACE = re.compile("[\x0c\xa0\u2000-\u200a\u2028\u2029\u202f\u3000]")
_LEGACY_BYTE = re.compile("[\udc80-\udcff]")
_FOREIGN_WORD = re.compile("[^\x00-\x7f]{3}")
_ACCENTED = "[À-ÖØ-öø-ÿŠšŽžŒœ]"
_WESTERN = re.compile(
    rf"(?<![^\0-\x7f])(?:(?<=[A-Za-z]){_ACCENTED}{{1,2}}|{_ACCENTED}{{1,2}}(?=[A-Za-z])"
    r"|[àé°²³µ€£’–ºª])(?![^\0-\x7f])"
)
ENCODINGS = "cp1251 for Cyrillic, gbk for Chinese, cp932 for Shift JIS, or another of Python's"
_INVISIBLE = re.compile("[\u200b\ufeff]")


def read_bytes(path: Path, limit: int) -> bytes:
    location = Location(str(path))
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        neighbours = (other.name for other in path.parent.glob("*"))
        raise InputError("no such file", did_you_mean(path.name, neighbours), location) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read this file: {reason}", "", location) from None
    if len(content) > limit:
        raise InputError(f"the file is larger than the limit of {limit >> 20} MiB", "", location)
    return content


def read_text(path: Path, limit: int, words_matter: bool = True) -> str:
    """The file's text with plain spaces and with "\\n" between lines.

    Bytes that are not UTF-8 are read as Windows-1252. If `words_matter`, whole words of them
    outside comments are refused, because they point to another code page.
    """
    return plain_text(decoded(path, limit), path, words_matter)


def decoded(path: Path, limit: int, encoding: str | None = None) -> str:
    """`encoding` is for a file that is not Unicode. Without it, such bytes become surrogates."""
    content = read_bytes(path, limit)
    try:
        if encoding:
            b" ".decode(encoding, "replace")  # refuses a wrong name, whatever the file holds
        text = _decode(content)
        return content.decode(encoding) if encoding and has_legacy_bytes(text) else text
    except UnicodeDecodeError as error:
        cause = f"this is not readable as {encoding or error.encoding} text ({error.reason})"
        raise InputError(cause, "Save the file as UTF-8.", Location(str(path))) from None
    except (LookupError, ValueError):
        raise InputError(f"there is no encoding '{encoding}'", f"Write {ENCODINGS}.") from None


def has_legacy_bytes(text: str) -> bool:
    return bool(_LEGACY_BYTE.search(text))


def looks_western(words: str) -> bool:
    """Whether accents come by ones and twos among plain letters. Other code pages, read as
    Windows-1252, give runs of them, or signs that no name has."""
    return _WESTERN.sub("", words).isascii()


def plain_text(text: str, path: Path, words_matter: bool) -> str:
    text = text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    if has_legacy_bytes(text):
        if words_matter:
            _refuse_other_code_page(text, path)
        text = _LEGACY_BYTE.sub(_as_windows_1252, text)
    text = _INVISIBLE.sub("", _ODD_SPACE.sub(" ", text))
    if control := _CONTROL_CHARACTER.search(text):
        cause = f"this is not plain text: it holds the control character U+{ord(control[0]):04X}"
        location = Location(str(path), text.count("\n", 0, control.start()) + 1)
        raise InputError(cause, "Save the file as UTF-8 text.", location)
    if text.startswith("```"):
        cause = "the file begins with a Markdown code fence"
        raise InputError(cause, "Remove the lines that start with ```.", Location(str(path), 1))
    return text


def _decode(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    head = content[:200]
    for high_bytes, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            return content.decode(encoding)
    return content.decode("utf-8", "surrogateescape")


def _as_windows_1252(byte: re.Match[str]) -> str:
    return byte[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _refuse_other_code_page(text: str, path: Path) -> None:
    for number, line in enumerate(text.split("\n"), 1):
        content = line.partition("#")[0]
        if _LEGACY_BYTE.search(content) and _FOREIGN_WORD.search(content):
            cause = "this line is neither UTF-8 nor Western European text"
            raise InputError(cause, "Save the file as UTF-8.", Location(str(path), number))
