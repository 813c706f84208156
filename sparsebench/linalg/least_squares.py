"""Least squares on a few columns, charged to the budget."""

import numpy as np
from scipy.linalg import get_lapack_funcs, lstsq, qr, solve_triangular

from sparsebench.core.groups import inner, norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.result import Array
from sparsebench.core.run import Run

_EPS = np.finfo(float).eps
# The normal equations square the condition number; past this they lose too many digits.
_SMALLEST_RECIPROCAL_CONDITION = 1e-6
# Conjugate gradients take about this many products for each signal, on well-conditioned columns.
_USUAL_PRODUCTS = 40
# Columns are not made dense beyond this many entries.
_MAX_ENTRIES = 2**23


def least_squares(B: Array, Y: Array, run: Run) -> Array:
    """The Z of least norm among those that minimise ‖Y − BZ‖, for a dense m×s B.

    Which columns count as dependent is decided at unit norm, and so whatever their units.
    """
    m, s = B.shape
    short, long, L = min(m, s), max(m, s), Y.shape[1]
    if s == 0:
        return np.zeros((0, L), Y.dtype)
    run.spend_multiplies(long * short**2 / 2 + short**3 / 6)
    adjoint = B.conj().T
    gram = adjoint @ B if s <= m else B @ adjoint
    potrf, pocon, potrs = get_lapack_funcs(("potrf", "pocon", "potrs"), (B, Y))
    factor, failed = potrf(gram, lower=True, clean=False)
    if not failed:
        # Cholesky's accuracy is that of the Gram matrix scaled to a unit diagonal.
        scales = 1 / np.sqrt(gram.diagonal().real)
        one_norm = (np.abs(gram) @ scales * scales).max()
        if pocon(factor * scales[:, None], one_norm, uplo="L")[0] > _SMALLEST_RECIPROCAL_CONDITION:
            run.spend_multiplies((m * s + short**2) * L)
            if s <= m:
                return potrs(factor, adjoint @ Y, lower=True)[0]
            return adjoint @ potrs(factor, Y, lower=True)[0]
    if s > m:
        # LAPACK takes short columns for dependent ones, which does no harm if it still fits Y.
        _pay_for_qr(B, L, run)
        Z = lstsq(B, Y, cond=s * _EPS, lapack_driver="gelsy", check_finite=False)[0]
        if norm(Y - B @ Z) <= 10 * s * _EPS * norm(Y):
            return Z
    return _by_pivoted_qr(B, Y, run)


def _pay_for_qr(B: Array, L: int, run: Run) -> None:
    short, long = sorted(B.shape)
    run.spend_multiplies(long * short**2 - short**3 / 3 + 2 * B.size * L)


def _by_pivoted_qr(B: Array, Y: Array, run: Run) -> Array:
    """Fit Y on independent unit columns, then spread that fit over the others for least norm."""
    s, L, negligible = B.shape[1], Y.shape[1], max(B.shape) * _EPS
    sizes = np.linalg.norm(B, axis=0)
    _pay_for_qr(B, L, run)
    unit = B / np.where(sizes > 0, sizes, 1)
    Q, R, order = qr(unit, mode="economic", pivoting=True, check_finite=False)
    Z = np.zeros((s, L), np.result_type(B, Y))
    if not (rank := int(np.count_nonzero(abs(R.diagonal()) > negligible))):
        return Z
    targets = np.hstack([Q[:, :rank].conj().T @ Y, R[:rank, rank:]])
    fit, dependences = np.hsplit(
        solve_triangular(R[:rank, :rank], targets, check_finite=False), [L]
    )
    if rank == s:
        Z[order] = fit / sizes[order, None]
        return Z
    # Rounding error in a long column must not stand in for a short one.
    dependences[abs(dependences) < negligible] = 0
    # The best fits are the solutions of W·Z = fit. With the long columns first, Householder's
    # method keeps the digits of the short ones (Cox and Higham, 1998).
    W = np.hstack([np.eye(rank), dependences]) * sizes[order]
    longest = np.argsort(-abs(W).max(axis=0))
    _pay_for_qr(W, L, run)
    Q, R, pivots = qr(W[:, longest].conj().T, mode="economic", pivoting=True, check_finite=False)
    Z[order[longest]] = Q @ solve_triangular(R, fit[pivots], trans="C", check_finite=False)
    return Z


def too_many_to_extract(A: Operator, rows: Array) -> bool:
    """Whether these columns, made dense, would take much more memory than A does."""
    return not A.is_dense and A.shape[0] * len(rows) > _MAX_ENTRIES


def fit_support(
    A: Operator,
    rows: Array,
    Y: Array,
    run: Run,
    start: Array | None = None,
    scales: Array | None = None,
    tol: float = 1e-10,
) -> Array:
    """`least_squares` on these columns of A, by iteration where extracting them would cost more.

    Args:
        rows: The numbers of the s columns, which are the rows of X in play.
        start: An s×L guess, which shortens the iteration.
        scales: An s×1 factor for each column. The answer and `start` are for the scaled columns.
            Those that give unit norms speed the iteration.
        tol: The iteration stops at this relative residual, or this cosine between the residual
            and the columns.
    """
    m, s, L = A.shape[0], len(rows), Y.shape[1]
    scales = np.ones((s, 1)) if scales is None else scales
    too_large = too_many_to_extract(A, rows)
    if too_large or (A.is_matrix_free and s > _USUAL_PRODUCTS * L):
        # Only from zero do conjugate gradients reach the least norm of an underdetermined fit.
        Z = np.zeros((s, L), Y.dtype) if start is None or s > m else start.astype(Y.dtype)
        # Ill-conditioned columns get as many products as extracting them takes, and no more.
        steps = 2 * s if too_large else s // (2 * L)
        if _conjugate_gradients(A, rows, scales, Y, Z, tol, steps) or too_large:
            return Z
    return least_squares(A.columns(rows) * scales.T, Y, run)


def _conjugate_gradients(
    A: Operator, rows: Array, scales: Array, Y: Array, Z: Array, tol: float, steps: int
) -> bool:
    """Improve Z in place by CGLS (Hestenes and Stiefel, 1952). True if it reaches `tol`."""
    X = np.zeros((A.shape[1], Y.shape[1]), Y.dtype)

    def image(V: Array) -> Array:
        X[rows] = scales * V
        return A @ X

    R = Y - image(Z) if Z.any() else Y
    direction, previous, gain, goal = np.zeros_like(Z), 1.0, 0.0, tol * norm(Y)
    for _ in range(steps):
        if (misfit := norm(R)) <= goal:
            return True
        G = scales * (A.H @ R)[rows]
        if (slope := inner(G, G)) <= gain * (tol * misfit) ** 2:
            return True
        direction, previous = G + slope / previous * direction, slope
        change = image(direction)
        curvature = inner(change, change)
        gain = max(gain, curvature / inner(direction, direction))  # at most the squared 2-norm
        Z += slope / curvature * direction
        R = R - slope / curvature * change
    return norm(R) <= goal
