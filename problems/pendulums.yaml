# Carts in a row, each with a pendulum and with springs to its neighbours. All start hanging, and
# swing up. A cart's state is its position and speed, and its pendulum's angle and rate.
name: pendulums
description: Six carts, tied by springs, swing their pendulums up.
data:
  S: 6
  N: 12
  h: 0.04                               # s
  spring: 2                             # N/m
  cart_mass: 2                          # kg
  bob_mass: 0.25
  rod: 0.2                              # m
  weights: [1, 0.01, 10, 0.01]
functions:
  motion(x, force):
    let:
      lean: sin(x[2])
      height: cos(x[2])
      push: force + bob_mass*lean*(rod*x[3]^2 - 9.81*height)
      speeding: push/(cart_mass + bob_mass*lean^2)
    return: vertcat(x[1], speeding, x[3], (9.81*lean - speeding*height)/rod)
  error(x): sum(weights*x^2)
subproblems:
  - name: cart
    for: i in range(S)
    parameters:
      now: vertcat(0.3*(-1)^i, 0, 3.1, 0)
    variables:
      x: {shape: [4, N + 1], start: "repmat(now, 1, N + 1)"}
      u: {shape: N, lower: -60, upper: 60}
      pull: {shape: N}                  # of the springs
    objective: sum(error(x[:, k]) for k in range(N + 1)) + 5*error(x[:, N]) + 0.001*sumsqr(u)
    constraints:
      - x[:, 0] == now
      - x[:, k + 1] == rk4(motion, h, x[:, k], u[k] + pull[k]) for k in range(N)
coupling:
  - >-
    cart[i].pull == spring*sum(cart[j].x[0, :N] - cart[i].x[0, :N] for j in range(S) if abs(j - i) == 1)
    for i in range(S)
mpc:
  steps: 100
  dt: h
  update:
    cart[i].now: >-
      rk4(motion, h, cart[i].now, cart[i].u[0]
          + spring*(cart[max(i - 1, 0)].now[0] + cart[min(i + 1, S - 1)].now[0] - 2*cart[i].now[0]))
      for i in range(S)
  record:
    cost: sum(error(cart[i].now) + 0.001*cart[i].u[0]^2 for i in range(S))
    angle: "[cart[i].now[2] for i in range(S)]"
