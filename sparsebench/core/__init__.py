"""What solvers and problems share: types, the counted operator, budgets and input checks."""
