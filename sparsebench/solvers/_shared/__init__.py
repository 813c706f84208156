"""Steps that solvers of several families have in common."""
