import pytest

import aladin_cli
from aladin_cli import InputError

FOREIGN = [
    ("cp1251", "Северная станция"),
    ("cp1251", "Юг"),
    ("gbk", "北京"),
    ("gbk", "东"),
    ("shift_jis", "トヨタ"),
    ("shift_jis", "大阪"),
    ("cp1250", "Łódź"),
]


@pytest.fixture
def labels(tmp_path):
    def load(label, saved_as, encoding=None, labelled=True):
        (tmp_path / "t.csv").write_bytes(f"name,cap\nplain,1\n{label},2\n".encode(saved_as))
        (path := tmp_path / "p.yaml").write_text(
            f"data: {{t: {{file: t.csv, encoding: {encoding or 'null'}}}}}\nsubproblems:\n"
            "- {name: s, for: row in t, variables: {x: 1}, objective: sumsqr(x - row.cap)"
            + ", label: row.name" * labelled
            + "}\n"
        )
        return [name[2:-1] for name in aladin_cli.load(path).names]

    return load


@pytest.mark.parametrize(("encoding", "label"), FOREIGN)
def test_a_label_is_read_rightly_or_refused_with_the_cause(labels, encoding, label):
    assert labels(label, encoding, encoding) == ["plain", label]
    with pytest.raises(InputError, match=r"(?s)t\.csv:3.*neither UTF-8.*'encoding'"):
        labels(label, encoding)


@pytest.mark.parametrize("label", ["Größe", "Conceição", "Évry à l’est", "10 m² – Köln"])
def test_western_labels_need_no_encoding(labels, label):
    assert labels(label, "cp1252")[1] == label


def test_unicode_wins_and_unused_words_do_not_matter(labels):
    assert labels("Юг", "utf-8", "cp1251")[1] == "Юг"
    assert labels("Юг", "cp1251", labelled=False) == ["0", "1"]


@pytest.mark.parametrize(
    ("encoding", "cause"),
    [("cyrilic", "no encoding"), ("rot13", "no encoding"), ("ascii", "as ascii")],
)
def test_a_wrong_encoding_is_refused(labels, encoding, cause):
    with pytest.raises(InputError, match=cause):
        labels("Юг", "cp1251", encoding)
