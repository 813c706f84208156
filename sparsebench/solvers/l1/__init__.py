"""Convex solvers for basis pursuit and the Lasso."""
