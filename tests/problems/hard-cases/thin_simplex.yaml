name: thin_simplex
variables:
  x: {shape: 4, lower: 0}
  y: {}
objective: sumsqr(x-1)+(y-x[0]-2)^2
constraints: [sum(x)<=0]
