# Bi-level ALADIN as in the paper's studies: the published outer method, and 200 plain
# ADMM steps that need no global sum.
algorithm: bilevel-admm
outer: alpha
precondition: false
inner_stop: fixed
inner_iterations: 200
inner_rho: 0.02
