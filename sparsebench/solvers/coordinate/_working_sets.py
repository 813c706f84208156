"""The rounds of coordinate descent: choosing a working set, and knowing when descent is slow."""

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
    Groups,
    dense_store,
    run_epochs,
    space_for,
)
from sparsebench.solvers.coordinate._gram import Gram, is_tall

_LEAST_WORKING_GROUPS = 30
_LEAST_WORKING_ENTRIES = 100
_WORKING_GROWTH = 1.25
# A working set that may be incomplete is solved to this share of the largest violation.
_PROGRESS = 0.05
_MOST_EPOCHS_PER_SET = 200 * MEMORY
# Multiplies between returns to Python, which is when Ctrl-C is heard.
_WORK_BETWEEN_PAUSES = 3e8
# The multiplies of a Gram matrix that take as long as a pass over one entry of A.
_GRAM_SPEED = 10
# The passes to expect over a tall A, if its columns are independent and if they are correlated.
_PASSES, _PASSES_IF_CORRELATED = 8, 60
# Columns are correlated if the squared cosines of each with a few dozen others sum to this.
_CORRELATED = 0.1
_CONTINUATION = 0.15
_PATIENCE = 3000
# The most entries that the homotopy may keep beside a sparse or matrix-free A.
HOMOTOPY_ENTRIES = 2**24


class Slow(Exception):
    """Descent is not the way to finish."""


def suits_homotopy(A: Operator, Y: Array, run: Run) -> bool:
    """Whether there is one real signal, and each column is a group."""
    single = Y.shape[1] == run.penalty.block_size == 1 and run.penalty.owners is None
    return single and A.dtype.kind == "f"


class Descent:
    """Steps for `minimise`. They raise `Slow` only if `impatient`."""

    def __init__(self, A: Operator, run: Run, impatient: bool) -> None:
        self._columns, self._impatient = WorkingColumns(A, run.penalty), impatient
        self.is_tall = is_tall(A.matrix)
        # A Gram matrix saves time but not multiplies, which are what a budget of sweeps limits.
        self._gram = Gram(A) if self.is_tall and run.budget.sweeps is None else None
        self._correlated: bool | None = None
        self._level = math.inf

    def steps(self, lasso: Lasso, point: Iterate) -> Iterator[Iterate]:
        while True:
            stage = self._stage(lasso, point)
            chosen, goal = self._choose(stage, point)
            gram = self._gram if self._gram_pays(lasso, len(chosen)) else None
            rows, groups = self._columns.take(chosen, gram)
            if self._impatient:
                self._give_up_if_slow(lasso, point, rows, groups)
            X = self._settle(stage, point, rows, groups, goal, gram)
            # Computed afresh, since extrapolation magnifies the running residual's rounding error.
            R = self._columns.residual(lasso.Y, groups, X[rows])
            yield (point := Iterate(X, R, lasso.A.H @ R, point.step))

    def _stage(self, lasso: Lasso, point: Iterate) -> Lasso:
        """The problem of this round. For correlated columns of a tall A, lam falls by rounds.

        At a small lam, the first sets would fit the missing columns too, which is slow to undo.
        """
        penalty = lasso.run.penalty
        if self._gram is not None and self._correlated is None:
            first = largest(penalty.pulls(point.G), _LEAST_WORKING_GROUPS)
            slots = self._columns.take(first, self._gram)[1].slots
            products = abs(self._gram.of(self._columns.store.dense, slots))
            lengths = np.sqrt(np.maximum(products.diagonal(), 1e-300))
            cosines = products / lengths / lengths[:, None]
            self._correlated = inner(cosines, cosines) > (1 + _CORRELATED) * len(cosines)
        if not self._correlated:
            return lasso
        self._level = _CONTINUATION * min(self._level, penalty.dual_norm(point.G))
        if self._level <= lasso.lam:
            return lasso
        return replace(lasso, lam=self._level, tol=_PROGRESS)

    def _choose(self, lasso: Lasso, point: Iterate) -> tuple[Array, float]:
        """The groups to work on, and the violation of optimality at which to stop."""
        penalty, lam = lasso.run.penalty, lasso.lam
        # The gap is about the largest violation over lam.
        (n, L), final = point.X.shape, lam * lasso.tol / 2
        # With many signals a pass costs more than choosing a new set, so small sets pay.
        least = max(_LEAST_WORKING_GROUPS, _LEAST_WORKING_ENTRIES // L)
        if penalty.owners is None and n <= least * penalty.block_size and not self.is_tall:
            return np.arange(n // penalty.block_size), final
        scores, kept = penalty.pulls(point.G), penalty.norms(point.X) > 0
        if penalty.weights is not None:
            kept |= penalty.weights == 0
            scores = scores / np.where(penalty.weights > 0, penalty.weights, np.inf)
        violation, count = float(scores.max()) - lam, int(np.count_nonzero(kept))
        if self.is_tall:
            size, complete = self._foretell(lasso, scores, kept)
            # Each move of a pass spoils the other columns a little, and these errors add up.
            final /= size if self._correlated else 1
        elif self._columns.is_sparse:
            # A pass over a sparse set takes far less time than the product that chooses it.
            size, complete = max(least, len(scores) // 50, 2 * count), False
        else:
            size, complete = max(least, int(_WORKING_GROWTH * count)), False
        scores[kept], complete = np.inf, complete or size >= len(scores)
        return largest(scores, size), final if complete else max(_PROGRESS * violation, final)

    def _foretell(self, lasso: Lasso, scores: Array, kept: Array) -> tuple[int, bool]:
        """The size of a tall A's working set, and whether it is likely to hold the support."""
        # Independent columns have cosines near 1/√m, so the moves to come shift a score this much.
        blur = norm(np.maximum(scores - lasso.lam, 0)) / math.sqrt(len(lasso.Y))
        likely, possible = (
            int(np.count_nonzero(kept | (scores > lasso.lam + margin * blur))) for margin in (2, -4)
        )
        size = 2 * np.count_nonzero(kept) if self._correlated else _WORKING_GROWTH * likely
        size = max(_LEAST_WORKING_GROUPS, int(size))
        # A few more groups take less time than another round.
        if possible <= size + 10 + len(scores) // 8:
            return max(possible, _LEAST_WORKING_GROUPS), True
        return size, False

    def _gram_pays(self, lasso: Lasso, count: int) -> bool:
        """Whether the Gram matrix of so many groups takes less time than passes over them."""
        if self._gram is None:
            return False
        owners, run = lasso.run.penalty.owners, lasso.run
        size = count * (run.penalty.block_size if owners is None else np.bincount(owners).mean())
        passes = max(_PASSES_IF_CORRELATED if self._correlated else _PASSES, run.iterations)
        return (size**2 - len(self._gram) ** 2) / 2 < _GRAM_SPEED * passes * size * lasso.Y.shape[1]

    def _give_up_if_slow(self, lasso: Lasso, point: Iterate, rows: Array, groups: Groups) -> None:
        """Judge by how correlated the first columns are, and later by the passes made."""
        A, (m, n), iterations = lasso.A, lasso.A.shape, lasso.run.iterations
        if not A.is_dense and min(len(rows), m) * n > HOMOTOPY_ENTRIES:
            return
        if iterations == 0:
            # The squared cosines with R sum to at most the largest eigenvalue of the unit columns'
            # Gram matrix: near 1 if they are independent, and their number if they are parallel.
            G = point.G[rows]
            overlap = inner(G, G / groups.curvatures[:, None]) / (inner(point.R, point.R) or 1)
            if _LEAST_WORKING_GROUPS <= len(rows) < 4 * overlap:
                raise Slow
        if iterations >= _PATIENCE + len(rows) + n // 8:
            raise Slow

    def _settle(
        self,
        lasso: Lasso,
        point: Iterate,
        rows: Array,
        groups: Groups,
        goal: float,
        gram: Gram | None,
    ) -> Array:
        """X after passes over the working set, which end when one meets the goal."""
        run, n, store = lasso.run, len(point.X), self._columns.store
        X, W, most_epochs = point.X.copy(), point.X[rows], _MOST_EPOCHS_PER_SET
        if gram is None:
            Rt = point.R.T.copy()
            if self._gram is not None:
                most_epochs = 2 * _PASSES  # and then weigh the Gram matrix again
        else:
            short, Rt = gram.shorten(store.dense, groups.slots, point.G[rows], point.R)
            store = dense_store(short)
            groups = groups._replace(slots=np.arange(len(rows)))
        stop = min(run.iterations + most_epochs, lasso.max_iter)
        height = len(store.values) / n + 10 if self._columns.is_sparse else Rt.shape[1]
        # Extrapolation looks back over MEMORY passes, so pausing after a multiple changes nothing.
        between_pauses = MEMORY * (1 + int(_WORK_BETWEEN_PAUSES / (2 * MEMORY * W.size * height)))
        run.iteration_work, settled, space = 2 * W.size / n, False, space_for(W, Rt)
        strides = run.strides(between_pauses, MEMORY)
        while not settled and run.iterations < stop:
            most = min(stop - run.iterations, next(strides))
            limits = most, float(run.remaining * n), float(run.overhead * n)
            epochs, work, settled = run_epochs(
                store, groups, W, Rt, space, lasso.lam, goal, *limits
            )
            X[rows] = W
            if epochs:
                run.record(X, work / n, epochs)
            if epochs < most and not settled:
                raise BudgetSpent
        run.iteration_work = 0.0
        return X
