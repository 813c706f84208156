"""Warning of data that plainly need an intercept or scaling, unless the caller named the option."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sparsebench.core.advice import warn
from sparsebench.core.groups import inner
from sparsebench.core.matrix.system import System
from sparsebench.core.result import Array
from sparsebench.core.transform.matrix import Transformed

# With fewer rows, a large mean may be chance.
_MIN_ROWS = 30
_SAMPLED_COLUMNS = 8
# An intercept is plainly missing if it removes this fraction of a refit's squared error, and has
# this F statistic.
_GAIN, _SIGNIFICANT = 0.1, 25
_AFFORDABLE = 1e9
# The ratio of the largest column's scale to the scale that a tenth of the columns are below.
_UNEQUAL = 30


def suggest_intercept(
    system: System, options: Mapping[str, Any], X: Array | None = None, *, cautious: bool = False
) -> None:
    """X, if given, is the best answer without an intercept.

    Either the means or a refit of X can show the need. With `cautious`, both must.
    """
    if "intercept" in options or not system.matrix.stored:
        return
    if options.get("analysis") is not None:  # an image's mean is the penalty's to leave alone
        return
    is_missing = _mean_is_out_of_reach(system)
    if X is not None and is_missing == cautious:
        is_missing = _refit_gains(system, X.reshape(system.shape[1:]))
    if is_missing:
        warn(
            "y has an offset that the columns of A do not explain, and no intercept was fitted. "
            "Pass intercept=True to fit one, or intercept=False to silence this warning.",
            UserWarning,
        )


def _mean_is_out_of_reach(system: System) -> bool:
    """Whether y is mostly its mean, while the columns' means are no larger than chance."""
    matrix, Y, (m, n, _) = system.matrix, system.Y, system.shape
    sums = np.add.reduce(Y)
    if m < _MIN_ROWS or 2 * inner(sums, sums) <= m * inner(Y, Y):
        return False
    # A few columns clear most matrices that are not centred, without a pass over A.
    sample = matrix.columns(np.arange(0, n, n // _SAMPLED_COLUMNS + 1))
    if inner(sums := sample.sum(axis=0), sums) > 4 * inner(sample, sample):
        return False
    sums = matrix.adjoint_times(np.ones((m, 1), Y.dtype))[:, 0]
    return bool((2 * abs(sums) ** 2 <= m * matrix.column_norms() ** 2).all())


def _refit_gains(system: System, X: Array) -> bool:
    """Whether a least-squares fit on the support of X is much better with a constant."""
    support, Y, m = np.flatnonzero(X.any(axis=1)), system.Y, len(system.Y)
    freedom = m - len(support) - 1
    if freedom < 10 or m * len(support) ** 2 > _AFFORDABLE:
        return False
    Q = np.linalg.qr(np.column_stack([system.matrix.columns(support), np.ones(m)]))[0]
    parts = Q.conj().T @ Y
    gain, left = inner(parts[-1], parts[-1]), inner(R := Y - Q @ parts, R)
    return gain > max(_GAIN * (gain + left), _SIGNIFICANT * left / freedom, 1e-10 * inner(Y, Y))


def suggest_scaling(system: System, options: Mapping[str, Any]) -> None:
    """For a Lasso, whose one lam cannot suit columns in very different units."""
    matrix, m = system.matrix, len(system.Y)
    if "standardize" in options or options.get("weights") is not None or not matrix.stored:
        return
    if options.get("intercept"):
        matrix = Transformed(matrix, np.ones(m))
        matrix.project_out(np.full((m, 1), m**-0.5))
    norms = matrix.column_norms()
    norms = np.sort(norms[norms > 0])
    if len(norms) and norms[-1] > _UNEQUAL * norms[len(norms) // 10]:
        warn(
            f"The columns of A differ in scale by a factor of {norms[-1] / norms[0]:.3g}, so the "
            "penalty falls mostly on the small ones. Pass standardize=True to treat them alike, or "
            "standardize=False to silence this warning.",
            UserWarning,
        )
