"""Convex solvers written for block-sparse problems."""
