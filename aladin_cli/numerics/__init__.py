"""Derivatives, linear algebra and local solvers, for the subproblems of one process."""
