# Bi-level ALADIN as in the paper's reactor study: the published outer method, and
# 200 plain conjugate-gradient steps.
algorithm: bilevel-cg
outer: alpha
precondition: false
inner_stop: fixed
inner_iterations: 200
