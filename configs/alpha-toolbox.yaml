# The toolbox's own option names work too. This is its default run: 30 iterations, no stop test.
algorithm: aladin-alpha
maxiter: 30
term_eps: 0
solveQP: MA57
locSol: ipopt
Hess: standard
slack: standard
innerAlg: none
