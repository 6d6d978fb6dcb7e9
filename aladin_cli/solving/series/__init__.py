"""Several solves in a row: closed loops, sweeps and comparisons."""
