"""Matching pursuits and hard thresholding."""
