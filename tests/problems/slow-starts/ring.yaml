description: The ring nearest to measured points. Some coordinates start at 0, but for the digits of π.
data:
  N: 60
  angle: 2*3.14159265*range(N)/N
  radius: 2 + 0.3*cos(angle + 1) + 0.3*cos(7*angle)
  measured_x: radius*cos(angle)
  measured_y: radius*sin(angle)
variables:
  x: {shape: N, start: measured_x}
  y: {shape: N, start: measured_y}
  centre: {shape: 2, start: [0.5, 0.5]}
  r: {start: 1.5}
objective: sumsqr(x - measured_x) + sumsqr(y - measured_y)
constraints:
  - (x - centre[0])^2 + (y - centre[1])^2 == r^2
