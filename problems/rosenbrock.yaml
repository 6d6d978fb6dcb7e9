# Rosenbrock's function (1 - x)^2 + 100 (y - x^2)^2, a term to each subproblem.
# From the classical start (-1.2, 1), a curved valley leads to the minimum 0 at (1, 1).
name: rosenbrock
description: Rosenbrock's curved valley, split in two.
subproblems:
  - name: slope
    variables:
      x: {start: -1.2}
    objective: (1 - x)^2
  - name: valley
    variables:
      x: {start: -1.2}
      y: {start: 1}
    objective: 100*(y - x^2)^2
coupling:
  - slope.x == valley.x
