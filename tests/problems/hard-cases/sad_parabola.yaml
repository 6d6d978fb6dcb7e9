name: sad_parabola
variables:
  x: {}
  y: {start: 2}
objective: x^2+y^2
constraints: [y>=2-x^2]
