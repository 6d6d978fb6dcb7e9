"""Pictures of results. Only `drawing`, `legends` and `ticks` import matplotlib."""
