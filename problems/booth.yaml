# Booth's function (x + 2 y - 7)^2 + (2 x + y - 5)^2, a term to each subproblem.
# Either term alone has a line of minimisers; together they have the minimum 0 at (1, 3).
name: booth
description: Booth's convex quadratic, split in two.
subproblems:
  - name: first
    variables: {x: , y: }
    objective: (x + 2*y - 7)^2
  - name: second
    variables: {x: , y: }
    objective: (2*x + y - 5)^2
coupling:
  - first.x == second.x
  - first.y == second.y
