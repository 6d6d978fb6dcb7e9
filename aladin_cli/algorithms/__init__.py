"""The methods, written for the subproblems of one process."""
