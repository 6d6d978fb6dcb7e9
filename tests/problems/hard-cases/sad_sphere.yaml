name: sad_sphere
variables:
  x: {start: 1}
  y: {}
  z: {}
objective: 3*x^2+2*y^2+z^2
constraints: [x^2+y^2+z^2==1]
