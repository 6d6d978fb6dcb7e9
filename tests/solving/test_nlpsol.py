"""`aladin_cli.nlpsol` against `casadi.nlpsol` with IPOPT."""

import casadi as ca
import numpy as np
import pytest
from casadi.tools import entry, struct_symSX

import aladin_cli
from aladin_cli import InputError
from aladin_cli.solving import nlpsol as module

QUIET = {"ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-10}, "print_time": False}
INF = np.inf


def hs71(kind=ca.SX):
    x, p = kind.sym("x", 4), kind.sym("p")
    rows = ca.vertcat(x[0] * x[1] * x[2] * x[3], ca.sumsqr(x) / p)
    return {"x": x, "p": p, "f": p * x[0] * x[3] * ca.sum1(x[:3]) + x[2], "g": rows}


FIRST = {"x0": [1, 5, 5, 1], "p": 1, "lbx": 1, "ubx": 5, "lbg": [25, 40], "ubg": [INF, 40]}
CHANGES = [
    {},
    {"p": 1.05, "ubx": [5, 4.7, 5, 5]},
    {"lbx": [1.5, 1, 1, 1], "ubx": [1.5, 5, 5, INF]},
    {"lbg": [28, 38], "ubg": [INF, 38], "x0": [1, 4, 4, 1]},
    {},
]


def assert_same(ours, theirs):
    assert ours.keys() == theirs.keys()
    for key, value in theirs.items():
        assert isinstance(ours[key], ca.DM) and ours[key].numel() == value.numel()
        assert ours[key].elements() == pytest.approx(value.elements(), abs=1e-4), key


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_new_bounds_limits_and_starts_need_no_new_set_up(kind, monkeypatch):
    set_ups, solver = [], module.Solver
    monkeypatch.setattr(module, "Solver", lambda *given: set_ups.append(1) or solver(*given))
    nlp = hs71(kind)
    ours, theirs = aladin_cli.nlpsol("S", nlp, QUIET), ca.nlpsol("S", "ipopt", nlp, QUIET)
    for change in CHANGES:
        assert_same(ours(**FIRST | change), theirs(**FIRST | change))
        assert ours.stats()["success"] and ours.stats()["return_status"] == "Solve_Succeeded"
    assert len(set_ups) == 1


def test_limits_come_and_go():
    x = ca.SX.sym("x", 2)
    nlp = {"x": x, "f": ca.sumsqr(x - 2), "g": ca.vertcat(ca.sumsqr(x), x[0])}
    ours, theirs = aladin_cli.nlpsol("S", "ipopt", nlp), ca.nlpsol("S", "ipopt", nlp, QUIET)
    for limits in (
        {},
        {"ubg": [1, INF]},
        {"lbg": [1, 0.5], "ubg": [1, 0.5]},
        {"lbg": [-INF, 3], "ubx": [INF, 1]},
        {"ubg": 1.5},
    ):
        assert_same(ours(x0=1, **limits), theirs(x0=1, **limits))


def test_multipliers_make_a_warm_start():
    solver = aladin_cli.nlpsol("S", hs71())
    first, cold = solver(**FIRST), solver.stats()["iter_count"]
    solver(**FIRST | {"x0": first["x"], "lam_x0": first["lam_x"], "lam_g0": first["lam_g"]})
    assert solver.stats()["iter_count"] < cold / 2


def test_structs():
    x = struct_symSX([entry("a", repeat=2), entry("b")])
    lower = x(-INF)
    lower["b"] = 3
    solver = aladin_cli.nlpsol("S", {"x": x, "f": ca.sumsqr(x.cat - 1)})
    answer = x(solver(x0=x(0), lbx=lower)["x"])
    assert [float(answer["a", 1]), float(answer["b"])] == pytest.approx([1, 3], abs=1e-5)


def test_a_failure_is_in_the_statistics_or_raised():
    solver = aladin_cli.nlpsol("S", hs71(), {"ipopt.max_iter": 1})
    solver(**FIRST)
    assert solver.stats()["return_status"] == "Maximum_Iterations_Exceeded"
    with pytest.raises(RuntimeError):
        aladin_cli.nlpsol("S", hs71(), {"max_iterations": 1, "error_on_fail": True})(**FIRST)


@pytest.mark.parametrize(
    "change", [{"x00": 1}, {"x0": [1, 2]}, {"lbx": 6}, {"p": "one"}, {"lbg": [np.nan, 40]}]
)
def test_wrong_inputs_are_refused(change):
    with pytest.raises(InputError):
        aladin_cli.nlpsol("S", hs71())(**FIRST | change)


@pytest.mark.parametrize("options", [{"ipopt.max_itr": 3}, {"discrete": [1, 0, 0, 0]}, 3])
def test_wrong_options_are_refused(options):
    with pytest.raises(InputError):
        aladin_cli.nlpsol("S", hs71(), options)


@pytest.mark.filterwarnings("ignore")
def test_a_do_mpc_controller_makes_the_same_moves():
    do_mpc = pytest.importorskip("do_mpc")

    def moves(swaps):
        model = do_mpc.model.Model("continuous")
        angle, rate = (model.set_variable("_x", name) for name in ("angle", "rate"))
        model.set_rhs("angle", rate)
        model.set_rhs("rate", ca.sin(angle) + model.set_variable("_u", "torque"))
        model.setup()
        mpc = do_mpc.controller.MPC(model)
        mpc.set_param(n_horizon=10, t_step=0.2, nlpsol_opts=QUIET)
        mpc.set_objective(lterm=angle**2 + rate**2, mterm=10 * angle**2)
        mpc.set_rterm(torque=0.1)
        mpc.bounds["lower", "_u", "torque"] = -1.2
        mpc.setup()
        if swaps:
            mpc.S = aladin_cli.nlpsol("S", mpc.nlp)
        mpc.set_initial_guess()
        return [mpc.make_step(np.array([start, 0.0])).item() for start in (0.8, 0.4, -0.1)]

    assert moves(True) == pytest.approx(moves(False), abs=1e-4)
