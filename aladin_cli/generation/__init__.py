"""Writes a problem as C99: tables and functions for the solver in `runtime/`."""
