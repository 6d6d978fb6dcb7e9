"""Subproblems from files of their own, of which the rest of the problem sees only the shares."""
