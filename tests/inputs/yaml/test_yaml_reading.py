import json
import random
import subprocess
import sys
from contextlib import suppress

import pytest
from places import PROBLEMS

from aladin_cli import load
from aladin_cli.core.errors import InputError
from aladin_cli.formats.yaml_document import parse_value, read_document, read_options


@pytest.fixture
def read(tmp_path):
    def run(content):
        path = tmp_path / "file.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_document(path).value

    return run


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[1e-4, 1e5, 010, -.inf, 1.]", [1e-4, 1e5, 10, float("-inf"), 1.0]),
        ("{on: no, off: true, 1: ~}", {"on": "no", "off": True, "1": None}),
        ("[2024-01-01, '1', N + 1]", ["2024-01-01", "1", "N + 1"]),
        ("a: &x {p: 1, q: 2}\nb: {q: 3, <<: *x}", {"a": {"p": 1, "q": 2}, "b": {"p": 1, "q": 3}}),
        ("- x\n  - y == 0", ["x - y == 0"]),
        ("---\na: 1\n---\n", {"a": 1}),
        (json.dumps({"a": [1e-8, None]}, indent="\t"), {"a": [1e-8, None]}),
        ("a:\n\xa0\xa0b:\t1", {"a": {"b": 1}}),
    ],
)
def test_values(read, text, expected):
    assert read(text) == expected


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    assert read("# 20 °C – 5 €\r\ndébit: 1\r\n".encode(encoding)) == {"débit": 1}


def test_another_code_page_passes_only_in_comments(read):
    assert read("# Задача\nname: 1".encode("cp1251")) == {"name": 1}
    with pytest.raises(InputError, match="Save the file as UTF-8"):
        read("name: Задача".encode("cp1251"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a: 2", "given twice, first in line 1"),
        ("\tb: 1", "Indent with spaces"),
        ("b: Note: x[0, 1]  # remark", 'b: "Note: x[0, 1]"'),
        ("b: {file: bus_{r}.csv}", 'b: {file: "bus_{r}.csv"}'),
        ("b: !!python/object/apply:os.getcwd []", "tag"),
        ("b: &b [*b]", "no anchor"),
        ("b: " + "[" * 50 + "]" * 50, "nested deeper"),
        ("b: \x00", "not plain text"),
        ("--- {b: 1}", "second YAML document"),
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_refusals_name_the_line(read, line, message):
    with pytest.raises(InputError) as caught:
        read(f"a: [1]\n{line}")
    assert caught.value.location.line == 2 and message in str(caught.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [("- [f(a,\n   b), 1]", "Put it in quotes"), ("- x == 0\n  - y == 0", "indented further")],
)
def test_refuses_what_yaml_would_silently_misread(read, text, message):
    with pytest.raises(InputError) as caught:
        read(text)
    assert message in str(caught.value)


def test_aliases_cannot_multiply(read):
    lines = [f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 9}]" for k in range(20)]
    with pytest.raises(InputError, match="expands to more than"):
        read("\n".join(["a0: &a0 1", *lines]))


def test_options_know_their_lines(tmp_path):
    path = tmp_path / "config.yaml"
    path.write_text("tolerance: 1e-4\nadmm:\n  rho: 5\n")
    assert read_options(path).values == {"tolerance": 1e-4, "admm": {"rho": 5}}
    path.write_text("tolerance: 1e-4\nadmm:\n  rho: -5\n")
    with pytest.raises(InputError, match=r"config\.yaml:3: "):
        read_options(path)


def test_a_config_may_be_commented_out_but_not_empty(tmp_path):
    path = tmp_path / "config.yaml"
    path.write_text("# rho: 5\n")
    assert read_options(path).values == {}
    path.write_text("\n")
    with pytest.raises(InputError, match=r"config\.yaml: the file is empty"):
        read_options(path)


def test_a_flag_has_no_line():
    assert parse_value("[1e3, 2]", "--data") == [1000.0, 2]
    with pytest.raises(InputError, match=r"^--data: "):
        parse_value("{a: 1, a: 2}", "--data")


def test_reading_options_needs_no_numerics():
    code = "import sys, aladin_cli.formats.yaml_document; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def mutated(text, generator):
    pieces = ["", "[", "]", "{", ": ", ",", "- ", "\n", "~", "0", "-1", "i", ".", "[]", "{}", "'"]
    lines = text.split("\n")
    k = generator.randrange(len(lines))
    line, cut = lines[k], generator.randrange(len(lines[k]) + 1)
    lines[k] = generator.choice(
        [
            line[:cut] + generator.choice(pieces) + line[cut + generator.randrange(3) :],
            f"{line.partition(':')[0]}: {generator.choice(pieces)}",
            generator.choice(lines),
        ]
    )
    return "\n".join(lines)


@pytest.mark.parametrize("name", ["tutorial", "carts", "reactor"])
def test_mutated_files_never_crash(tmp_path, name):
    text = (PROBLEMS / f"{name}.yaml").read_text(encoding="utf-8")
    text = text.replace("N: 20", "N: 2").replace("N: 9", "N: 1")
    generator, path = random.Random(0), tmp_path / "mutant.yaml"
    for _ in range(80):
        path.write_text(mutated(text, generator), encoding="utf-8")
        with suppress(InputError):
            load(path).families()
