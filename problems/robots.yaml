# Two unicycle robots swap places without colliding, from the ALADIN-α paper.
# A state is (x, y, heading) and an input is (speed, turn rate), constant over a step.
# Each robot holds a copy of the other's planned positions. Run it with 'aladin mpc'.
name: robots
description: Two mobile robots swap places and keep their distance.
data:
  N: 9                                  # steps
  dt: 0.1                               # seconds
  clearance: 2
  initial: [[0, 0, 0], [10, 10, 0]]
  goal: [[10, 10], [0, 0]]
functions:
  motion(x, u): vertcat(u[0]*cos(x[2]), u[0]*sin(x[2]), u[1])
subproblems:
  - name: robot
    for: i in range(2)
    parameters:
      now: initial[i]
    variables:
      x: {shape: [3, N + 1], start: "repmat(now, 1, N + 1)"}
      u: {shape: [2, N]}
      other: {shape: [2, N], start: "repmat(initial[1 - i, :2], 1, N)"}
    objective: sum(sumsqr(x[:2, k] - goal[i]) for k in range(1, N + 1)) + sumsqr(u)
    constraints:
      - x[:, 0] == now
      - x[:, k + 1] == x[:, k] + dt/2*(motion(x[:, k], u[:, k]) + motion(x[:, k + 1], u[:, k]))
        for k in range(N)               # the trapezoidal rule
      - sumsqr(x[:2, 1:] - other, axis=0) >= clearance^2
coupling:
  - robot[i].other == robot[1 - i].x[:2, 1:] for i in range(2)
mpc:
  steps: 60
  update:
    robot[i].now: robot[i].x[:, 1] for i in range(2)
