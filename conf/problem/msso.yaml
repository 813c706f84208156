# P random M×N systems whose unknowns share k rows, and one observation
generator: msso
