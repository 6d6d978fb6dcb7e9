import casadi as ca
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline, RectBivariateSpline

from aladin_cli import load, solve
from aladin_cli.cli import main
from aladin_cli.core.errors import InputError

RANDOM = np.random.default_rng(3)
XS, YS = np.cumsum(RANDOM.uniform(0.2, 1, 7)), np.cumsum(RANDOM.uniform(0.2, 1, 5))
GRID = RANDOM.normal(size=(7, 5))


@pytest.mark.parametrize("count", [2, 3, 4, 5, 7])
@pytest.mark.parametrize("direction", [1, -1])
def test_one_input_within_at_and_beyond_the_points(calculate, count, direction):
    points, values = XS[:count], GRID[:count, 0]
    x = np.r_[points, np.linspace(-1, 6, 9)]
    expected = CubicSpline(points, values)(x)
    given = {"x": x, "p": points[::direction], "v": values[::direction]}
    for symbolic in ("", "x", "v", "xv"):
        variables = {name: given[name] for name in symbolic}
        assert_allclose(calculate("interp(x, p, v)", variables, **given), expected, atol=1e-9)


@pytest.mark.parametrize("symbolic", ["", "x", "y", "xy", "xyv"])
@pytest.mark.parametrize("shape", [(), (2, 3)])
def test_two_inputs(calculate, symbolic, shape):
    x = np.linspace(XS[1], XS[-1], int(np.prod(shape))).reshape(shape)
    given = {"x": x, "y": YS[2] + 0.1, "v": GRID, "xs": XS, "ys": YS}
    found = calculate("interp([x, y], [xs, ys], v)", {n: given[n] for n in symbolic}, **given)
    assert_allclose(found, RectBivariateSpline(XS, YS, GRID).ev(x, given["y"]), atol=1e-12)


@pytest.mark.parametrize("variables", [{}, {"x": 2.0}])
def test_members_with_tables_of_their_own(calculate, variables):
    members = {"v": GRID.T, "shift": [0, 0, 0, 0.5, 0.5], "move": np.arange(5) / 4}
    found = calculate("interp(x + move, p + shift, v)", variables, members, x=2, p=XS)
    expected = [CubicSpline(XS + s, v)(2 + m) for v, s, m in zip(*members.values(), strict=True)]
    assert_allclose(found, expected)


def test_first_and_second_derivatives(tmp_path):
    (tmp_path / "p.yaml").write_text(
        f"data: {{xs: {XS.tolist()}, ys: {YS.tolist()}, v: {GRID.tolist()}}}\n"
        "subproblems:\n- variables: {z: 2}\n  objective: interp(z, [xs, ys], v)\n"
    )
    z = ca.SX.sym("z", 2)
    value = load(tmp_path / "p.yaml").families()[0].template.function(z, [])[0]
    derivatives = ca.Function("d", [z], list(ca.hessian(value, z)))
    spline = RectBivariateSpline(XS, YS, GRID)
    for point in [(XS[3], YS[2]), (XS[0] + 0.1, YS[-1] - 0.1)]:
        hessian, gradient = (part.full().ravel() for part in derivatives(point))
        orders = [(1, 0), (0, 1), (2, 0), (1, 1), (1, 1), (0, 2)]
        assert_allclose([*gradient, *hessian], [spline.ev(*point, *order) for order in orders])


@pytest.mark.parametrize("split", [1, 2])
def test_a_spline_is_solved_and_is_not_called_non_smooth(tmp_path, capsys, split):
    points, values = np.arange(6), [5, 2.2, 1, 1.9, 6, 12]
    path = tmp_path / "p.yaml"
    path.write_text(
        "variables: {x: {shape: 30, lower: 0, upper: 5, start: 1}}\n"
        f"objective: sum(interp(x, range(6), {values})) + sumsqr(diff(x))\n"
        f"options: {{split: {split}}}"
    )
    assert main(["check", str(path)]) == 0
    assert "non-smooth" not in capsys.readouterr().out
    least = CubicSpline(points, values).derivative().roots(extrapolate=False)[0]
    assert_allclose(solve(path).solution["model"]["x"], least, atol=1e-5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("interp(x, [0, 1])", "Write interp"),
        ("interp(x, [0], [1])", "at least 2 points"),
        ("interp(x, [0, 2, 1, 3], ones(4))", "1 follows 2"),
        ("interp(x, [0, 1, 1], ones(3))", "1 follows 1"),
        ("interp(x, [0, inf], ones(2))", "must be finite"),
        ("interp(x, [0, 1], [1, inf])", "must be finite"),
        ("interp(1, [0, x], ones(2))", "cannot depend on variables"),
        ("interp(x, range(3), ones(4))", "must be a vector of length 3"),
        ("interp([x, x], [range(3), range(4)], ones([4, 3]))", "must be a 3×4 matrix"),
        ("interp(x, [range(3), range(4)], ones([3, 4]))", "one or two inputs"),
    ],
)
def test_bad_tables(calculate, text, message):
    with pytest.raises(InputError, match=message):
        calculate(text, {"x": 1})
