name: unb_chain_200
variables:
  x: {shape: 200, lower: 0}
objective: sumsqr(x[1:]-x[:-1])-1e-3*x[0]
