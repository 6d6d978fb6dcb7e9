name: sad_inflection
variables:
  x: {lower: -2, upper: 2}
objective: x^3
