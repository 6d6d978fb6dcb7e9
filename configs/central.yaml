# IPOPT on the assembled problem: the reference for all the others.
algorithm: central
