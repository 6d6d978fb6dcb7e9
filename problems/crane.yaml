name: crane
description: A crane moves a swinging load 10 m in the least time. The horizon is cut into legs.
data: {legs: 8, steps: 5, rope: 5, g: 9.81}
functions:
  # position, speed, the rope's angle and its rate; a is the trolley's acceleration
  motion(x, a): vertcat(x[1], a, x[3], -(g*sin(x[2]) + a*cos(x[2]))/rope)
parameters: {distance: 10}
variables:
  T: {lower: 1, start: 10}            # every leg sees the duration
objective: T
subproblems:
  - name: leg
    for: s in range(legs)
    variables:
      x: {shape: [4, steps + 1]}
      a: {shape: steps, lower: -1, upper: 1}
    let: {dt: T/(legs*steps)}
    objective: 0.1*dt*sumsqr(a)
    constraints:
      - x[:, k + 1] == rk4(motion, dt, x[:, k], a[k]) for k in range(steps)
      - -0.15 <= x[2, 1:] <= 0.15
      - x[:, 0] == 0 if s == 0
      - x[:, -1] == [distance, 0, 0, 0] if s == legs - 1
coupling:
  - leg[s].x[:, -1] == leg[s + 1].x[:, 0] for s in range(legs - 1)
