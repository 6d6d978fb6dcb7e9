description: The potential across a junction, with thin layers at its contacts. There is no objective.
data: {N: 1000, bias: 90, doping: "sign(range(N) - 0.7*N + 0.5)"}
variables:
  u: {shape: N + 2, lower: -3, upper: bias + 3}
constraints:
  - 30*(u[:N] - 2*u[1:N + 1] + u[2:]) == exp(30*(u[1:N + 1] - bias)) - exp(-30*u[1:N + 1]) - 0.05*doping
  - u[0] == 0
  - u[N + 1] == bias
