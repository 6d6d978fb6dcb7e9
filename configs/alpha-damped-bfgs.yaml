# The published method with damped BFGS, which stays positive definite, from the identity.
algorithm: aladin-alpha
hessian: damped-bfgs
bfgs_start: identity
