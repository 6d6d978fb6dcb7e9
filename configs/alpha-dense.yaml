# The published method with a dense QP solver, for small problems; pinv is the other one.
algorithm: aladin-alpha
qp_solver: lu
