"""MATPOWER case → grid → regions → an ordinary problem file with its tables."""
