name: unb_parabola
variables:
  x: {}
  y: {}
objective: -x
constraints: [y>=x^2]
