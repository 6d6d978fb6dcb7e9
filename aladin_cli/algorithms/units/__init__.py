"""How large the variables and functions are, in whatever units they were written."""
