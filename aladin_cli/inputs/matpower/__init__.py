"""MATPOWER case → grid → regions → a problem file with its tables; or → one unsplit model."""
