"""What the data decide before the first iteration: bounds, fixed variables and settled rows."""
