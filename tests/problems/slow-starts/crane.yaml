description: A load swings back to rest. In one interval it moves a thousandth of its way.
data: {N: 400, h: 16/N}
variables:
  position: {shape: N + 1}
  speed: {shape: N + 1, lower: -1.2, start: -1.2}
  force: {shape: N, lower: -0.3, upper: 0.3}
objective: h*sumsqr(position)
constraints:
  - position[1:] == position[:N] + h*speed[:N]
  - speed[1:] == speed[:N] + h*(force - 0.03*position[:N] - 0.04*speed[:N]^2)
  - position[0] == 9
  - speed[0] == 0
  - speed[N] == 0
