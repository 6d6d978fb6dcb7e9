# Two stirred reactors and a flash separator in a ring, from the ALADIN-α paper.
# A state is (T, A, B, C): the temperature and three concentrations. The input Q is the heat flow.
# Each vessel holds a copy of the state of the one before it, constant over a step.
name: reactor
description: Optimal control of two reactors and a separator, in physical units.
data:
  N: 9                                  # steps
  dt: 0.01                              # hours
  weight: [20, 1e3, 1e3, 1e3]
  heat_limit: [5e4, 1.5e5, 2e5]
  initial:
    - [360.69, 3.19, 0.15, 0.03]
    - [430.91, 2.76, 0.34, 0.08]
    - [430.42, 2.79, 0.38, 0.08]
  set_point:
    - [369.53, 3.31, 0.17, 0.04]
    - [435.25, 2.75, 0.45, 0.11]
    - [435.25, 2.88, 0.50, 0.12]
functions:
  reaction(x):
    let:
      r1: 3e6*exp(-5e4/(8.314*x[0]))*x[1]
      r2: 3e6*exp(-5.5e4/(8.314*x[0]))*x[1]
    return: vertcat((5e4*r1 + 5.3e4*r2)/231, -r1 - r2, r1, r2)
  recycle(x):
    let:
      volatile: x[1:]*[2, 1, 1.5]
    return: volatile/(0.05*sum(volatile) + 2.517)
  heating(rate): vertcat(rate, 0, 0, 0)
  first_reactor(x, before, Q):
    5*([300, 4, 0, 0] - x) + 1.9*(vertcat(before[0], recycle(before)) - x)
    + reaction(x) + heating(Q/231)
  second_reactor(x, before, Q):
    (6.883*(before - x) + 5*([300, 3, 0, 0] - x))/0.5 + reaction(x) + heating(Q/115.5)
  separator(x, before, Q):
    12.44*(before - x) - 1.9*vertcat(5/231, recycle(x) - x[1:]) + heating(Q/231)
subproblems:
  - name: vessel
    for: i in range(3)
    parameters:
      now: initial[i]
    variables:
      x: {shape: [4, N + 1], lower: 0, start: "repmat(now, 1, N + 1)"}
      before: {shape: [4, N], start: "repmat(initial[i - 1], 1, N)"}
      Q: {shape: N, lower: "-heat_limit[i]", upper: "heat_limit[i]"}
    let:
      dynamics: first_reactor if i == 0 else second_reactor if i == 1 else separator
    objective:
      sum(dot(weight, (x[:, k] - set_point[i])^2) for k in range(1, N + 1))/2 + 1e-10*sumsqr(Q)/2
    constraints:
      - x[:, 0] == now
      - x[:, k + 1] == rk4(dynamics, dt, x[:, k], before[:, k], Q[k]) for k in range(N)
coupling:
  - vessel[i].before == vessel[i - 1].x[:, :N] for i in range(3)
mpc:
  steps: 30
  update:
    vessel[i].now: vessel[i].x[:, 1] for i in range(3)
