"""The part of MATLAB that is evaluated, against values worked out by MATLAB's rules."""

import random

import numpy as np
import pytest
from pytest import approx

from aladin_cli import InputError
from aladin_cli.inputs.matpower.matlab.statements import read_fields

GIVEN = "a = 2; b = 3; M = [1 2 3; 4 5 6];\n"


def value_after(code):
    return read_fields(GIVEN + code, "case.m")["x"].matrix()


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("1 + 2*3 - 8/4/2", [[6]]),
        ("-a^2", [[-4]]),
        ("2^3^2", [[64]]),
        ("2^-1^2", [[0.25]]),
        ("2^-a*8", [[2]]),
        ("a -b", [[-1]]),
        ("[a -b]", [[2, -3]]),
        ("[a - b, a-b, a- b]", [[-1, -1, -1]]),
        ("[a (b) (a -b)]", [[2, 3, -1]]),
        ("[50/3    -50/3 +1]", [[50 / 3, -50 / 3, 1]]),
        ("[1 -... minus\n 2]", [[-1]]),
        ("[a * b a /4]", [[6, 0.5]]),
        ("12./M(1, :)", [[12, 6, 4]]),
        ("M(:, 1).^2'", [[1, 16]]),
        ("M(end, end-1:end)", [[5, 6]]),
        ("M(M(:, 1) > 1 & true, [3 1])", [[6, 4]]),
        ("M([true true], 1)", [[1], [4]]),
        ("M - M(1, :)", [[0, 0, 0], [3, 3, 3]]),
        ("[M(:, 1) [7; 8]; [] 9 10]", [[1, 7], [4, 8], [9, 10]]),
        ("1 + 4:-2:0", [[5, 3, 1]]),
        ("find(~isinf([1; 1/0; 3]))", [[1], [3]]),
        ("(a < b) + (a ~= b) + ~a", [[2]]),
        ("sin(acos(0.6)) * pi", [[0.8 * np.pi]]),
    ],
)
def test_formulas(formula, expected):
    assert value_after(f"mpc.x = {formula};") == approx(np.array(expected, float))


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("mpc.x = M; M(1, 1) = 9;", [[1, 2, 3], [4, 5, 6]]),
        ("mpc.x = M; mpc.x(:, [1 3]) = mpc.x(:, [3 1]);", [[3, 2, 1], [6, 5, 4]]),
        ("mpc.x = M; mpc.x(:, 2) = [7 8]; mpc.x(1, :) = 0;", [[0, 0, 0], [4, 8, 6]]),
        ("mpc.x = M > 3; mpc.x(1, 1) = 0.5;", [[0.5, 0, 0], [1, 1, 1]]),
        ("mpc.x = [a]; a = 7;", [[2]]),
        ("pi = 3; mpc.x = pi;", [[3]]),
        ("define_constants; mpc.x = [VMIN ANGMIN PF PC1 MU_PMAX COST];", [[13, 12, 14, 11, 22, 5]]),
        ("[A B C D E F G H I J K L] = idx_brch; mpc.x = [K L];", [[11, 14]]),
        ("if a > b, mpc.x = 1; elseif a, mpc.x = 2; else, mpc.x = 3; end", [[2]]),
        ("if a\n mpc.x = 1;\nelseif b\n mpc.x = 2;\nelse\n mpc.x = 3;\nend", [[1]]),
        ("if 0\n for k = 1:2\n f(M(end), 'end');\n end\nelse\n a = 5;\nend\nmpc.x = a;", [[5]]),
        ("mpc.x = 1; if M > 1, mpc.x = 2; end; if [], mpc.x = 3; end", [[1]]),
        ("mpc.x = 1; if 1, if 1, return; end; end; mpc.x = 2;", [[1]]),
    ],
)
def test_statements(code, expected):
    assert value_after(code).tolist() == expected


def test_a_slip_gives_a_value_or_a_located_message():
    code = "if a>1, M(:,end)=[a;-b].^2/sqrt(M(1,2:2))'; else a={'x'}; end\nmpc.x=[M;1 (a) 3];"
    generator, refused = random.Random(1), 0
    for _ in range(500):
        place = generator.randrange(len(code))
        slip = generator.choice(["", *"()[]{}:;,'=-^.0 \n"])
        try:
            fields = read_fields(GIVEN + code[:place] + slip + code[place + 1 :], "case.m")
            assert all(field.matrix().ndim == 2 for field in fields.values())
        except InputError as error:
            refused += 1
            assert error.location.line in (2, 3, 4)
    assert 0 < refused < 500
