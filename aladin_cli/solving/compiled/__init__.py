"""Solves by the code that `aladin generate` writes."""
