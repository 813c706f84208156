"""An estimate of ‖A‖₂², charged to the budget."""

import numpy as np

from sparsebench.core.operator import Operator
from sparsebench.solvers._groups import inner, norm

_MOST_STEPS = 40
_LEAST_STEPS = 8
_ACCURACY = 0.01


def squared_norm(A: Operator) -> float:
    """‖A‖₂², about 1% too high so that its inverse is a safe gradient step; 0 for A = 0.

    Lanczos steps on AAᴴ, each of 2·m units, run until the largest Ritz value has a small residual.
    The start is fixed, so the estimate does not depend on the solve's random stream.
    """
    m = A.shape[0]
    vector = np.random.default_rng(0).standard_normal(m).astype(A.dtype)
    vector /= norm(vector)
    previous, coupling = vector, 0.0
    tridiagonal = np.zeros((_MOST_STEPS + 1, _MOST_STEPS + 1))
    for step in range(min(m, _MOST_STEPS)):
        image = A @ (A.H @ vector) - coupling * previous
        tridiagonal[step, step] = inner(vector, image)
        image -= tridiagonal[step, step] * vector
        tridiagonal[step + 1, step] = coupling = norm(image)
        values, vectors = np.linalg.eigh(tridiagonal[: step + 1, : step + 1])
        largest, error = values[-1], coupling * abs(vectors[-1, -1])
        exhausted = coupling <= 1e-12 * largest
        if exhausted or (step + 1 >= _LEAST_STEPS and error <= _ACCURACY * largest):
            break
        previous, vector = vector, image / coupling
    return float(largest + max(error, _ACCURACY * largest))
