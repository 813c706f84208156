"""Solvers for a penalty on DX, such as total variation."""
