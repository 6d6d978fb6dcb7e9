"""The expression language: text to NumPy constants and CasADi expressions, without `eval`."""
