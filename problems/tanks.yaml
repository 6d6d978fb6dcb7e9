# Four water tanks in a ring. A pump fills tank 0, and tank 3, opposite it, drains at a fixed rate
# and should follow a level that is known in advance. The plant is not the model: its pipes are
# narrower, and tank 3 leaks for a while. The sizes are those of GRAMPC-D's coupled water tanks.
name: tanks
description: One pump holds the level of a distant tank, despite a leak and a wrong model.
data:
  N: 20
  dt: 0.25                              # s
  floor: 0.1                            # m², of each tank
  bore: 0.005                           # m², of each pipe in the model
  real_bore: 0.8*bore
  laminar: 0.01                         # m; below this head a cubic rounds off the square root
  beside: [[1, 2], [0, 3], [0, 3], [1, 2]]
  pump_limit: [0.2, 0, 0, 0]            # m³/s
  drain: [0, 0, 0, 0.01]                # m³/s
  tracked: [0, 0, 0, 1]
  forecast: "[if_else(k < 50, 2, 1.2) for k in range(200)]"
  leak: "[if_else(25 <= k < 70, 0.004, 0) for k in range(200)]"
functions:
  speed(head):                          # Torricelli's law
    let:
      r: head/laminar
    return: sqrt(2*9.81*laminar)*if_else(abs(r) < 1, (5*r - r^3)/4, sign(r)*sqrt(abs(r)))
  rise(level, supply, others, pipe): (supply + pipe*sum(speed(others - level)))/floor
subproblems:
  - name: tank
    for: i in range(4)
    parameters:
      now: 0.5
      wanted: forecast[:N + 1]
    variables:
      level: {shape: N + 1, start: 0.5}
      pump: {shape: N, lower: 0, upper: "pump_limit[i]"}
      seen: {shape: [2, N], start: 0.5}     # copies of the neighbours' levels
    let:
      miss: tracked[i]*(level - wanted)
    objective: dt*(sumsqr(miss[:N]) + 0.1*sumsqr(pump)) + miss[N]^2
    constraints:
      - level[0] == now
      - level[k + 1] == rk4(rise, dt, level[k], pump[k] - drain[i], seen[:, k], bore) for k in range(N)
      - level[1:] <= 3
coupling:
  - tank[i].seen[j, :] == tank[beside[i, j]].level[:N] for i in range(4) for j in range(2)
mpc:
  steps: 100
  dt: dt
  update:
    tank[i].now: >-
      rk4(rise, dt, tank[i].now, tank[i].pump[0] - drain[i] - tracked[i]*leak[step],
          [tank[beside[i, 0]].now, tank[beside[i, 1]].now], real_bore) for i in range(4)
    tank[i].wanted: forecast[step + 1:step + N + 2] for i in range(4)
  record:
    level [m]: "[tank[i].now for i in range(4)]"
    reference [m]: forecast[step]
    pump [m³/s]: tank[0].pump[0]
    cost: dt*((tank[3].now - forecast[step])^2 + 0.1*tank[0].pump[0]^2)
