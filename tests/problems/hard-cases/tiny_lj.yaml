name: tiny_lj
variables:
  r: {lower: 1.0e-10, start: 5.0e-10}
objective: 6.6e-21*((3.4e-10/r)^12-(3.4e-10/r)^6)
