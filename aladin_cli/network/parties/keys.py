"""A party's Curve25519 key pair, which ZeroMQ makes, and its two written forms."""

from __future__ import annotations

import base64
import logging
import os
import re
import sys
from functools import cache
from pathlib import Path

from aladin_cli.core.errors import InputError, Location

_PUBLIC, _SECRET = "pub-", "aladin-secret-"
"""Letters in front keep a key from reading as a number or a flag, and tell the two kinds apart."""
_DIGITS = "([a-z2-7]{52})"
"""32 bytes in base 32, which needs no quoting anywhere."""
_LONGEST_FILE = 4096
_OWNER_ONLY, _OTHERS = 0o600, 0o077


def public_text(key: bytes) -> str:
    return _PUBLIC + _encoded(key)


def parse_public(text: object, location: Location) -> bytes:
    if match := re.fullmatch(_PUBLIC + _DIGITS, str(text).strip()):
        return _decoded(match[1])
    if str(text).startswith(_SECRET):
        remedy = "Make a new key if anyone has seen this file, and enter what keygen prints."
        raise InputError("this is a secret key, which belongs on no roster", remedy, location)
    remedy = f"Enter what 'aladin keygen' has printed: '{_PUBLIC}' and 52 letters and digits."
    raise InputError("this is not a public key", remedy, location)


def public_key(secret: bytes) -> bytes:
    import zmq
    from zmq.utils import z85

    return z85.decode(zmq.curve_public(z85.encode(secret)))


def write_new_key(path: Path) -> bytes:
    """Writes a secret key that only its owner can read, and gives the public one."""
    import zmq
    from zmq.utils import z85

    public, secret = map(z85.decode, zmq.curve_keypair())
    text = f"# Keep this file secret. Its public key is {public_text(public)}\n"
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, _OWNER_ONLY)
    except FileExistsError:
        remedy = "Choose another name. A key file names its public key in its first line."
        raise InputError(f"{path} exists, and a key never replaces a file", remedy) from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}", "Choose another path.") from None
    try:
        with os.fdopen(descriptor, "w", encoding="ascii") as file:
            file.write(f"{text}{_SECRET}{_encoded(secret)}\n")
    except OSError as error:
        path.unlink(missing_ok=True)
        raise InputError(f"cannot write {path}: {error.strerror}", "Choose another path.") from None
    return public


def read_secret(path: Path) -> bytes:
    location, remedy = Location(str(path)), "Give the file that 'aladin keygen' has written."
    try:
        with path.open("rb") as file:
            content, mode = file.read(_LONGEST_FILE), os.fstat(file.fileno()).st_mode
    except OSError as error:
        raise InputError(f"cannot read the key: {error.strerror}", remedy, location) from None
    # Without its zero bytes, a file that an editor has saved as UTF-16 reads as well.
    text = content.replace(b"\0", b"").decode("ascii", "ignore")
    match = re.search(rf"{_SECRET}{_DIGITS}\b", text)
    if not match:
        raise InputError("this file holds no secret key", remedy, location)
    if mode & _OTHERS and sys.platform != "win32":
        _warn_once(path)
    return _decoded(match[1])


@cache
def _warn_once(path: Path) -> None:
    logging.getLogger("aladin_cli").warning("others can read %s; 'chmod 600' stops that", path)


def _encoded(key: bytes) -> str:
    return base64.b32encode(key).decode().rstrip("=").lower()


def _decoded(digits: str) -> bytes:
    return base64.b32decode(digits.upper() + "====")
