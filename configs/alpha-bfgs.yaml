# The published method with BFGS updates of the first exact Hessian.
algorithm: aladin-alpha
hessian: bfgs
bfgs_start: exact
