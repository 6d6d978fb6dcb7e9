"""What a solve takes besides names and results: symbols, points, infinities, a changed Opti."""

import casadi as ca
import numpy as np
import pytest

from aladin_cli import InputError, Solver


@pytest.fixture
def wells():
    """Minima at x = ±a, and y at the lesser of 5 and its limit."""
    opti = ca.Opti()
    x, y, a, limit = opti.variable(), opti.variable(), opti.parameter(), opti.parameter()
    opti.minimize((x**2 - a**2) ** 2 + (y - 5) ** 2)
    opti.subject_to(y <= limit)
    opti.set_value(a, 1)
    opti.set_value(limit, 2)
    opti.set_initial(x, 2)
    return opti, x, y, a, limit


def point(result):
    assert result.converged
    return pytest.approx(result.solution["model"]["x"], abs=1e-4)


def test_a_solver_follows_its_opti(wells):
    opti, x, y, a, _ = wells
    solver = Solver(opti)
    assert point(solver.solve()) == [1, 2]
    opti.set_value(a, 3)
    assert point(solver.solve()) == [3, 2]
    opti.set_initial(x, -2)
    assert point(solver.solve()) == [-3, 2]
    opti.subject_to(y <= 1)
    assert point(solver.solve()) == [-3, 1]


def test_parameters_by_symbol_stay_until_the_opti_sets_them(wells):
    opti, _, _, a, limit = wells
    solver = Solver(opti)
    assert point(solver.solve({a: 2})) == [2, 2]
    opti.set_value(limit, 3)
    assert point(solver.solve()) == [2, 3]


def test_a_warm_start_may_be_a_point(wells):
    opti, x, *_ = wells
    solver = Solver(opti)
    for start in ({x: -2}, [-2, 0], {"model": {"x": np.array([-2, 0])}}):
        assert point(solver.solve(warm_start=start)) == [-1, 2]
    assert point(solver.solve()) == [1, 2]


@pytest.mark.parametrize("algorithm", ["aladin", "dip", "central"])
def test_an_infinite_parameter_switches_a_limit_off_and_on_again(wells, algorithm):
    opti, *_, limit = wells
    solver, result = Solver(opti, algorithm=algorithm), None
    for value, y in ((np.inf, 5), (3, 3), (np.inf, 5)):
        assert point(result := solver.solve({limit: value}, result)) == [1, y]


@pytest.mark.parametrize("options", [{}, {"algorithm": "admm"}, {"algorithm": "central"}], ids=str)
def test_infinite_parameters_in_rows_of_a_file(tmp_path, options):
    (path := tmp_path / "pair.yaml").write_text(
        "subproblems:\n- name: s\n  for: i in range(2)\n  parameters: {own: .inf, both: 4}\n"
        "  variables: {x: {start: 1}}\n  objective: (x - 3)^2\n  constraints: [x^2 <= own]\n"
        "coupling: ['s[0].x + s[1].x <= s[0].both']\n"
    )
    solver = Solver(path, **options)
    steps = ({}, 2), ({"both": np.inf}, 0), ({"own": 4}, 1), ({"own": np.inf, "both": 2}, 8)
    for values, objective in steps:
        result = solver.solve({"s[0]": values})
        assert result.converged and result.objective == pytest.approx(objective, abs=1e-3)


def test_an_infinite_parameter_elsewhere_is_no_success(wells):
    opti, _, _, a, limit = wells
    for values in ({a: np.inf}, {limit: -np.inf}):
        try:
            assert not Solver(opti).solve(values).converged
        except InputError as error:
            assert "inf" in str(error)


@pytest.mark.parametrize(
    "arguments",
    [
        {"parameters": [1, 2]},
        {"parameters": {"model": 3}},
        {"parameters": {ca.MX.sym("foreign"): 1}},
        {"parameters": {"model": {"p": "one"}}},
        {"warm_start": "results.json"},
        {"warm_start": [1, 2, 3]},
        {"warm_start": [1, np.nan]},
        {"warm_start": {"model": {"z": 1}}},
        {"observer": 3},
        {"reference": {}},
        {"resume": [1, 2]},
        {"budget": 0.5},
        {"deadline": "soon"},
    ],
    ids=str,
)
def test_a_wrong_argument_is_refused_and_changes_nothing(wells, arguments):
    solver = Solver(wells[0])
    with pytest.raises(InputError):
        solver.solve(**arguments)
    assert point(solver.solve()) == [1, 2]
