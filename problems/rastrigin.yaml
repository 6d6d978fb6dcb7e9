# Rastrigin's function, the sum of x_k^2 + 10 (1 - cos(2π x_k)), split into its bowl and its ripples.
# There is a local minimum near every point of whole numbers. This start leads to the global one,
# 0 at the origin; --data 'guess=[1.1, -2.1]' leads to another.
name: rastrigin
description: Rastrigin's function with its many local minima, split in two.
data:
  guess: [0.2, -0.1]
subproblems:
  - name: bowl
    variables:
      x: {shape: len(guess), lower: -5.12, upper: 5.12, start: guess}
    objective: sumsqr(x)
  - name: ripples
    variables:
      x: {shape: len(guess), start: guess}
    objective: 10*sum(1 - cos(2*pi*x))
coupling:
  - bowl.x == ripples.x
