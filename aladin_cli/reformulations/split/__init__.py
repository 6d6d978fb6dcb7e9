"""The automatic split of a model into subproblems."""
