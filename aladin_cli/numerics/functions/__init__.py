"""Values and sparse derivatives of the subproblems' functions."""
