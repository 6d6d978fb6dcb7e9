name: faint_e20_rosen
variables:
  x: {start: -1.2}
  y: {start: 1}
objective: 1e-20*(1+100*(y-x^2)^2+(1-x)^2)
