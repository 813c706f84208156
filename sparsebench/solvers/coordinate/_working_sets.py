"""The outer loop of coordinate descent: choose a working set, and solve the Lasso on it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sparsebench.core.groups import inner, norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.result import Array
from sparsebench.core.run import BudgetSpent, Run
from sparsebench.linalg.selection import largest
from sparsebench.solvers._shared.continuation import Iterate, Lasso
from sparsebench.solvers.coordinate._columns import WorkingColumns
from sparsebench.solvers.coordinate._epochs import (
    MEMORY,
    ColumnStore,
    Groups,
    run_epochs,
    workspace_for,
)
from sparsebench.solvers.coordinate._gram import Gram, is_tall

_MIN_WORKING_GROUPS = 30
_MIN_WORKING_ENTRIES = 100
_WORKING_GROWTH = 1.25
_PASSES_IN_A_PRODUCT = 12
# A working set that may be incomplete is solved to this fraction of the largest violation.
_PROGRESS = 0.05
_MAX_EPOCHS_PER_SET = 200 * MEMORY
# Multiplies between returns to Python, which is when Ctrl-C is heard.
_WORK_BETWEEN_PAUSES = 3e8
# The multiplies of a Gram matrix that take as long as a pass over one entry of A.
_GRAM_SPEED = 10
# The passes to expect over a tall A, if its columns are independent and if they are correlated.
_PASSES, _PASSES_IF_CORRELATED = 8, 60
# Columns are correlated if the squared cosines of each with a few dozen others sum to this.
_CORRELATED = 0.1
_CONTINUATION = 0.15


class Descent:
    """Coordinate descent on working sets, as steps for `minimise`."""

    def __init__(self, A: Operator, run: Run) -> None:
        self.columns = WorkingColumns(A, run.penalty)
        self.is_tall = is_tall(A.matrix)
        # A Gram matrix saves time but not multiplies, which are what a budget of sweeps limits.
        self._gram = Gram(A) if self.is_tall and run.budget.sweeps is None else None
        self._correlated: bool | None = None
        self._stage_lam = math.inf

    def steps(self, lasso: Lasso, point: Iterate) -> Iterator[Iterate]:
        while True:
            # 1. The working set: the nonzero groups, and those that most violate optimality.
            stage = self._stage(lasso, point)
            chosen, max_violation = self._choose(stage, point)
            gram = self._gram if self._gram_pays(lasso, len(chosen)) else None
            rows, groups = self.columns.take(chosen, gram)
            # 2. Pass over it until it is nearly optimal.
            X = self._solve_working_set(stage, point, rows, groups, max_violation, gram)
            # 3. Renew the residual, whose rounding error the extrapolation has magnified.
            R = self.columns.residual(lasso.Y, groups, X[rows])
            yield (point := Iterate(X, R, self.columns.correlations(R), point.step))

    def _stage(self, lasso: Lasso, point: Iterate) -> Lasso:
        """The problem of this round. For correlated columns of a tall A, lam falls by rounds.

        At a small lam, the first sets would fit the missing columns too, which is slow to undo.
        """
        penalty = lasso.run.penalty
        if self._gram is not None and self._correlated is None:
            first = largest(penalty.correlations(point.G), _MIN_WORKING_GROUPS)
            slots = self.columns.take(first, self._gram)[1].slots
            products = abs(self._gram.of(self.columns.store.dense, slots))
            norms = np.sqrt(np.maximum(products.diagonal(), 1e-300))
            cosines = products / norms / norms[:, None]
            self._correlated = inner(cosines, cosines) > (1 + _CORRELATED) * len(cosines)
        if not self._correlated:
            return lasso
        self._stage_lam = _CONTINUATION * min(self._stage_lam, penalty.dual_norm(point.G))
        if self._stage_lam <= lasso.lam:
            return lasso
        return replace(lasso, lam=self._stage_lam, tol=_PROGRESS)

    def _choose(self, lasso: Lasso, point: Iterate) -> tuple[Array, float]:
        """The groups to work on, and the violation of optimality at which to stop."""
        penalty, lam = lasso.run.penalty, lasso.lam
        # The gap is about the largest violation over lam.
        (n, L), final = point.X.shape, lam * lasso.tol / 2
        # With many signals a pass costs more than choosing a new set, so small sets pay.
        minimum = max(_MIN_WORKING_GROUPS, _MIN_WORKING_ENTRIES // L)
        if penalty.owners is None and n <= minimum * penalty.block_size and not self.is_tall:
            return np.arange(n // penalty.block_size), final
        scores, kept = penalty.correlations(point.G), penalty.norms(point.X) > 0
        if penalty.weights is not None:
            kept |= penalty.weights == 0
            scores = scores / np.where(penalty.weights > 0, penalty.weights, np.inf)
        violation, count = float(scores.max()) - lam, int(np.count_nonzero(kept))
        if self.is_tall:
            size, complete = self._predict_support_size(lasso, scores, kept)
            # Each move of a pass spoils the other columns a little, and these errors add up.
            final /= size if self._correlated else 1
        elif self.columns.is_sparse:
            # A pass over a sparse set takes far less time than the product that chooses it.
            size, complete = max(minimum, len(scores) // 50, 2 * count), False
        else:
            # A set grows faster while its passes take less time than the product that chooses it.
            cheap = min(max(3 * count, len(scores) // 40), len(scores) // _PASSES_IN_A_PRODUCT)
            size, complete = max(minimum, int(_WORKING_GROWTH * count), cheap), False
        scores[kept], complete = np.inf, complete or size >= len(scores)
        return largest(scores, size), final if complete else max(_PROGRESS * violation, final)

    def _predict_support_size(self, lasso: Lasso, scores: Array, kept: Array) -> tuple[int, bool]:
        """The size of a tall A's working set, and whether it is likely to hold the support.

        The columns of a tall A are nearly orthogonal, so a group will end up nonzero if its
        correlation, or score, is above lam now. The exceptions come from cross-talk: independent
        columns have cosines near 1/√m, so the other groups' moves shift a score by about `noise`.
        """
        noise = norm(np.maximum(scores - lasso.lam, 0)) / math.sqrt(len(lasso.Y))
        likely, possible = (
            int(np.count_nonzero(kept | (scores > lasso.lam + margin * noise)))
            for margin in (2, -4)
        )
        size = 2 * np.count_nonzero(kept) if self._correlated else _WORKING_GROWTH * likely
        size = max(_MIN_WORKING_GROUPS, int(size))
        # A somewhat larger set takes less time than another round.
        if possible <= size + max(size, 10 + len(scores) // 8):
            return max(possible, _MIN_WORKING_GROUPS), True
        return size, False

    def _gram_pays(self, lasso: Lasso, count: int) -> bool:
        """Whether the Gram matrix of so many groups takes less time than passes over them."""
        if self._gram is None:
            return False
        owners, run = lasso.run.penalty.owners, lasso.run
        size = count * (run.penalty.block_size if owners is None else np.bincount(owners).mean())
        passes = max(_PASSES_IF_CORRELATED if self._correlated else _PASSES, run.iterations)
        return (size**2 - len(self._gram) ** 2) / 2 < _GRAM_SPEED * passes * size * lasso.Y.shape[1]

    def _solve_working_set(
        self,
        lasso: Lasso,
        point: Iterate,
        rows: Array,
        groups: Groups,
        max_violation: float,
        gram: Gram | None,
    ) -> Array:
        """X after passes over the working set, until one has no violation above the maximum."""
        store, X = self.columns.store, point.X.copy()
        if gram is None:
            Rt = point.R.T.copy()
        else:
            store, groups = gram.stand_in(store.dense, groups)
            Rt = gram.as_residual(groups, point.G[rows])
        # If a Gram matrix has not paid so far, it is weighed again after a few passes.
        max_epochs = 2 * _PASSES if gram is not self._gram else _MAX_EPOCHS_PER_SET
        make_passes(lasso, store, rows, groups, X, Rt, max_violation, max_epochs)
        return X


def make_passes(
    lasso: Lasso,
    store: ColumnStore,
    rows: Array,
    groups: Groups,
    X: Array,
    Rt: Array,
    max_violation: float,
    max_epochs: int = _MAX_EPOCHS_PER_SET,
) -> bool:
    """Update these rows of X, and Rt. Returns whether a pass had no violation above the maximum."""
    run, n, W = lasso.run, len(X), X[rows]
    stop = min(run.iterations + max_epochs, lasso.max_iter)
    height = len(store.values) / n + 10 if len(store.indptr) else Rt.shape[1]
    # Extrapolation looks back over MEMORY passes, so pausing after a multiple changes nothing.
    between_pauses = MEMORY * (1 + int(_WORK_BETWEEN_PAUSES / (2 * MEMORY * W.size * height)))
    run.iteration_work, settled, workspace = 2 * W.size / n, False, workspace_for(W, Rt)
    strides = run.strides(between_pauses, MEMORY)
    while not settled and run.iterations < stop:
        stride = min(stop - run.iterations, next(strides))
        limits = stride, float(run.remaining * n), float(run.overhead * n)
        epochs, work, settled = run_epochs(
            store, groups, W, Rt, workspace, lasso.lam, max_violation, *limits
        )
        X[rows] = W
        if epochs:
            run.record(X, work / n, epochs)
        if epochs < stride and not settled:
            raise BudgetSpent
    run.iteration_work = 0.0
    return settled
