# Sensor network localisation (Houska, Frasch and Diehl, 2016). N sensors stand on a circle of
# radius N. Each has a noisy fix of its position and a noisy distance to the next sensor, of whose
# position it holds a copy. Set the size with --data N=1000.
name: sensors
description: A ring of sensors estimates its positions from noisy fixes and distances.
data:
  N: 25
  sigma: 1                              # standard deviation that the cost assumes
  error_limit: 1                        # largest error of a distance
  seed: 0
  angle: 2*pi*range(N)/N
  fix: N*horzcat(cos(angle), sin(angle)) + sigma*randn([N, 2], seed)
  distance: 2*N*sin(pi/N) + 0.5*randn(N, seed + 1)
subproblems:
  - name: sensor
    for: i in range(N)
    variables:
      position: {shape: 2, start: "fix[i]"}
      next: {shape: 2, start: "fix[(i + 1) % N]"}
    let:
      error: norm_2(position - next) - distance[i]
    objective:                          # two sensors weigh each fix, so each takes half
      (sumsqr(position - fix[i]) + sumsqr(next - fix[(i + 1) % N]))/(4*sigma^2)
      + error^2/(2*sigma^2)
    constraints:
      - error^2 <= error_limit^2
coupling:
  - sensor[i].next == sensor[(i + 1) % N].position for i in range(N)
