"""Greedy methods that follow the gradient of a random batch of measurements."""
