name: big_bytes_log
variables:
  x: {lower: 1, start: 10}
  y: {lower: 1, start: 10}
objective: -log(x)-3*log(y)
constraints: [x+y<=4e12]
