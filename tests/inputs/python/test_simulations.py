"""A long simulation in few variables is not written out."""

import casadi as ca
import numpy as np
import pytest

from aladin_cli import from_casadi, solve

STEPS = 150


def logistic_step():
    level, rate = ca.SX.sym("level"), ca.SX.sym("rate")
    later = level
    for _ in range(100):
        later += 2e-4 * rate * later * (1 - later)
    return ca.Function("step", [level, rate], [later])


def by_mapaccum(first, rate):
    return logistic_step().mapaccum(STEPS)(first, rate)


def by_loop(first, rate):
    step, levels = logistic_step(), [first]
    for _ in range(STEPS):
        levels.append(step(levels[-1], rate))
    return ca.horzcat(*levels[1:])


@pytest.mark.parametrize("simulate", [by_mapaccum, by_loop])
def test_a_fit_finds_the_true_values_and_keeps_its_bounds(simulate):
    opti = ca.Opti()
    first, rate = opti.variable(), opti.variable()
    levels = simulate(first, rate)
    opti.minimize(ca.sumsqr(levels - simulate(0.1, 1.5)))
    opti.subject_to([first >= 0.01, levels[-1] <= 0.99, rate >= 0])
    opti.set_initial(ca.vertcat(first, rate), [0.2, 1])
    (family,) = (problem := from_casadi(opti)).families()
    assert family.template.function.n_instructions() < STEPS
    assert np.array_equal(family.lower, [[0.01, 0]])
    result = solve(problem)
    assert result.converged
    assert result.solution["model"]["x"] == pytest.approx([0.1, 1.5], abs=1e-5)
