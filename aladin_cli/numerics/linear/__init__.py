"""Factorisations and small dense blocks."""
