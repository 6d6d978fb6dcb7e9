"""Small .nl files in each encoding, and the values of what was read from them."""

import struct

import numpy as np

ENCODINGS = ("text", "<", ">")

RICH = """S4 1 scaling_factor; 1 0.01; S1 1 sstatus; 0 3; V3 1 0; 0 2.0; o2; v1; v2;
C0; o5; v3; n2; C1; o54; 3; o41; v0; s7; o16; v3; C2; n0; C3; n0; C4; l100000;
O0 1; o44; v1; O1 0; v0; d2; 0 -4.0; 1 5.0; x2; 0 0.5; 2 -1.5;
r; 0 -1.0 9.0; 4 3.0; 3; 2 0.25; 1 8.0; b; 0 0.0 1.0; 3; 1 4.0;
k2; 1; 2; J2 1; 0 1.0; J3 2; 1 2.0; 2 -3.0; G0 1; 2 6.0"""
RICH_COUNTS = {"variables": 3, "constraints": 5, "objectives": 2, "defined": 1, "entries": "3 1"}


def nl_bytes(
    body,
    encoding="text",
    variables=2,
    constraints=0,
    objectives=1,
    defined=0,
    entries="0 0",
    discrete="0 0 0 0 0",
):
    """`body` has ";" between its records, and writes every float outside `n` with a point."""
    arithmetic = ENCODINGS.index(encoding)
    header = (
        f"{'b' if arithmetic else 'g'}3 1 1 0\n{variables} {constraints} {objectives} 0 0\n"
        f"0 0\n0 0\n0 0 0\n0 0 {arithmetic} 1\n{discrete}\n{entries}\n0 0\n{defined} 0 0 0 0\n"
    )
    records = [record.strip() for record in body.split(";")]
    if encoding == "text":
        return (header + "".join(f"{record}\n" for record in records)).encode()
    parts, segment = [header.encode()], ""
    for record in records:
        segment = record[0] if record[0].isalpha() else segment
        key = record[0] if record[0].isalpha() or segment in "rb" else ""
        parts += [key.encode(), *(_packed(w, key, encoding) for w in record[len(key) :].split())]
    return b"".join(parts)


def _packed(word, key, order):
    if key == "n" or "." in word:
        return struct.pack(f"{order}d", float(word))
    if word[0].isalpha():
        return struct.pack(f"{order}i", len(word)) + word.encode()
    return struct.pack(order + ("h" if key == "s" else "i"), int(word))


def values(problem, x):
    """(f, g, h) at x."""
    template, x = problem.families()[0].template, np.array(x, float)
    total = np.concatenate([part.full().ravel() for part in template.function(x, [])])
    for term in template.terms:
        outputs = term.kernel.map(len(term.columns))(x[term.columns].T, term.constants.T)
        total = total + term.weights @ outputs.full().ravel()
    return total + template.linear @ x
