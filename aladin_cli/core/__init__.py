"""The problem, the options, the result and the errors. Every folder may import these."""
