"""Shared names and general coupling relations, as local rows and affine equalities."""
