# Cars start on a circle and drive to the opposite point, so that all meet in the middle. Each keeps
# a metre from the earlier ones, whose paths it copies. Coming closer is allowed, but costly.
# A car's state is its position, heading and speed; it steers its rate of turn and its acceleration.
name: crossing
description: Four cars cross a square and keep a metre apart.
data:
  S: 4
  N: 15
  h: 0.1                                # s
  radius: 4                             # m
  bearing: 1.5*range(S) + 0.1*range(S)^2
  home: radius*horzcat(cos(bearing), sin(bearing))
  fine: 200                             # for each m² that a distance's square falls short
functions:
  driving(x, u): vertcat(x[3]*cos(x[2]), x[3]*sin(x[2]), u)
  error(x, start): sumsqr(x[:2] + start) + x[3]^2/2
subproblems:
  - name: car
    for: i in range(S)
    parameters:
      now: vertcat(home[i], bearing[i] + pi, 0)
    variables:
      x: {shape: [4, N + 1], start: "repmat(now, 1, N + 1)"}
      u: {shape: [2, N], lower: -2, upper: 2}
      seen: {shape: [2*i, N], start: "[[home[r // 2, r % 2]] for r in range(2*i)] if i else 0"}
      short: {shape: [i, N], lower: 0}
    objective: sum(error(x[:, k], home[i]) for k in range(N + 1)) + sumsqr(u)/2 + fine*sum(short)
    constraints:
      - x[:, 0] == now
      - x[:, k + 1] == rk4(driving, h, x[:, k], u[:, k]) for k in range(N)
      - -1.5 <= x[3, 1:] <= 1.5
      - sumsqr(x[:2, 1:] - seen[2*j:2*j + 2, :], axis=0) >= 1 - short[j, :] for j in range(i)
coupling:
  - car[i].seen[2*j:2*j + 2, :] == car[j].x[:2, 1:] for i in range(S) for j in range(i)
mpc:
  steps: 80
  dt: h
  update:
    car[i].now: rk4(driving, h, car[i].now, car[i].u[:, 0]) for i in range(S)
  record:
    cost: >-
      sum(error(car[i].now, home[i]) + sumsqr(car[i].u[:, 0])/2 for i in range(S))
      + fine*sum(fmax(1 - sumsqr(car[i].now[:2] - car[j].now[:2]), 0) for i in range(S) for j in range(i))
    closest: min([norm_2(car[i].now[:2] - car[j].now[:2]) for i in range(S) for j in range(i)])
