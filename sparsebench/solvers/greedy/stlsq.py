"""Sequentially thresholded least squares."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sparsebench.core.groups import group_norms, rows_of
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Sparsity
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.least_squares import least_squares
from sparsebench.linalg.selection import largest

_THRESHOLD = 0.1
# Given k, an iteration drops this fraction of the groups that are too many.
_DROPPED = 0.1


def _check(shape: tuple[int, int, int], options: Mapping[str, Any]) -> None:
    if options["threshold"] is not None and options["k"] is not None:
        raise ValueError("threshold and k each say which groups to keep; give one of them")


@solver(mmv=True, complex=True, noise=True, scale_free=False, passes=1, check=_check)
def stlsq(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    threshold: NonNegative | None = None,
    k: Sparsity | None = None,
    joint: bool = False,
    block_size: Count = 1,
    max_iter: Count = 200,
) -> Answer:
    """Fit Y by least squares, drop the small coefficients and fit again, until none is small.

    The regression of SINDy (Brunton, Proctor and Kutz, Proc. Natl. Acad. Sci. 113, 2016), which
    finds the few terms of a differential equation among a library of candidates. It is meant for
    a tall A. With fewer rows than columns it starts from the fit of least norm, and a dropped
    group never returns. An iteration costs a least-squares fit for each support that changed.

    Args:
        threshold: Drop the groups whose norm is below this; by default 0.1. **It is in the units
            of x**, so choose it below the least coefficient that you expect.
        k: Raise the threshold until this many groups are left, by a tenth of the surplus groups
            in each iteration. This option is ours, not the paper's.
        joint: True gives all the columns of y one support. By default each has its own, as in the
            paper, where a column is the derivative of one variable.
    """
    matrix, (_, n), L = A.dense(), A.shape, Y.shape[1]
    threshold = _THRESHOLD if threshold is None else threshold
    signals = [slice(None)] if joint else [slice(j, j + 1) for j in range(L)]
    supports = [np.arange(n // block_size) for _ in signals]
    X = least_squares(matrix, Y, run)
    run.report(X)

    def survivors(sizes: Array) -> Array:
        if k is None:
            return np.flatnonzero(sizes >= threshold)
        return largest(sizes, len(sizes) - math.ceil(_DROPPED * (len(sizes) - k)))

    while True:
        kept = [
            groups[survivors(group_norms(X[:, columns], block_size)[groups])]
            for columns, groups in zip(signals, supports, strict=True)
        ]
        changed = [j for j, groups in enumerate(kept) if len(groups) < len(supports[j])]
        if not changed:
            break
        if run.iterations == max_iter:
            return X, "max_iter"
        X, supports = X.copy(), kept
        for j in changed:
            rows, columns = rows_of(supports[j], block_size), signals[j]
            X[:, columns] = 0
            X[rows, columns] = least_squares(matrix[:, rows], Y[:, columns], run)
        run.report(X)
    if not any(map(len, supports)):
        return run.stalled(X, f"every coefficient is below threshold={threshold:g}; lower it")
    return X, "converged"
