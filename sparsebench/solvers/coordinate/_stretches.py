"""Coordinate descent along a falling lam, a stretch of several values at a time.

The values of a stretch share a working set, and each starts where the last answers point. One
product with Aᴴ then tests all their answers, in little more time than it would take to test one.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sparsebench.core.result import Array
from sparsebench.linalg.selection import largest
from sparsebench.solvers._shared.continuation import Iterate, Lasso
from sparsebench.solvers.coordinate._columns import WorkingColumns
from sparsebench.solvers.coordinate._gram import Gram
from sparsebench.solvers.coordinate._working_sets import make_passes

# A stretch has at most so many values, and entries in its answers.
_MAX_VALUES, _MAX_ENTRIES = 16, 2**20
# It ends before lam has fallen to this fraction.
_FALL = 0.5
# A group is in the working set if its correlation is expected to reach this fraction of lam.
_ALMOST = 0.97
_MAX_NEW_GROUPS = 30
# Answers are extrapolated by a polynomial through this many.
_NODES = 3
# Beyond this many columns for each row of A, passes over their Gram matrix are the slower.
_GRAM_COLUMNS = 1.5
# Beyond this many for each value of lam, forming it takes longer than the passes that it saves.
_GRAM_COLUMNS_PER_VALUE = 100


class Stretches:
    """Proposes an answer for each lam in turn, which the caller tests, mends and `accept`s."""

    def __init__(self, first: Lasso, start: Iterate, columns: WorkingColumns, values: int) -> None:
        """`start` solves `first`, and the path has this many `values` of lam."""
        self._lasso, self._columns = first, columns
        self._gram = Gram(first.A) if first.A.is_dense else None
        self._gram_limit = min(_GRAM_COLUMNS * len(first.Y), _GRAM_COLUMNS_PER_VALUE * values)
        self._lams, self._answers = [first.lam], [start]
        self._proposals: list[Iterate] = []
        self._successes = _MAX_VALUES

    def propose(self, lams: list[float]) -> Iterate:
        """The answer at the first of the values that are left, which is most likely optimal."""
        if not self._proposals:
            X, R, *_ = self._answers[-1]
            # Stretches are short after a failure, which wastes the rest of its own.
            count = min(2 * self._successes + 2, _MAX_VALUES, _MAX_ENTRIES // (X.size + R.size) + 1)
            near = [lam for lam in lams[1:count] if lam > _FALL * lams[0]]
            self._proposals = self._solve([lams[0], *near])
        return self._proposals[0]

    def accept(self, lam: float, answer: Iterate) -> None:
        self._successes += 1
        if answer is not self._proposals.pop(0):
            self._proposals, self._successes = [], self._successes // 4
        self._lams = [*self._lams, lam][-_NODES:]
        self._answers = [*self._answers, answer][-_NODES:]

    def _solve(self, lams: list[float]) -> list[Iterate]:
        lasso, columns, gram, answers = self._lasso, self._columns, self._gram, self._answers
        rows, set_groups = columns.take(self._choose(lams[-1]))
        store, groups = columns.store, set_groups
        if gram is not None and gram.size_with(groups.slots) <= self._gram_limit:
            store, groups = gram.stand_in(store.dense, groups)
            Rts = [gram.as_residual(groups, answer.G[rows]) for answer in answers]
        else:
            Rts = [answer.R.T.copy() for answer in answers]
        known, Xs = list(self._lams), [answer.X for answer in answers]
        for lam in lams:
            # The residual is affine in X, so it can be extrapolated alike.
            extrapolate = _extrapolation(known[-_NODES:], lam)
            X, Rt = extrapolate(Xs), extrapolate(Rts)
            lasso.run.iterations = 0
            lasso.run.restart_clock()
            # The gap is about the largest violation over lam, which the last pass has lowered.
            limit = lam * lasso.tol
            settled = make_passes(replace(lasso, lam=lam), store, rows, groups, X, Rt, limit)
            known, Xs, Rts = [*known, lam], [*Xs, X], [*Rts, Rt]
            if not settled:
                break
        Xs = Xs[len(answers) :]
        R = columns.residual(
            np.tile(lasso.Y, len(Xs)), set_groups, np.hstack([X[rows] for X in Xs])
        )
        Rs, Gs = (_side_by_side(stack, len(Xs)) for stack in (R, columns.stacked_correlations(R)))
        return [Iterate(X, R, G, 1.0) for X, R, G in zip(Xs, Rs, Gs, strict=True)]

    def _choose(self, lam: float) -> Array:
        """The groups that are nonzero in the last answers, or are expected to be at this lam."""
        penalty, answers = self._lasso.run.penalty, self._answers
        G = answers[-1].G
        if len(answers) > 1 and (step := self._lams[-2] - self._lams[-1]):
            G = G + (G - answers[-2].G) * ((self._lams[-1] - lam) / step)
        scores = penalty.correlations(G)
        kept = penalty.norms(np.hstack([answer.X for answer in answers])) > 0
        if penalty.weights is not None:
            kept |= penalty.weights == 0
            scores = scores / np.where(penalty.weights > 0, penalty.weights, np.inf)
        scores[kept], count = np.inf, int(np.count_nonzero(kept))
        expected = int(np.count_nonzero(scores > _ALMOST * lam))
        return largest(scores, max(min(expected, 2 * count + _MAX_NEW_GROUPS), 1))


def _extrapolation(known: list[float], lam: float) -> Callable[[list[Array]], Array]:
    """From arrays that end with those at the known values, to their polynomial's value at lam.

    It keeps only the nodes that are not much closer together than lam is to them.
    """
    nodes = known[-1:]
    for node in reversed(known[:-1]):
        if node - nodes[0] <= abs(known[-1] - lam) / 2:
            break
        nodes.insert(0, node)
    weights = [math.prod((lam - b) / (a - b) for b in nodes if b != a) for a in nodes]

    def extrapolate(arrays: list[Array]) -> Array:
        total = weights[-1] * arrays[-1]
        for back in range(2, len(nodes) + 1):
            total += weights[-back] * arrays[-back]
        return total

    return extrapolate


def _side_by_side(stack: Array, count: int) -> Array:
    """The arrays that stand side by side in `stack`, each contiguous."""
    return np.ascontiguousarray(stack.reshape(len(stack), count, -1).transpose(1, 0, 2))
