# A transmission grid and two of its feeders, each a MATPOWER case of its own operator.
# 'aladin deploy problems/feeders.yaml -o feeders' makes a folder and a command for each.
name: feeders
description: Optimal power flow of a transmission grid and two feeders, from three MATPOWER cases.
subproblems:
  - {name: grid, model: feeders/grid.m, boundary: [4, 6]}
  - {name: north, model: feeders/north.m, boundary: [1]}
  - {name: south, model: feeders/south.m, boundary: [1]}
coupling:
  # Both sides see one voltage, and the power that flows into one flows out of the other.
  - grid.vm == vertcat(north.vm, south.vm)
  - grid.va == vertcat(north.va, south.va)
  - grid.p + vertcat(north.p, south.p) == 0
  - grid.q + vertcat(north.q, south.q) == 0
