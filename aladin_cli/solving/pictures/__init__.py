"""What a result needs to know of its problem to be drawn without it."""
