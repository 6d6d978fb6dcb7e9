"""Result tables that use the multipliers."""

import pytest
from pytest import approx

from aladin_cli import InputError, solve

ALIKE = """\
subproblems:
  - name: part
    for: i in range(1, 4)
    variables: {x: 1, y: {lower: i}}
    objective: sumsqr(x) + y
    constraints: [x == i]
    tables:
      prices:
        row: multipliers.equalities[0]
        bound: multipliers.lower[1]
"""


def prices(text, tmp_path):
    (tmp_path / "p.yaml").write_text(text)
    return solve(tmp_path / "p.yaml").tables["prices"]


def test_each_member_has_its_own(tmp_path):
    table = prices(ALIKE, tmp_path)
    assert table["row"] == approx([-2, -4, -6], abs=1e-4)
    assert table["bound"] == approx([1, 1, 1], abs=1e-4)


def test_a_declared_name_hides_them(tmp_path):
    text = ALIKE.replace(".equalities", "").replace(".lower", "") + "data: {multipliers: [7, 8]}"
    assert prices(text, tmp_path)["bound"].tolist() == [8, 8, 8]


def test_an_unknown_kind_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"p\.yaml:10: there are no multipliers 'lowr'"):
        prices(ALIKE.replace(".lower", ".lowr"), tmp_path)
