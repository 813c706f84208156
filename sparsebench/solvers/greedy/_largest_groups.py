"""Turning any answer into a least-squares fit by k groups."""

import numpy as np
from numpy.typing import ArrayLike

from sparsebench.core.debias import debiased
from sparsebench.core.groups import norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, Sparsity
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver

# Groups and residuals below these relative sizes stand for zero.
_NEGLIGIBLE, _ROUNDING = 1e-6, 1e-12


@solver(mmv=True, complex=True, matrix_free=True, takes=("nonnegative", "groups"))
def largest_groups(
    A: Operator, Y: Array, run: Run, *, k: Sparsity, answer: ArrayLike, block_size: Count = 1
) -> Answer:
    """Fit Y by the k largest groups of `answer`. If it has fewer, OMP's steps add the rest."""
    penalty, norms = run.penalty, A.column_norms()[:, None]
    scales = 1 / np.where(norms > 0, norms, np.inf)
    sizes = penalty.norms(norms * np.asarray(answer))
    kept = sizes > _NEGLIGIBLE * sizes.max()
    kept[np.argsort(-sizes)[k:]] = False
    while True:
        marks = penalty.for_each_row(kept)[:, None] * scales * np.ones_like(Y[:1])
        run.report(X := debiased(A, Y, marks, run, None))
        if kept.sum() == k or norm(R := Y - A @ X) <= _ROUNDING * norm(Y):
            return X, "converged"
        kept[np.where(kept, -1, penalty.correlations(scales * (A.H @ R))).argmax()] = True
