# The published method on the nullspace of the active constraints: a smaller QP, and only
# the reduced Hessian is regularised.
algorithm: aladin-alpha
nullspace: true
