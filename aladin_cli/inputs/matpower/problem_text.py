"""The text of the problem file. It states only the features that the case uses."""

from __future__ import annotations

import json
import re
import textwrap
from string import Template

import numpy as np

from aladin_cli.inputs.matpower.case import Case
from aladin_cli.inputs.matpower.tables import Tables

CREDITS = "SOURCE.txt"

# A line that begins with [feature] is written only for a case with that feature.
_HEAD = """\
# AC optimal power flow in polar form, in per unit and radians, from 'aladin import matpower'.
# The case's own header, with its credits, is in $credits.
name: $name
description: $description
data:
  base_mva: $base_mva
  margin: 0.1  # widens the voltage limits of copies, so that only the original's can bind
  size: {file: "$folder/regions.csv"}
  tie: {file: "$folder/ties.csv"}
"""
# The model of one region. The values of its tables are given when it is loaded.
_WHOLE_HEAD = """\
data: {base_mva: $base_mva, margin: 0, r: 0,
  size: 0, node: 0, line: 0, gen: 0, curve: 0, segment: 0, port: 0}
"""
_FUNCTIONS = """\
functions:
  # The power that enters a line at the end with voltage v∠a; the other end has w∠b.
  # The current there is (g0 + j b0) v∠a + (g1 + j b1) w∠b.
  active(v, w, a, b, g0, g1, b1): v*(g0*v + w*(g1*cos(a - b) + b1*sin(a - b)))
  reactive(v, w, a, b, b0, g1, b1): v*(w*(g1*sin(a - b) - b1*cos(a - b)) - b0*v)
[ratings]  loading(v, w, a, b, g0, b0, g1, b1, rating):  # (apparent power / rating)²
[ratings]    let: {c: w*cos(a - b), s: w*sin(a - b)}
[ratings]    return: (v/rating)^2*((g0*v + g1*c + b1*s)^2 + (g1*s - b1*c - b0*v)^2)
"""
_REGIONS = """\
subproblems:
  - name: region
    for: r in range($count)
    data:
      # The nodes are the region's own buses, then copies of the far ends of its lines.
      node: {file: "$folder/node_{r}.csv"}
      line: {file: "$folder/line_{r}.csv"}
      gen: {file: "$folder/gen_{r}.csv"}
      port: {file: "$folder/port_{r}.csv"}
[curves]      curve: {file: "$folder/curve_{r}.csv"}
[curves]      segment: {file: "$folder/segment_{r}.csv"}
"""
_MODEL = """\
variables:
  vm:
    shape: size.nodes[r]
    lower: node.vm_min - margin*node.is_copy
    upper: node.vm_max + margin*node.is_copy
    start: node.vm_start
[level]  va:  # 0 at the reference
[held]  va:  # each reference bus is held at its angle from the island's first
    shape: size.nodes[r]
[level]    lower: -node.va_max
[level]    upper: node.va_max
[held]    lower: node.va_held - node.va_max
[held]    upper: node.va_held + node.va_max
    start: node.va_start
  pg: {shape: "size.gens[r]", lower: gen.p_min, upper: gen.p_max, start: gen.p_start}
  qg: {shape: "size.gens[r]", lower: gen.q_min, upper: gen.q_max, start: gen.q_start}
[regions]  p_in: size.ports[r]  # the power that a tie brings into the region
[regions]  q_in: size.ports[r]
[boundary]  p: len(port)  # MW and Mvar that flow in at the boundary
[boundary]  q: len(port)
[curves]  height: {shape: "size.curves[r]", start: curve.start}  # of a piecewise-linear cost
let:
  n: size.nodes[r]
  vf: vm[line.f]
  vt: vm[line.t]
  af: va[line.f]
  at: va[line.t]
  pf: active(vf, vt, af, at, line.gff, line.gft, line.bft)
  pt: active(vt, vf, at, af, line.gtt, line.gtf, line.btf)
  qf: reactive(vf, vt, af, at, line.bff, line.gft, line.bft)
  qt: reactive(vt, vf, at, af, line.btt, line.gtf, line.btf)
[ratings]  sf: loading(vf, vt, af, at, line.gff, line.bff, line.gft, line.bft, line.rating)
[ratings]  st: loading(vt, vf, at, af, line.gtt, line.btt, line.gtf, line.btf, line.rating)
[boundary]  shared_vm: vm[port.node]
[boundary]  shared_va: (node.reference_deg + va*180/pi)[port.node]
[loads]  load: gen.q_per_p != 0  # dispatchable, at a constant power factor
objective: $objective
constraints:
  - scatter_add(pf, line.f, n) + scatter_add(pt, line.t, n) + node.pd + node.gs*vm^2
    == scatter_add(pg, gen.node, n)$p_in
  - scatter_add(qf, line.f, n) + scatter_add(qt, line.t, n) + node.qd - node.bs*vm^2
    == scatter_add(qg, gen.node, n)$q_in
[ratings]  - sf[line.rating < inf] <= 1
[ratings]  - st[line.rating < inf] <= 1
[angles]  - line.angle_min <= af - at <= line.angle_max
[loads]  - qg[load] == gen.q_per_p[load]*pg[load]
[capability]  - qg - gen.upper_slope*pg <= gen.upper_intercept
[capability]  - qg - gen.lower_slope*pg >= gen.lower_intercept
[curves]  - height[segment.curve] >= segment.slope*$outputs[segment.output] + segment.intercept
tables:
  bus:
    bus: node.number[:size.buses[r]]
[regions]    region: size.label[r]
    vm: vm[:size.buses[r]]
    va_deg: (node.reference_deg + va*180/pi)[:size.buses[r]]
    lam_p: multipliers.equalities[:size.buses[r]]/base_mva  # the price of one more MW of load
    lam_q: multipliers.equalities[n:n + size.buses[r]]/base_mva
  generator:
    generator: gen.number
    bus: node.number[gen.node]
    p_mw: base_mva*pg
    q_mvar: base_mva*qg
  branch:
    branch: line.number
    from_bus: node.number[line.f]
    to_bus: node.number[line.t]
    p_from_mw: base_mva*pf
    q_from_mvar: base_mva*qf
    p_to_mw: base_mva*pt
    q_to_mvar: base_mva*qt
"""
_COUPLING = """\
[ties]# A tie joins the copy of a bus, in the near region, to the bus itself, in the far region.
[ties]coupling:
[ties]  - region[tie.near[k]].vm[tie.near_node[k]] == region[tie.far[k]].vm[tie.far_node[k]]
[ties]    for k in range(len(tie))
[ties]  - region[tie.near[k]].va[tie.near_node[k]] == region[tie.far[k]].va[tie.far_node[k]]
[ties]    for k in range(len(tie))
[ties]  - region[tie.near[k]].p_in[tie.near_port[k]] == -region[tie.far[k]].p_in[tie.far_port[k]]
[ties]    for k in range(len(tie))
[ties]  - region[tie.near[k]].q_in[tie.near_port[k]] == -region[tie.far[k]].q_in[tie.far_port[k]]
[ties]    for k in range(len(tie))
"""


def problem_text(case: Case, tables: Tables, name: str) -> str:
    """The problem `name`, whose tables lie in the folder of that name."""
    count, buses = len(tables.local), tables.regions["buses"].sum()
    regions = "1 region" if count == 1 else f"{count} regions"
    folder = _quoted(name)[1:-1]
    features = _features(tables) | {"regions": True, "boundary": False}
    head, model, coupling = (
        _with_only(features, part) for part in (_HEAD + _FUNCTIONS + _REGIONS, _MODEL, _COUPLING)
    )
    return Template(head + textwrap.indent(model, "    ") + coupling).substitute(
        _formulas(case, tables),
        name=_quoted(name),
        description=_quoted(f"Optimal power flow of {case.path.name}: {buses} buses in {regions}"),
        folder=folder,
        credits=f"{folder}/{CREDITS}",
        count=count,
        p_in=" + scatter_add(p_in, port.node, n)",
        q_in=" + scatter_add(q_in, port.node, n)",
    )


def whole_grid_text(case: Case, tables: Tables, has_boundary: bool) -> str:
    """The text of the model without subproblems, for the tables of a single region."""
    features = _features(tables) | {"regions": False, "boundary": has_boundary}
    inflows = {
        f"{power}_in": f" + scatter_add({power}/base_mva, port.node, n)" * has_boundary
        for power in "pq"
    }
    text = _with_only(features, _WHOLE_HEAD + _FUNCTIONS + _MODEL)
    return Template(text).substitute(_formulas(case, tables), **inflows)


def _with_only(features: dict[str, bool], text: str) -> str:
    return re.sub(r"^\[(\w+)\](.*\n)", lambda m: m[2] * features[m[1]], text, flags=re.M)


def _formulas(case: Case, tables: Tables) -> dict[str, str]:
    return {
        "base_mva": repr(case.base_mva).removesuffix(".0"),
        "objective": _objective(tables, "curve" in tables.local[0]),
        "outputs": "vertcat(pg, qg)" if len(case.gencost) > len(case.gen) else "pg",
    }


def _features(tables: Tables) -> dict[str, bool]:
    def has_limit(column: str) -> bool:
        return any(np.isfinite(own["line"][column]).any() for own in tables.local)

    first = tables.local[0]
    return {
        "held": "va_held" in first["node"],
        "level": "va_held" not in first["node"],
        "ratings": has_limit("rating"),
        "angles": has_limit("angle_min") or has_limit("angle_max"),
        "loads": "q_per_p" in first["gen"],
        "capability": "upper_slope" in first["gen"],
        "curves": "curve" in first,
        "ties": len(tables.ties["bus"]) > 0,
    }


def _objective(tables: Tables, has_curves: bool) -> str:
    terms = []
    for column in tables.local[0]["gen"]:
        power, _, degree = column.partition("_cost")
        if degree:
            factor = {"0": "", "1": f"*{power}g"}.get(degree, f"*{power}g^{degree}")
            terms.append(f"gen.{column}{factor}")
    parts = [f"sum({' + '.join(terms)})"] if terms else []
    if has_curves:
        parts.append("sum(curve.weight*height)")
    return " + ".join(parts) or "0"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
