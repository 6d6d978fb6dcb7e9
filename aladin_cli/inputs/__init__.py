"""One folder for each source of a `Problem`."""
