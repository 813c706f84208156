"""Where a solve begins, and the proof that a caller's start already solves basis pursuit."""

import numpy as np

from sparsebench.core.groups import inner, norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.result import Array
from sparsebench.core.run import Run
from sparsebench.linalg.least_squares import least_squares

_MAX_ROUNDS = 12
# A group that breaks its bound is held at this fraction of it, to leave room for the next round.
_INSIDE = 0.95
# The search makes its columns dense, and an operator pays a product for each.
_MAX_ENTRIES = 2**24
_MAX_OPERATOR_COLUMNS = 64


def origin(A: Operator, Y: Array, run: Run) -> tuple[Array, Array]:
    """X = 0, but for the best fit of any unpenalised rows, and its residual."""
    return run.penalty.fit_free_rows(np.zeros((A.shape[1], Y.shape[1]), A.dtype), Y, A)


def solves_basis_pursuit(
    A: Operator, Y: Array, X: Array, R: Array, run: Run, tol: float, sigma: float
) -> bool:
    """Whether X, with R = Y − AX, has the least penalty within sigma of Y, to about `tol`.

    An answer does not carry its multipliers, so this seeks them: a Z with which AᴴZ is the
    penalty's gradient on the support of X, and within the bounds elsewhere. Each round pins the
    groups that break their bound, and changes Z as little as it can. The search may fail on an
    optimal X; it succeeds only with a small duality gap.
    """
    penalty, m = run.penalty, A.shape[0]
    if norm(R) > sigma + tol * norm(Y) or not (value := penalty.value(X)):
        return False
    sizes = penalty.norms(X)
    weights = np.ones(len(sizes)) if penalty.weights is None else penalty.weights
    pinned = (weights * sizes > tol * value / 10) | ((weights == 0) & (sizes > 0))
    wanted = X * penalty.for_each_row(weights / np.where(pinned, sizes, np.inf))[:, None]
    Z, G = np.zeros_like(R), np.zeros_like(X)
    if sigma and (dual_norm := penalty.dual_norm(AhR := A.H @ R)):
        Z, G = R / dual_norm, AhR / dual_norm
    max_columns = _MAX_OPERATOR_COLUMNS if A.is_matrix_free else _MAX_ENTRIES // m
    columns, rows = np.zeros((m, 0), A.dtype), np.zeros(0, np.intp)
    for _ in range(_MAX_ROUNDS):
        added = np.setdiff1d(np.flatnonzero(penalty.for_each_row(pinned)), rows)
        if not len(added) or len(rows) + len(added) > max_columns:
            break
        columns, rows = np.hstack([columns, A.columns(added)]), np.concatenate([rows, added])
        Z = Z + least_squares(columns.conj().T, (wanted - G)[rows], run)
        G = A.H @ Z
        correlations = penalty.correlations(G)
        broken = correlations > weights + 1e-9 * np.where(weights > 0, weights, correlations.max())
        slack = norm(R) * norm(Z) - inner(R, Z) if sigma else 0.0
        gap = 1 - (inner(X, G) - slack) / (max(penalty.dual_norm(G), 1) * value)
        if gap <= 10 * tol and not broken[weights == 0].any():
            return True
        broken &= ~pinned
        factors = _INSIDE * weights / np.where(broken, correlations, np.inf)
        wanted += (np.maximum(G, 0) if penalty.nonnegative else G) * (
            penalty.for_each_row(factors)[:, None]
        )
        pinned |= broken
    return False


def solved_start(A: Operator, Y: Array, run: Run, tol: float, sigma: float = 0.0) -> Array | None:
    """The caller's start, if it is already the answer to basis pursuit."""
    X = run.start
    return (
        X if X is not None and solves_basis_pursuit(A, Y, X, Y - A @ X, run, tol, sigma) else None
    )
