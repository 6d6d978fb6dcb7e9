"""Steps from a `Problem` to one that is easier to solve, and from its results back."""
