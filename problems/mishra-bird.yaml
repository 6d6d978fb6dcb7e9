# Mishra's bird function within a disc, a term to each subproblem. It has several local minima.
# This start leads to the global one, -106.7645367 at (-3.1302468, -1.5821422).
name: mishra-bird
description: Mishra's bird function within a disc, split in three.
data:
  guess: [-3.5, -2]
subproblems:
  - name: first
    variables:
      z: {shape: 2, start: guess}
    objective: sin(z[1])*exp((1 - cos(z[0]))^2)
  - name: second
    variables:
      z: {shape: 2, start: guess}
    objective: cos(z[0])*exp((1 - sin(z[1]))^2)
  - name: third
    variables:
      z: {shape: 2, lower: [-10, -6.5], upper: 0, start: guess}
    objective: (z[0] - z[1])^2
    constraints:
      - sumsqr(z + 5) <= 25
coupling:
  - first.z == third.z
  - second.z == third.z
