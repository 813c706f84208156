"""Checking and documenting the options of solvers, generators and configs."""
