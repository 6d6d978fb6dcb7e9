# Beale's function, the sum of (c_k - x + x y^k)^2 for k = 1, 2, 3, a term to each subproblem.
# The minimum is 0 at (3, 0.5).
name: beale
description: Beale's function, split in three.
data:
  c: [1.5, 2.25, 2.625]
subproblems:
  - name: term
    for: k in range(1, 4)
    variables:
      x: {lower: -4.5, upper: 4.5, start: 1}
      y: {lower: -4.5, upper: 4.5, start: 1}
    objective: (c[k - 1] - x + x*y^k)^2
coupling:
  - term[k].x == term[k + 1].x for k in [1, 2]
  - term[k].y == term[k + 1].y for k in [1, 2]
