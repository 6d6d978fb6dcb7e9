"""The bundled problems that share names or a limit, against IPOPT on models written apart."""

import casadi as ca
import numpy as np
import pytest
from pytest import approx

from aladin_cli import load, solve
from aladin_cli.cli.bundled import bundled_root


def by_ipopt(opti):
    options = {"print_level": 0, "sb": "yes", "tol": 1e-9}
    opti.solver("ipopt", {"print_time": False, "expand": True}, options)
    return opti.solve()


def solved(name, **data):
    result = solve(load(bundled_root() / "problems" / f"{name}.yaml", data))
    assert result.converged, result.message
    return result


@pytest.mark.parametrize("name", ["crane", "microgrid", "fleet"])
def test_it_fits_a_screen(name):
    assert len((bundled_root() / "problems" / f"{name}.yaml").read_bytes().splitlines()) <= 25


def test_crane():
    def motion(x, a):
        swing = -(9.81 * ca.sin(x[2, :]) + a * ca.cos(x[2, :])) / 5
        return ca.vertcat(x[1, :], a, x[3, :], swing)

    opti = ca.Opti()
    x, a, duration = opti.variable(4, 41), opti.variable(1, 40), opti.variable()
    dt, now = duration / 40, x[:, :-1]
    slopes = [motion(now, a)]
    for share in (0.5, 0.5, 1):
        slopes.append(motion(now + share * dt * slopes[-1], a))
    mean = (slopes[0] + 2 * slopes[1] + 2 * slopes[2] + slopes[3]) / 6
    opti.subject_to([x[:, 1:] == now + dt * mean, x[:, 0] == 0, x[:, -1] == [10, 0, 0, 0]])
    opti.subject_to([opti.bounded(-1, a, 1), opti.bounded(-0.15, x[2, :], 0.15), duration >= 1])
    opti.minimize(duration + 0.1 * dt * ca.sumsqr(a))
    opti.set_initial(duration, 10)
    reference, result = by_ipopt(opti), solved("crane")
    assert result.objective == approx(reference.value(opti.f), rel=1e-6)
    assert result.solution["model"]["T"] == approx(reference.value(duration), rel=1e-5)


def test_microgrid():
    opti, s = ca.Opti(), np.arange(50)
    breeze, demand = 0.45 + 0.4 * np.sin(2.4 * s), 8 + 3 * np.cos(1.7 * s)
    wind, gas, burnt, served = (opti.variable(size) for size in (1, 1, 50, 50))
    opti.subject_to([opti.bounded(0, wind, 12), opti.bounded(0, served, demand), burnt >= 0])
    opti.subject_to([burnt <= gas, served <= breeze * wind + burnt])
    earned = 90 * served - 40 * burnt - 2 * burnt**2 - 10 * (demand - served) ** 2
    opti.minimize(22 * wind + 15 * gas - ca.sum1(earned) / 50)
    reference, result = by_ipopt(opti), solved("microgrid")
    assert result.objective == approx(-reference.value(opti.f), rel=1e-6)
    built = {"wind": reference.value(wind), "gas": reference.value(gas)}
    assert result.solution["model"] == approx(built, rel=1e-4)


def test_fleet():
    opti, i = ca.Opti(), np.arange(200)
    tariff = 0.25 - 0.1 * np.sin(np.pi * (np.arange(12) + 0.5) / 12)
    upper = np.tile(np.where(i % 4, 7.4, 11), (12, 1))
    upper[:3, ::5] = 0
    power = opti.variable(12, 200)
    limit = ca.sum2(power) <= 440
    opti.subject_to([limit, opti.bounded(0, ca.vec(power), upper.ravel(order="F"))])
    stored, need = ca.sum1(0.95 * power - 0.004 * power**2).T, 20 + 8 * np.sin(i)
    opti.subject_to(stored >= need)
    opti.minimize(ca.dot(tariff, ca.sum2(power)))
    reference, result = by_ipopt(opti), solved("fleet")
    assert result.objective == approx(reference.value(opti.f), rel=1e-6)
    assert result.lambda_ == approx(reference.value(opti.dual(limit)), abs=1e-5)
    assert result.lambda_.max() > 0.01
