"""The ordinary, unsplit AC optimal power flow of a MATPOWER case, written directly in CasADi.

It shares only the case reader with the importer, so it serves as an independent reference:

    opf = plain_opf("case118.m")
    solution = ca.nlpsol("opf", "ipopt", opf.pop("nlp"))(**opf)

x holds va, vm, pg and qg of the equipment in service, in the case's order, and then a cost for
each piecewise-linear curve. Every island needs a bus of type 3.
"""

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.inputs.matpower.case import read_case


def plain_opf(case_path):
    case = read_case(case_path)
    base = case.base_mva
    bus = case.bus.select(case.bus["BUS_TYPE"] != 4)
    position = {number: k for k, number in enumerate(bus["BUS_I"])}
    gen, branch = case.gen, case.branch
    gen = gen.select((gen["GEN_STATUS"] > 0) & np.isin(gen["GEN_BUS"], bus["BUS_I"]))
    connected = np.isin(branch["F_BUS"], bus["BUS_I"]) & np.isin(branch["T_BUS"], bus["BUS_I"])
    branch = branch.select((branch["BR_STATUS"] > 0) & connected)

    def incidence(numbers):
        entries = ([position[number] for number in numbers], np.arange(len(numbers)))
        return ca.DM(sp.csc_matrix((np.ones(len(numbers)), entries), (len(bus), len(numbers))))

    at_from, at_to, at_gen = map(incidence, (branch["F_BUS"], branch["T_BUS"], gen["GEN_BUS"]))
    va, vm = ca.SX.sym("va", len(bus)), ca.SX.sym("vm", len(bus))
    pg, qg = ca.SX.sym("pg", len(gen)), ca.SX.sym("qg", len(gen))
    angle = (at_from - at_to).T @ va
    pf, qf, pt, qt = _flows(branch, at_from.T @ vm, at_to.T @ vm, angle)
    p_load, q_load = (bus["PD"] + bus["GS"] * vm**2) / base, (bus["QD"] - bus["BS"] * vm**2) / base

    rated = np.flatnonzero(branch["RATE_A"])
    rating = branch["RATE_A"][rated] / base
    low, high = branch["ANGMIN"], branch["ANGMAX"]
    limited = np.flatnonzero(((low != 0) | (high != 0)) & ((low > -360) | (high < 360)))
    low = np.where(low > -360, np.radians(low), -np.inf)
    high = np.where(high < 360, np.radians(high), np.inf)
    rows = [
        (at_gen @ pg - p_load - at_from @ pf - at_to @ pt, 0, 0),
        (at_gen @ qg - q_load - at_from @ qf - at_to @ qt, 0, 0),
        (pf[rated, 0] ** 2 + qf[rated, 0] ** 2, -np.inf, rating**2),
        (pt[rated, 0] ** 2 + qt[rated, 0] ** 2, -np.inf, rating**2),
        (angle[limited, 0], low[limited], high[limited]),
        *_generator_rows(gen, base * pg, base * qg),
    ]

    costs, outputs = case.gencost.values[gen.numbers - 1], pg
    if len(case.gencost) > len(case.gen):
        reactive = case.gencost.values[len(case.gen) + gen.numbers - 1]
        costs, outputs = np.vstack([costs, reactive]), ca.vertcat(pg, qg)
    objective, curves, segments = _cost(costs, base * outputs)

    is_reference, given = bus["BUS_TYPE"] == 3, np.radians(bus["VA"])
    variables = [
        (va, np.where(is_reference, given, -np.inf), np.where(is_reference, given, np.inf)),
        (vm, bus["VMIN"], bus["VMAX"]),
        (pg, gen["PMIN"] / base, gen["PMAX"] / base),
        (qg, gen["QMIN"] / base, gen["QMAX"] / base),
        (curves, -np.inf, np.inf),
    ]
    x, lbx, ubx = _stacked(variables)
    g, lbg, ubg = _stacked(rows + segments)
    bounded = np.isfinite(lbx) & np.isfinite(ubx)
    x0 = np.zeros(len(lbx))
    x0[bounded] = (lbx[bounded] + ubx[bounded]) / 2
    x0[: 2 * len(bus)] = np.repeat([given[is_reference][0], 1], len(bus))
    limits = {"lbx": lbx, "ubx": ubx, "lbg": lbg, "ubg": ubg}
    return {"nlp": {"x": x, "f": objective, "g": g}, "x0": np.clip(x0, lbx, ubx), **limits}


def _flows(branch, vf, vt, angle):
    """The power into both ends of the π model, which the transformer feeds with vf/tap."""
    r, x = branch["BR_R"], branch["BR_X"]
    g, b = r / (r**2 + x**2), -x / (r**2 + x**2)
    b_end = b + branch["BR_B"] / 2
    vf = vf / np.where(branch["TAP"] == 0, 1, branch["TAP"])
    delta, product = angle - np.radians(branch["SHIFT"]), vf * vt
    c, s, vf2, vt2 = product * ca.cos(delta), product * ca.sin(delta), vf**2, vt**2
    gc, gs, bc, bs = g * c, g * s, b * c, b * s
    return g * vf2 - gc - bs, bc - gs - b_end * vf2, g * vt2 - gc + bs, bc + gs - b_end * vt2


def _generator_rows(gen, p_mw, q_mvar):
    """The power factors of dispatchable loads, and capability curves."""
    p_min, q_limit = gen["PMIN"], np.where(gen["QMIN"] == 0, gen["QMAX"], gen["QMIN"])
    has_one_limit = (gen["QMIN"] == 0) != (gen["QMAX"] == 0)
    k = np.flatnonzero((p_min < 0) & (gen["PMAX"] == 0) & has_one_limit)
    yield q_mvar[k, 0] - q_limit[k] / p_min[k] * p_mw[k, 0], 0, 0
    k = np.flatnonzero(gen["PC1"] != gen["PC2"])
    share = (p_mw[k, 0] - gen["PC1"][k]) / (gen["PC2"] - gen["PC1"])[k]
    yield q_mvar[k, 0] - (1 - share) * gen["QC1MAX"][k] - share * gen["QC2MAX"][k], -np.inf, 0
    yield q_mvar[k, 0] - (1 - share) * gen["QC1MIN"][k] - share * gen["QC2MIN"][k], 0, np.inf


def _cost(gencost, outputs):
    """The objective, a variable for each piecewise-linear curve, and the rows that bound those."""
    model, count = gencost[:, 0], gencost[:, 3].astype(int)
    curves = ca.SX.sym("cost", int(np.sum(model == 1)))
    objective, segments = ca.sum1(curves), []
    for terms in np.unique(count[model == 2]):
        alike = np.flatnonzero((model == 2) & (count == terms))
        horner = ca.SX.zeros(len(alike))
        for coefficients in gencost[alike, 4 : 4 + terms].T:
            horner = horner * outputs[alike, 0] + coefficients
        objective += ca.sum1(horner)
    for curve, k in enumerate(np.flatnonzero(model == 1)):
        x, y = gencost[k, 4 : 4 + 2 * count[k]].reshape(-1, 2).T
        lines = y[:-1] + np.diff(y) / np.diff(x) * (outputs[k] - x[:-1])
        segments.append((curves[curve] - lines, 0, np.inf))
    return objective, curves, segments


def _stacked(parts):
    lower, upper = (
        np.concatenate([np.broadcast_to(part[side], part[0].numel()) for part in parts])
        for side in (1, 2)
    )
    return ca.vertcat(*(part[0] for part in parts)), lower, upper
