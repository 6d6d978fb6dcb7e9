# Unsplit models of many kinds. `optimum` is a closed form; without one, central IPOPT is the judge.

# Linear and quadratic programs
transport:  # every plant serves the market next to it
  optimum: 12
  variables: {x: {shape: [12, 12], lower: 0}}
  objective: sum((1 + (i - j)^2)*x[i, j] for i in range(12) for j in range(12))
  constraints: ["sum(x, axis=0) == 1", "sum(x, axis=1) == 1"]
klee_minty:
  optimum: -15625
  variables: {x: {shape: 6, lower: 0}}
  objective: -sum(2^(5 - j)*x[j] for j in range(6))
  constraints:
    - x[0] <= 5
    - "[sum(2^(i - j + 1)*x[j] for j in range(i)) + x[i] for i in range(1, 6)] <= 5^arange(2, 7)"
chebyshev_fit:  # t^4 by cubics, on a grid that holds the extremes of T_4
  optimum: 0.125
  variables: {c: 4, error: 1}
  let: {t: "cos(linspace(0, pi, 41))", miss: "c[0] + c[1]*t + c[2]*t^2 + c[3]*t^3 - t^4"}
  objective: error
  constraints: [miss <= error, -miss <= error]
median:  # of 0, ..., 40
  optimum: 420
  variables: {m: 1, up: {shape: 41, lower: 0}, down: {shape: 41, lower: 0}}
  objective: sum(up + down)
  constraints: [m + up - down == arange(41)]
storage:
  variables: {level: {shape: 97, lower: 0, upper: 8.0e+6}, power: {shape: 96, lower: -2.0e+6, upper: 2.0e+6}}
  objective: sum((5e-5 + 3e-5*sin(arange(96)/8))*power)
  constraints: ["level[1:] == 0.999*level[:-1] + 0.25*power", "level[0] == level[96]"]
portfolio:
  variables: {w: {shape: 40, lower: 0, upper: 0.2}, factors: 4}
  objective: sumsqr(factors) + 0.1*sumsqr(w) - dot(rand(40, 2), w)
  constraints: ["factors == randn([4, 40], 1) @ w", sum(w) == 1]
isotonic_fit:
  variables: {x: 200}
  objective: sumsqr(x - sqrt(arange(200)) - randn(200, 3))
  constraints: [diff(x) >= 0]
support_vectors:
  variables: {w: 3, b: 1, slack: {shape: 60, lower: 0}}
  let: {points: "randn([60, 3], 4)", label: "sign(points[:, 0] + 0.5*randn(60, 5))"}
  objective: sumsqr(w)/2 + 10*sum(slack)
  constraints: [label*(points @ w + b) >= 1 - slack]
repeated_rows:
  optimum: 3
  variables: {x: 3}
  objective: sumsqr(x)
  constraints: [sum(x) == 3, 2*sum(x) == 6, "x[0] == x[1]", "x[1] == x[2]", "x[0] == x[2]"]
concave_box:
  optimum: -120
  variables: {x: {shape: 30, lower: -2, upper: 2}}
  objective: -sumsqr(x)

# Fine discretisations
obstacle:
  variables: {u: {shape: [16, 16], lower: -0.03}}
  objective: sumsqr(diff(u, axis=0))/2 + sumsqr(diff(u, axis=1))/2 + sum(u)/225
  constraints: ["u[0, :] == 0", "u[-1, :] == 0", "u[1:-1, 0] == 0", "u[1:-1, -1] == 0"]
beam:
  variables: {w: 300, load: {shape: 298, lower: -20, upper: 20}}
  objective: sumsqr(w - sin(linspace(0, 2*pi, 300)))/300 + 1e-4*sumsqr(load)/300
  constraints: ["diff(diff(w))*299^2 == load", "w[0] == 0", "w[-1] == 0"]
bratu_control:
  variables: {y: 101, u: {shape: 99, lower: -3, upper: 3}}
  objective: sumsqr(y - 0.5)/100 + 0.01*sumsqr(u)/100
  constraints: ["diff(diff(y))*1e4 + exp(y[1:-1]) + u == 0", "y[0] == 0", "y[-1] == 0"]
catenoid:
  variables: {r: {shape: 81, lower: 0.1, start: 2}}
  objective: sum((r[1:] + r[:-1])*sqrt(diff(r)^2 + 1/1600))*pi
  constraints: ["r[0] == 2", "r[-1] == 2"]
hanging_chain:
  variables: {x: {shape: 41, start: "linspace(0, 1, 41)"}, y: {shape: 41, start: "-sin(linspace(0, pi, 41))/2"}}
  objective: sum(y)
  constraints: [diff(x)^2 + diff(y)^2 == 0.04^2, "x[0] == 0", "y[0] == 0", "x[-1] == 1", "y[-1] == 0"]

# Control
least_time:  # a double integrator over a distance of 1
  optimum: 2
  variables: {s: 41, v: 41, a: {shape: 40, lower: -1, upper: 1}, T: {lower: 0, start: 1}}
  objective: T
  constraints:
    - diff(v) == a*T/40
    - diff(s) == (v[1:] + v[:-1])*T/80
    - "[s[0], v[0], s[-1], v[-1]] == [0, 0, 1, 0]"
van_der_pol:
  variables: {x: {shape: 61, lower: -0.25}, y: 61, u: {shape: 60, lower: -1, upper: 1}}
  objective: (sumsqr(x) + sumsqr(y) + sumsqr(u))/10
  constraints:
    - diff(x) == 0.1*((1 - y[:-1]^2)*x[:-1] - y[:-1] + u)
    - diff(y) == 0.1*x[:-1]
    - "[x[0], y[0]] == [0, 1]"
pendulum:
  variables: {angle: {shape: 51, start: "linspace(0, pi, 51)"}, rate: 51, torque: {shape: 50, lower: -2, upper: 2}}
  objective: sumsqr(torque)/12.5
  constraints:
    - diff(rate) == 0.08*(torque - sin(angle[:-1]))
    - diff(angle) == 0.08*rate[1:]
    - "[angle[0], rate[0], angle[-1], rate[-1]] == [0, 0, pi, 0]"
lunar_landing:
  variables: {h: {shape: 41, lower: 0}, v: 41, m: {shape: 41, lower: 7000, start: 15000}, thrust: {shape: 40, lower: 0, upper: 45000}}
  objective: m[0] - m[-1]
  constraints:
    - diff(h) == v[1:] + v[:-1]
    - diff(v) == 2*(thrust/m[:-1] - 1.62)
    - diff(m) == -2*thrust/3050
    - "[h[0], v[0], m[0], h[-1], v[-1]] == [2000, -40, 15000, 0, 0]"
batch_reactor:
  variables: {a: {shape: 41, lower: 0}, b: {shape: 41, lower: 0}, T: {shape: 40, lower: 298, upper: 398}}
  let: {first: "4000*exp(-2500/T)*a[1:]^2", second: "6.2e5*exp(-5000/T)*b[1:]"}
  objective: -b[-1]
  constraints: [diff(a) == -first/40, diff(b) == (first - second)/40, "[a[0], b[0]] == [1, 0]"]
way_round_a_disc:
  variables: {x: {shape: 31, start: "linspace(-2, 2, 31)"}, y: {shape: 31, start: 0.1}}
  objective: 30*(sumsqr(diff(x)) + sumsqr(diff(y)))
  constraints: [x^2 + y^2 >= 1, "[x[0], y[0], x[-1], y[-1]] == [-2, 0, 2, 0]"]
growth:
  variables: {capital: {shape: 61, lower: 0.01}, consumption: {shape: 60, lower: 0.001}}
  objective: -sum(0.96^arange(60)*log(consumption))
  constraints: ["capital[1:] == capital[:-1]^0.3 + 0.9*capital[:-1] - consumption", "capital[0] == 1"]

# Fits
decay_fit:
  optimum: 0
  variables: {size: {start: 1.0e-3}, rate: {start: 100}}
  let: {t: "linspace(0, 0.01, 25)"}
  objective: sumsqr(1e3*(size*exp(-rate*t) - 4e-3*exp(-350*t)))
enzyme_fit:
  variables: {most: {start: 1, lower: 0}, half: {start: 1, lower: 0}}
  let: {s: "linspace(0.1, 30, 20)"}
  objective: sumsqr(most*s/(half + s) - 210*s/(6 + s) - randn(20, 6))
logistic_fit:
  variables: {w: 5}
  let: {points: "randn([50, 5], 7)"}
  objective: sum(log1p(exp(-sign(points[:, 0] + randn(50, 8))*(points @ w))))
circle_fit:
  variables: {centre: 2, radius: {start: 1}, x: {shape: 20, start: "3 + 2*cos(arange(20))"}, y: {shape: 20, start: "2*sin(arange(20))"}}
  objective: sumsqr(x - 3 - 2*cos(arange(20)) - randn(20, 9)/20) + sumsqr(y - 2*sin(arange(20)))
  constraints: ["(x - centre[0])^2 + (y - centre[1])^2 == radius^2"]
rosenbrock_chain:
  optimum: 0
  variables: {x: {shape: 30, start: 0.5}}
  objective: 100*sumsqr(x[1:] - x[:-1]^2) + sumsqr(1 - x[:-1])

# Geometry, design and chemistry
enclosing_circle:  # of 12 points on the unit circle about (3, 0)
  optimum: 1
  variables: {x: 1, y: 1, radius: {lower: 0}}
  objective: radius
  constraints: [(x - 3 - cos(arange(12)))^2 + (y - sin(arange(12)))^2 <= radius^2]
tetrahedron:  # four charges on a sphere: 6/sqrt(8/3)
  optimum: 3.674234614
  variables: {p: {shape: [4, 3], start: "randn([4, 3], 10)"}}
  objective: sum(1/sqrt(sumsqr(p[i, :] - p[j, :])) for i in range(4) for j in range(i))
  constraints: ["sumsqr(p, axis=1) == 1"]
least_eigenvalue:  # of the second difference: 2 - 2 cos(pi/21)
  optimum: 0.02233834755
  variables: {v: {shape: 20, start: "1 + rand(20, 11)"}}
  objective: 2*sumsqr(v) - 2*dot(v[1:], v[:-1])
  constraints: [sumsqr(v) == 1]
can:  # of 330 ml, in metres: 3 (2 pi V^2)^(1/3)
  optimum: 0.02643568
  variables: {r: {lower: 0, start: 1}, h: {lower: 0, start: 1}}
  objective: 2*pi*r*(r + h)
  constraints: [pi*r^2*h >= 3.3e-4]
cantilever:
  variables: {width: {shape: 20, lower: 0.01, start: 0.1}, height: {shape: 20, lower: 0.01, start: 0.1}}
  objective: 7850*0.25*dot(width, height)
  constraints:
    - 6*5e4*0.25*arange(1, 21)/(width*height^2) <= 1.4e8
    - height <= 20*width
    - sum(4*5e4*0.25^3*diff(arange(21)^3)/(2e11*width*height^3)) <= 0.02
entropy:  # -log 50
  optimum: -3.912023005
  variables: {p: {shape: 50, lower: 0, start: "rand(50, 12)"}}
  objective: dot(p, log(p))
  constraints: [sum(p) == 1]
gibbs_energy:
  variables: {n: {shape: 8, lower: 1.0e-12, start: 0.1}}
  objective: dot(n, -3*arange(8) + log(n/sum(n)))
  constraints: ["dot([1, 2, 0, 0, 1, 2, 1, 3], n) == 2", "dot([0, 0, 1, 2, 1, 1, 2, 1], n) == 1"]
pipe_network:
  variables: {flow: {shape: 30, lower: 0, start: 1}, pressure: {shape: 31, lower: 30, upper: 70}, boost: {shape: 30, lower: 0}}
  objective: dot(boost, flow)
  constraints:
    - pressure[:-1]^2 - (pressure[1:] - boost)^2 == 0.5*flow^2
    - boost <= 10
    - -diff(vertcat(flow, 0)) == 1
water_filling:
  variables: {power: {shape: 100, lower: 0}}
  objective: -sum(log1p(power/(1e-9*(0.1 + rand(100, 13)))))
  constraints: [sum(power) <= 2e-8]
