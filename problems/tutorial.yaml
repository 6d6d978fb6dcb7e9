# The tutorial of the ALADIN-α paper:
#   minimise 2 (x1 - 1)^2 + (x2 - 2)^2  subject to  -1 <= x1 x2 <= 1.5.
# Both subproblems hold x1; the coupling row makes the two copies equal.
name: tutorial
description: A non-convex problem in two variables, split in two.
subproblems:
  - name: left
    variables: {y: 1}
    objective: 2*(y - 1)^2
    A: [[1]]
  - name: right
    variables: {y: 2}
    objective: (y[1] - 2)^2
    inequalities:
      - -1 - y[0]*y[1]
      - y[0]*y[1] - 1.5
    A: [[-1, 0]]
b: [0]
options:
  tolerance: 1e-8
