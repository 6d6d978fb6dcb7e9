# Bi-level ALADIN as in the paper's power-flow study: the published outer method, and
# 70 plain conjugate-gradient steps.
algorithm: bilevel-cg
outer: alpha
precondition: false
inner_stop: fixed
inner_iterations: 70
