name: inf_ramp_300
variables:
  x: {shape: 301}
  u: {shape: 300, lower: -1, upper: 1}
objective: sumsqr(u)
constraints: ['x[0]==0', 'x[1:]==x[:-1]+0.01*u', 'x[300]==3.1']
