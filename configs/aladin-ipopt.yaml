# The default method with IPOPT for every local problem: slower, but independent of the
# built-in local solver.
algorithm: aladin
local_solver: ipopt
