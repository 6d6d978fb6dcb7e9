# AC optimal power flow in polar form, in per unit and radians, from 'aladin import matpower'.
# The case's own header, with its credits, is in opf118/SOURCE.txt.
# Data: the IEEE 118 bus test case, from the University of Washington's archive
# (https://labs.ece.uw.edu/pstca/), as MATPOWER 8.1 distributes it in case118.m. That file states no
# licence, and this project's licence does not cover the data. The optimum is 129660.69 $/h.
name: "opf118"
description: "Optimal power flow of case118.m: 118 buses in 4 regions"
data:
  base_mva: 100
  margin: 0.1  # widens the voltage limits of copies, so that only the original's can bind
  size: {file: "opf118/regions.csv"}
  tie: {file: "opf118/ties.csv"}
functions:
  # The power that enters a line at the end with voltage v∠a; the other end has w∠b.
  # The current there is (g0 + j b0) v∠a + (g1 + j b1) w∠b.
  active(v, w, a, b, g0, g1, b1): v*(g0*v + w*(g1*cos(a - b) + b1*sin(a - b)))
  reactive(v, w, a, b, b0, g1, b1): v*(w*(g1*sin(a - b) - b1*cos(a - b)) - b0*v)
subproblems:
  - name: region
    for: r in range(4)
    data:
      # The nodes are the region's own buses, then copies of the far ends of its lines.
      node: {file: "opf118/node_{r}.csv"}
      line: {file: "opf118/line_{r}.csv"}
      gen: {file: "opf118/gen_{r}.csv"}
      port: {file: "opf118/port_{r}.csv"}
    variables:
      vm:
        shape: size.nodes[r]
        lower: node.vm_min - margin*node.is_copy
        upper: node.vm_max + margin*node.is_copy
        start: fmin(fmax(1, node.vm_min), node.vm_max)
      va: {shape: "size.nodes[r]", lower: -node.va_max, upper: node.va_max}  # 0 at the reference
      pg: {shape: "size.gens[r]", lower: gen.p_min, upper: gen.p_max, start: gen.p_start}
      qg: {shape: "size.gens[r]", lower: gen.q_min, upper: gen.q_max, start: gen.q_start}
      p_in: size.ports[r]  # the power that a tie brings into the region
      q_in: size.ports[r]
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
    objective: sum(gen.p_cost1*pg + gen.p_cost2*pg^2)
    constraints:
      - scatter_add(pf, line.f, n) + scatter_add(pt, line.t, n) + node.pd + node.gs*vm^2
        == scatter_add(pg, gen.node, n) + scatter_add(p_in, port.node, n)
      - scatter_add(qf, line.f, n) + scatter_add(qt, line.t, n) + node.qd - node.bs*vm^2
        == scatter_add(qg, gen.node, n) + scatter_add(q_in, port.node, n)
    tables:
      bus:
        bus: node.number[:size.buses[r]]
        region: size.label[r]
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
# A tie joins the copy of a bus, in the near region, to the bus itself, in the far region.
coupling:
  - region[tie.near[k]].vm[tie.near_node[k]] == region[tie.far[k]].vm[tie.far_node[k]]
    for k in range(len(tie))
  - region[tie.near[k]].va[tie.near_node[k]] == region[tie.far[k]].va[tie.far_node[k]]
    for k in range(len(tie))
  - region[tie.near[k]].p_in[tie.near_port[k]] == -region[tie.far[k]].p_in[tie.far_port[k]]
    for k in range(len(tie))
  - region[tie.near[k]].q_in[tie.near_port[k]] == -region[tie.far[k]].q_in[tie.far_port[k]]
    for k in range(len(tie))
options:
  # Only the published method reads this. It diverges unless voltages and angles weigh more.
  sigma: {vm: 100, va: 100}
