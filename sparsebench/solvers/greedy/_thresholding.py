"""What the methods that keep k groups at every iteration share."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sparsebench.core.groups import group_norms, norm, rows_of
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.result import Answer, Array, Status
from sparsebench.core.run import BudgetSpent, Run
from sparsebench.core.solver import solver
from sparsebench.linalg.least_squares import fit_support, too_many_to_extract
from sparsebench.linalg.selection import largest

# A residual this many times ‖Y‖ will not come back.
_DIVERGED = 1e8
_TIE = 1 - 1e-12

# Every iteration scales the gradient and the iterate, and measures the move.
thresholding_solver = solver(
    mmv=True, complex=True, matrix_free=True, noise=True, greedy=True, takes=("x0",), passes=3
)


class Iterate(NamedTuple):
    rows: Array  # the support, sorted
    X: Array  # n×L, for unit columns
    R: Array  # Y − AX
    misfit: float  # ‖R‖


class Thresholding:
    """The operations of these methods, on A with its columns scaled to unit norm.

    Their theory assumes that scale, and without it they would favour long columns.

    Attributes:
        best: The iterate with the least residual so far, which may be X = 0.
    """

    def __init__(
        self, A: Operator, Y: Array, run: Run, k: int, block_size: int, scaled: bool = True
    ) -> None:
        self._A, self._Y, self._run = A, Y, run
        self._k, self._block_size = k, block_size
        norms = A.column_norms() if scaled else np.ones(A.shape[1])
        self._scales = (1 / np.where(norms > 0, norms, np.inf))[:, None]
        self._may_hold_copies = scaled
        self._held = b"", Y[:, :0]
        self.best = Iterate(
            np.zeros(0, np.intp), np.zeros((len(norms), Y.shape[1]), Y.dtype), Y, norm(Y)
        )

    def gradient(self, at: Iterate) -> Array:
        G = self._scales * (self._A.H @ at.R)
        if self._may_hold_copies and len(copies := self._copies(G)):
            copies = np.setdiff1d(copies, at.rows)
            G[copies] = self._scales[copies] = 0
        self._may_hold_copies = False
        return G

    def _copies(self, G: Array) -> Array:
        """The rows of groups that repeat an earlier one, and would take a second of the k places.

        Copies tie in the gradient G. Where some do, a random vector tells them from chance ties.
        """
        sizes = group_norms(G, self._block_size)
        ordered = np.sort(sizes[sizes > 0])
        if not (ordered[:-1] > _TIE * ordered[1:]).any():
            return ordered[:0]
        probe = np.random.default_rng(0).standard_normal((len(self._Y), 1)).astype(G.dtype)
        marks = group_norms(self._scales * (self._A.H @ probe), self._block_size)
        order = np.argsort(marks)
        both = np.stack([marks[order], sizes[order]])
        same = np.isclose(both[:, :-1], both[:, 1:], rtol=1 - _TIE, atol=0).all(axis=0)
        firsts = np.minimum.reduceat(order, np.flatnonzero(np.append(True, ~same)))
        return rows_of(np.setdiff1d(order, firsts), self._block_size)

    def strongest(self, V: Array, times: int = 1) -> Array:
        """The rows of the times·k groups of V with the largest norms."""
        self._run.spend_passes(V.size / len(self._scales))
        groups = largest(group_norms(V, self._block_size), times * self._k)
        return rows_of(groups, self._block_size)

    def _spread(self, rows: Array, Z: Array) -> Array:
        X = np.zeros((len(self._scales), Z.shape[1]), Z.dtype)
        X[rows] = Z
        return X

    def image(self, rows: Array, Z: Array) -> Array:
        """The product of these columns with Z."""
        if self._A.is_matrix_free or too_many_to_extract(self._A, rows):
            return self._A @ (self._scales * self._spread(rows, Z))
        self._A.spend(len(self._Y) * Z.size)
        if (key := rows.tobytes()) != self._held[0]:
            self._held = key, self._A.columns(rows) * self._scales[rows].T
        return self._held[1] @ Z

    def fit(self, rows: Array) -> Array:
        """The least-squares coefficients of these columns."""
        return fit_support(self._A, rows, self._Y, self._run, self.best.X[rows], self._scales[rows])

    def at(self, rows: Array, Z: Array) -> Iterate:
        """The iterate that is Z on these rows."""
        R = self._Y - self.image(rows, Z)
        return Iterate(rows, self._spread(rows, Z), R, norm(R))

    def step(self, now: Iterate, length: float, G: Array) -> Iterate:
        """The iterate that keeps the k strongest groups of X + length·G."""
        self._run.spend_passes(G.shape[1])
        return self._thresholded(now.X + length * G)

    def _thresholded(self, V: Array) -> Iterate:
        rows = self.strongest(V)
        return self.at(rows, V[rows])

    def iterate(
        self,
        advance: Callable[[Iterate], Iterate | None],
        tol: float,
        max_iter: int,
        still: float | None = None,
    ) -> Answer:
        """Advance until Y is fitted, X stands still, or `advance` returns None.

        X stands still when it moves by less than `still`·‖R‖, where `still` is `tol` by default.
        However the solve ends, its answer is the best iterate.
        """
        run, zero = self._run, self.best
        status: Status
        try:
            status = self._descend(advance, tol, max_iter, tol if still is None else still)
        except BudgetSpent:
            status = "budget"
        X = self._scales * self.best.X
        if status != "converged":
            return X, status
        if self.best is zero and run.iterations:
            return run.stalled(X, "every iterate fitted y worse than x = 0 does; try omp or sp")
        return run.converged(X, self.best.R)

    def _descend(
        self, advance: Callable[[Iterate], Iterate | None], tol: float, max_iter: int, still: float
    ) -> Status:
        run, now, size = self._run, self.best, self.best.misfit
        if run.start is not None and run.start.any():
            now = self._thresholded(run.start / np.where(self._scales > 0, self._scales, np.inf))
            # A start that is worse than zero is no help, and would look like divergence.
            now = self.best = now if now.misfit < size else self.best
        while now.misfit > tol * size:
            if run.iterations == max_iter:
                return "max_iter"
            if (new := advance(now)) is None:
                break
            if not new.misfit <= _DIVERGED * size:
                return "diverged"
            # Near a minimum, X goes on improving after rounding has hidden the residual's fall.
            if _TIE * new.misfit <= self.best.misfit:
                self.best = new
            run.report(self._scales * new.X)
            # Measured against the residual, so that slow progress to an exact fit goes on.
            if norm(new.X - now.X) <= still * new.misfit:
                break
            now = new
        return "converged"


class Trail:
    """The fits of a method whose next iterate depends only on the support that it fits.

    A support that comes again starts a cycle, which would repeat until the iteration limit.
    """

    def __init__(self, system: Thresholding, fit: Callable[[Array], Iterate]) -> None:
        self._system, self._fit = system, fit
        self._seen: set[bytes] = set()
        self._cycled = False

    def visit(self, rows: Array, now: Iterate) -> Iterate | None:
        """The fit on new rows. After a repeat: the best iterate so far, and then None."""
        if self._cycled or (key := rows.tobytes()) in self._seen:
            self._cycled = True
            return None if now is self._system.best else self._system.best
        self._seen.add(key)
        return self._fit(rows)
