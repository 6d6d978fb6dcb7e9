name: start_at_pole
variables:
  x: {lower: -1, upper: 1}
  y: {lower: -1, upper: 1, start: 0.5}
objective: (x - 0.2)^2 + (y - 0.4)^2
constraints: [150*(y - x)/(x + 1e-12) == 0]
