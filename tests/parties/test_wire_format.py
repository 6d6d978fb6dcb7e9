"""What is encoded comes back, and damaged bytes are refused: never a crash, never a long wait."""

import struct
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from aladin_cli.network.parties import wire
from aladin_cli.network.parties.wire import Header, Kind, Malformed

seeded = settings(max_examples=150, derandomize=True, deadline=None, database=None)
SHAPES = array_shapes(min_dims=1, max_dims=4, min_side=0, max_side=3)
TEXT = st.text(st.characters(exclude_categories=["Cs"]), max_size=5)
VALUES = st.recursive(
    st.none()
    | TEXT
    | st.floats()
    | st.integers(-(2**63), 2**63 - 1)
    | arrays(st.sampled_from([np.dtype(float), np.dtype(np.int64)]), SHAPES),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=6,
)
HEADER = Header(Kind.REDUCE, wire.DIRECT, 7, 8, 1, 0, 1, 9)


def read(frame):
    header, content = wire.decode_header(frame)
    return header, wire.decode(content)


@seeded
@given(VALUES)
def test_a_value_comes_back(value):
    header, found = read(wire.encode_header(HEADER) + wire.encode(value))
    assert header == HEADER and repr(found) == repr(value)


def test_damage_is_refused_or_reads_as_plain_values():
    random = np.random.default_rng(22)
    content = {"a": [np.eye(2), None, "text é"], "b": {"c": np.arange(3), "d": 1.5}}
    frame, refused = wire.encode_header(HEADER) + wire.encode(content), 0
    extremes = [b"\xff" * 4, b"\0" * 4, b"l\xff\xff\xff\x7f", b"f\4", b"r\1\0\0\0"]
    for _ in range(20_000):
        damaged = bytearray(frame)
        for _ in range(random.integers(1, 4)):
            at, length = random.integers(len(damaged) + 1), random.integers(5)
            patch = [random.bytes(length), b"", extremes[length], frame[at // 2 : at]]
            damaged[at : at + random.integers(5)] = patch[random.integers(4)]
        try:
            _, value = read(bytes(damaged))
        except Malformed:
            refused += 1
        else:
            assert len(wire.encode(value)) <= len(damaged)
    assert 10_000 < refused < 20_000


@seeded
@given(st.binary(max_size=40))
def test_any_bytes_after_a_header(content):
    with suppress(Malformed):
        assert len(wire.encode(wire.decode(content))) <= len(content)


def test_every_cut_is_refused():
    frame = wire.encode_header(HEADER) + wire.encode([np.ones(2), {"a": "b"}])
    for length in range(len(frame)):
        with pytest.raises(Malformed):
            read(frame[:length])


@pytest.mark.parametrize(
    "content",
    [
        b"l\1\0\0\0" * 10_000 + b"n",
        b"l\xff\xff\xff\xff",
        b"f\2" + struct.pack("<II", 2**31, 2**31),
        b"f\4" + struct.pack("<IIII", 0, *[2**32 - 1] * 3),
        b"t\2\0\0\0\xff\xfe",
        b"r\1\0\0\0nn",
        b"nn",
    ],
    ids=["deep", "long", "large", "empty but large", "no text", "no key", "trailing"],
)
def test_a_claim_costs_nothing(content):
    with pytest.raises(Malformed):
        wire.decode(content)


def test_the_bytes_are_those_of_the_manual():
    assert wire.encode_header(HEADER).hex(" ", -1).startswith("41 4c 41 44 49 4e 01 00 08 ff ff 07")
    assert len(wire.encode_header(HEADER)) == 59
    assert wire.encode({"a": [np.array([1.0]), 2, None]}) == (
        b"r\1\0\0\0t\1\0\0\0al\3\0\0\0f\1\1\0\0\0\0\0\0\0\0\0\xf0?i\0\2\0\0\0\0\0\0\0n"
    )


@pytest.mark.parametrize("value", [object(), {1, 2}, np.array(["a"]), 1j])
def test_nothing_else_can_be_sent(value):
    with pytest.raises(TypeError):
        wire.encode(value)
