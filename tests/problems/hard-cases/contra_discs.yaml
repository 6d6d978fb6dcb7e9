name: contra_discs
variables:
  x: {}
  y: {}
objective: x+y
constraints: [x^2+y^2<=1e-14, (x-3e-7)^2+y^2<=1e-14]
