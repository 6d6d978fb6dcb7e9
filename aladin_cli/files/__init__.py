"""Reading problems, options and data from disk, and writing results to it."""
