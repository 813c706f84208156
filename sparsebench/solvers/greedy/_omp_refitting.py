"""OMP that fits Y afresh at each step, where extending a QR factorisation would not serve.

That is for signs, for groups of unequal sizes, and where the factors would not fit in memory.
"""

from collections.abc import Callable

import numpy as np

from sparsebench.core.groups import norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.matrix.stored import check_dense_size
from sparsebench.core.result import Answer, Array, Status
from sparsebench.core.run import Run
from sparsebench.linalg.cholesky import DEPENDENT
from sparsebench.linalg.least_squares import fit_support, least_squares, too_many_to_extract
from sparsebench.solvers.greedy._block_qr import NEGLIGIBLE, TIE
from sparsebench.solvers.greedy._pursuit import COLUMNS_AT_ONCE, can_read_columns

# An iterative fit need only be this accurate to guide the next choice. The last is exact.
_ROUGH = 1e-2


def pursue_refitting(
    A: Operator, Y: Array, run: Run, k: int | None, tol: float, max_iter: int | None
) -> Answer:
    penalty, norms = run.penalty, A.column_norms()
    scales = 1 / np.where(norms > 0, norms, np.inf)[:, None]
    match, fit = _matcher(A, run, scales), _Fit(A, Y, run, scales)
    chosen = np.zeros(len(penalty.norms(scales)), bool)
    run.info["choices"] = []
    status: Status = "converged"
    while norm(fit.R) > tol * norm(Y) and np.count_nonzero(chosen) < (k or len(chosen)):
        if run.iterations == max_iter:
            status = "max_iter"
            break
        scores = match(scales * (A.H @ fit.R)) ** 2
        # After a rough fit, a chosen group may be the one that wins. It is then fitted further.
        scores[chosen & fit.exact] = 0
        group = int(np.argmax(scores >= TIE * scores.max()))
        if not scores[group] > NEGLIGIBLE * norm(Y) ** 2:
            break
        is_new, chosen[group] = not chosen[group], True
        if not fit.improve(np.flatnonzero(penalty.for_each_row(chosen))):
            break
        if penalty.nonnegative:  # a group that the fit leaves at zero gives up its place
            chosen &= penalty.norms(fit.X) > 0
        run.info["choices"] += [group] * is_new
        run.report(fit.X, is_new)
    if not fit.exact:
        fit.improve(np.flatnonzero(fit.X.any(axis=1)), 1e-10)
    return run.converged(fit.X, fit.R) if status == "converged" else (fit.X, status)


def _matcher(A: Operator, run: Run, scales: Array) -> Callable[[Array], Array]:
    """Gives each group's match with the residual R, from AᴴR for unit columns.

    That is the norm of R's projection on its span. With signs, or on a large operator, the
    columns of a group count as orthogonal.
    """
    penalty, (m, n) = run.penalty, A.shape
    owners = np.arange(n) // penalty.block_size if penalty.owners is None else penalty.owners
    sizes = np.bincount(owners)
    if penalty.nonnegative or sizes.max() == 1 or not can_read_columns(A):
        return penalty.correlations
    matrix = A.dense() if A.is_matrix_free else None
    order, parts = np.argsort(owners, kind="stable"), []
    for size in np.unique(sizes[sizes > 1]):
        alike = order[sizes[owners[order]] == size].reshape(-1, size)
        A.spend(alike.size * size * (m / 2 + 4 * size))
        for rows in np.array_split(alike, -(-alike.size // max(size, COLUMNS_AT_ONCE))):
            B = A.columns(rows.ravel()) if matrix is None else matrix[:, rows.ravel()]
            Bt = B.T.reshape(*rows.shape, m) * scales[rows]
            values, vectors = np.linalg.eigh(Bt.conj() @ Bt.mT)
            roots = np.sqrt(np.where(values > size * DEPENDENT, values, np.inf))
            parts.append((rows, vectors.conj().mT / roots[:, :, None]))

    def match(G: Array) -> Array:
        A.spend(sizes @ sizes * G.shape[1])
        for rows, whitening in parts:
            G[rows] = whitening @ G[rows]
        return penalty.norms(G)

    return match


class _Fit:
    """The fit X on the rows in play, and its residual R. It is `exact` unless it was iterative."""

    def __init__(self, A: Operator, Y: Array, run: Run, scales: Array) -> None:
        self._A, self._Y, self._run, self._scales = A, Y, run, scales
        self.X, self.R, self.exact = np.zeros((A.shape[1], Y.shape[1]), Y.dtype), Y, True
        self._columns: dict[int, Array] = {}

    def improve(self, rows: Array, tol: float = _ROUGH) -> bool:
        """Fit Y on these rows. False, with nothing changed, if the residual does not fall."""
        A, Y, scales, X = self._A, self._Y, self._scales[rows], np.zeros_like(self.X)
        exact = self._run.penalty.nonnegative or not too_many_to_extract(A, rows)
        if exact:
            B = self._extract(rows)
            X[rows] = Z = self._solve(B, scales)
            A.spend(len(B) * Z.size)
            R = Y - B @ Z
        else:
            self._columns.clear()
            change = fit_support(A, rows, self.R, self._run, scales=scales, tol=tol)
            X[rows] = self.X[rows] + scales * change
            R = Y - A @ X
        if not norm(R) < norm(self.R):
            return False
        self.X, self.R, self.exact = X, R, exact
        return True

    def _extract(self, rows: Array) -> Array:
        if new := [row for row in rows.tolist() if row not in self._columns]:
            check_dense_size((len(self.R), len(rows)), self.R.dtype, "the chosen columns")
            self._columns.update(zip(new, self._A.columns(new).T, strict=True))
        return np.array([self._columns[row] for row in rows.tolist()]).T

    def _solve(self, B: Array, scales: Array) -> Array:
        if not self._run.penalty.nonnegative:
            return least_squares(B, self._Y, self._run)
        from scipy.optimize import nnls

        # Lawson and Hanson's method does about the work of a QR factorisation for each signal.
        self._A.spend(B.size * min(B.shape) * self._Y.shape[1])
        unit, limit = B * scales.T, 30 * B.shape[1]
        return scales * np.column_stack([nnls(unit, y, maxiter=limit)[0] for y in self._Y.T])
