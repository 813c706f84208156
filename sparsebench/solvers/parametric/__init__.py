"""The homotopy, which follows the Lasso's solution as lam falls."""
