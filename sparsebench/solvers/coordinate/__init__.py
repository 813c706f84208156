"""Lasso solvers that work on a few columns at a time."""
