name: unb_faint
variables:
  x: {lower: 0}
  y: {}
objective: -1e-12*x+(y-1)^2
