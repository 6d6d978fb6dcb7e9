"""Solvers of the local problems."""
