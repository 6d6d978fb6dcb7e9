name: big_vessel
variables:
  p: {lower: 0}
  t: {lower: 0}
objective: -p/1e8+200*t^2
constraints: [p<=4e9*t]
