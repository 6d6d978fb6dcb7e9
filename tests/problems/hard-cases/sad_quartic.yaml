name: sad_quartic
variables:
  x: {lower: -1, upper: 1}
objective: -x^4
