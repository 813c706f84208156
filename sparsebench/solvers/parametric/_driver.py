"""What surrounds the homotopy's compiled loop: its start, its budget and memory, and its end."""

import math

import numpy as np
from scipy.linalg import cho_solve

from sparsebench.core.groups import inner, norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import BudgetSpent, Run
from sparsebench.solvers._shared.zero_solution import zero_is_optimal
from sparsebench.solvers.parametric._buffers import (
    empty_columns,
    empty_point,
    empty_set,
    enlarged_columns,
    enlarged_set,
    keep_only,
    store_gram_rows,
)
from sparsebench.solvers.parametric._cholesky import LARGEST_BATCH
from sparsebench.solvers.parametric._steps import (
    ENDED,
    FULL,
    NEAR,
    PATH_END,
    PAUSED,
    SPENT,
    WITHIN_TOL,
    Target,
    follow,
    is_accurate,
)

# Below this fraction of lam_max, rounding error and the units of the columns begin to matter.
_SMALL_LAM = 1e-6
# The accuracy that rounding error may be trusted to leave at the end of the path.
_EXACT = 1e-7
_FIRST_ACTIVE = 200
# Rows of the Gram matrix are kept for about m columns, or more if they fit in this many entries.
_ALWAYS_ALLOWED_ENTRIES = 2**21
# Their buffer starts with at most this many entries, and doubles when it is full.
_INITIAL_ENTRIES = 2**23


def default_max_iter(shape: tuple[int, int]) -> int:
    return 50 * min(shape)


class Homotopy:
    """A point that moves down the path of one real y, with the weights and signs of `run`."""

    def __init__(self, A: Operator, y: Array, run: Run, max_iter: int | None) -> None:
        self._A, self._left, self._y, self._run = A, A.without_identity(), y, run
        self._max_iter = max_iter or run.iterations + default_max_iter(A.shape)
        (m, split), n, penalty = self._left.shape, A.shape[1], run.penalty
        weights = np.ones(n) if penalty.weights is None else penalty.for_each_row(penalty.weights)
        self._point = point = empty_point(weights, penalty.nonnegative, m, split)
        self._X, self._split = point.x[:, None], split
        self._residual, self._correlation = point.correlation[split:], point.correlation[:n]
        self._max_kept = min(
            max(m + 2 * LARGEST_BATCH, _ALWAYS_ALLOWED_ENTRIES // (m + split)), split
        )
        capacity = max(2 * LARGEST_BATCH, _INITIAL_ENTRIES // (m + split))
        self._columns = empty_columns(A, min(capacity, self._max_kept))
        self._active = empty_set(min(m + 1, n + 1, _FIRST_ACTIVE))

    def solve(self, lam: float, tol: float, published: bool = False) -> Answer:
        """The solution at `lam`, or at the first breakpoint that meets `tol`."""
        lam_max, scale = self._start(lam)
        run, fitted_below = self._run, 0.0 if lam else tol**2 * inner(self._y, self._y)
        if run.iterations >= self._max_iter:
            return self._X, "max_iter"
        fitted = run.penalty.free_rows is not None and not lam and self._fits(max(tol, PATH_END))
        if fitted or zero_is_optimal(lam_max, lam, run):
            return self._converged()
        target = Target(lam, scale, math.inf, tol, fitted_below, 0.0)
        if published:
            outcome = self._until_objective_settles(target._replace(tol=-1.0), tol)
        elif not lam:
            outcome = self._basis_pursuit(target)
        else:
            # Far from lam nothing reads the residual, unless it is also the correlation with I.
            if self._left is self._A and run.penalty.free_rows is None:
                target = Target(lam, scale, NEAR * lam, tol, fitted_below, 0.0)
            outcome = self._follow(target, self._max_iter)
        if outcome == ENDED:
            return self._finish(lam, tol)
        self._keep_signs(self._X)
        return self._converged() if outcome == WITHIN_TOL else (self._X, "max_iter")

    def visit(self, lams: Array, xs: Array) -> None:
        """Put the solutions at these positive, falling lams in the zero rows of xs, unchecked."""
        final_lam, point = float(lams[-1]), self._point
        scale, tracked = self._start(final_lam)[1], 0.0 if self._left is self._A else math.inf
        for lam, x in zip(lams.tolist(), xs, strict=True):
            self._run.restart_clock()  # a budget in seconds is for each point
            if lam < (1 - PATH_END) * point.lam[0]:
                self._follow(Target(final_lam, scale, tracked, -1.0, 0.0, lam), self._max_iter)
            # The last segment has passed lam, so go back along it.
            index = self._index()
            x[index] = point.x[index] - (lam - point.lam[0]) * self._active.direction[: len(index)]
            self._keep_signs(x)

    def _start(self, lam: float) -> tuple[float, float]:
        """Fit any unpenalised columns, and go to lam_max. Returns that, and the path's scale."""
        A, weights = self._A, self._point.weights
        self._residual[:], self._correlation[:] = self._y, A.rmatvec(self._y)
        if (free := self._run.penalty.free_rows) is not None:
            self._fit_free_columns(free)
        scale = lam_max = self._first_event()
        if lam < _SMALL_LAM * lam_max and not A.is_matrix_free:
            norms = A.column_norms()
            counted = (norms > 0) & (weights > 0)
            sizes = norms[counted] / weights[counted]
            scale *= float(sizes.min() / sizes.max()) if len(sizes) else 1.0
        return lam_max, scale

    def _first_event(self) -> float:
        """Move to the lam at which a column first enters, and return it."""
        point, correlations = self._point, self._correlation
        correlations = np.maximum(correlations, 0) if point.nonnegative else np.abs(correlations)
        point.breakpoints[:] = correlations / np.where(
            point.excluded | (point.weights == 0), np.inf, point.weights
        )
        point.event[0] = first = point.breakpoints.argmax()
        point.lam[0] = current_lam = float(point.breakpoints[first])
        return current_lam

    def _fit_free_columns(self, free: Array) -> None:
        """Their own path, with the others kept out, ends at their least-squares fit."""
        point = self._point
        weights = np.full(len(point.x), np.inf)
        weights[free] = 1 if self._A.is_matrix_free else self._A.column_norms()[free]
        self._point = point._replace(weights=weights)
        if current_lam := self._first_event():
            self._follow(Target(0.0, current_lam, math.inf, -1.0, 0.0, 0.0), self._max_iter)
            self._polish(0.0)
        self._point, active = point, self._active
        active.forward_solved[:] = active.direction[:] = point.rates[:] = 0
        if not point.nonnegative:
            active.signs[:] = 0

    def _basis_pursuit(self, target: Target) -> int:
        """Go towards lam = 0, and straight there from a segment whose end is certified.

        Once y is in the active span, every column ties at zero, and rounding scatters them.
        """
        point, target = self._point, target._replace(pause_below=_SMALL_LAM * target.scale)
        while (outcome := self._follow(target, self._max_iter)) != ENDED:
            if point.lam[0] < target.pause_below and max(self._final_errors()) <= _EXACT / 2:
                index = self._index()
                point.x[index] += point.lam[0] * self._active.direction[: len(index)]
                point.lam[0] = 0
                return ENDED
            if outcome == WITHIN_TOL or self._run.iterations >= self._max_iter:
                break
        return outcome

    def _until_objective_settles(self, target: Target, tol: float) -> int:
        """Stop after a step of nonzero length that changes the objective by `tol` of itself."""
        run, point = self._run, self._point
        objective = run.penalty.objective(self._X, self._residual, target.final_lam)
        while run.iterations < self._max_iter:
            current_lam, previous = point.lam[0], objective
            if self._follow(target, run.iterations + 1) == ENDED:
                return ENDED
            objective = run.penalty.objective(self._X, self._residual, target.final_lam)
            if point.lam[0] < current_lam and abs(previous - objective) <= tol * previous:
                run.own_stopping_rule = True
                return WITHIN_TOL
        return PAUSED

    def _follow(self, target: Target, max_iter: int) -> int:
        """Run the kernel until it ends or pauses, or the iterations reach `max_iter`."""
        run, point, n = self._run, self._point, len(self._X)
        strides = run.strides(max_iter)
        while run.iterations < max_iter:
            stride = min(next(strides), max_iter - run.iterations)
            limits = stride, float(run.remaining * n), float(run.overhead * n)
            outcome, steps, work = follow(self._columns, self._active, point, target, *limits)
            if steps:
                run.record(self._X, work / n, steps)
            elif work:
                self._A.spend(work)
            if outcome in (ENDED, WITHIN_TOL) or (steps and point.lam[0] < target.pause_below):
                return outcome if outcome in (ENDED, WITHIN_TOL) else PAUSED
            if outcome == SPENT:
                raise BudgetSpent
            if outcome == FULL:
                self._make_room()
            elif outcome > 0:
                store_gram_rows(self._columns, self._A, outcome)
        return PAUSED

    def _make_room(self) -> None:
        if self._active.size[0] == len(self._active.members):
            self._active = enlarged_set(self._active, min(self._A.shape) + 1)
        elif len(self._columns.owners) < self._max_kept:
            self._columns = enlarged_columns(self._columns, self._A, self._max_kept)
        else:
            keep_only(self._columns, self._index())

    def _index(self) -> Array:
        return self._active.members[: self._active.size[0]]

    def _image(self, values: Array) -> Array:
        """A_S·values."""
        columns, index, split = self._columns, self._index(), self._split
        coefficients, stored = np.zeros(columns.used[0]), index < split
        coefficients[columns.slots[index[stored]]] = values[stored]
        self._A.spend(len(self._y) * int(np.count_nonzero(stored)))
        out = coefficients @ columns.vectors[: len(coefficients)]
        if self._left is not self._A:
            out[index[index >= split] - split] += values[index >= split]
        return out

    def _renew_residual(self) -> None:
        np.subtract(self._y, self._image(self._point.x[self._index()]), out=self._residual)
        self._correlation[:] = self._A.rmatvec(self._residual)

    def _correction(self) -> Array:
        """The change in the active entries that would make their correlations exact."""
        point, active, index = self._point, self._active, self._index()
        self._A.spend(len(index) ** 2)
        bounds = point.lam[0] * active.signs[: len(index)] * point.weights[index]
        change = point.correlation[index] - bounds
        factor = active.factor[: len(index), : len(index)]
        return cho_solve((factor, False), change, check_finite=False) if len(index) else change

    def _polish(self, tol: float) -> bool:
        """Remove the rounding error gathered on the way, if any, and say whether there was."""
        x, active, index = self._point.x, self._active, self._index()
        self._renew_residual()
        if self._point.lam[0] and is_accurate(self._point, active, tol):
            return False
        values = x[index] + self._correction()
        sizes = np.abs(values) * active.norms[: len(index)]
        x[index] = self._keep_signs(np.where(sizes > PATH_END * sizes.max(initial=0), values, 0))
        self._renew_residual()
        return True

    def _keep_signs(self, x: Array) -> Array:
        """Rounding can leave an entry just below zero."""
        return np.maximum(x, 0, out=x) if self._point.nonnegative else x

    def _fits(self, accuracy: float) -> bool:
        return norm(self._residual) <= accuracy * norm(self._y)

    def _final_errors(self) -> tuple[float, float]:
        """The relative residual and duality gap of basis pursuit, where this segment meets lam = 0.

        The dual point is the residual's rate of change, at which the active columns are tight.
        """
        point, active, index = self._point, self._active, self._index()
        current_lam, rates = point.lam[0], point.rates[: len(self._X), None].copy()
        residual_error = norm(self._residual - current_lam * point.rates[self._split :]) / norm(
            self._y
        )
        terms = point.weights[index] * (
            point.x[index] + current_lam * active.direction[: len(index)]
        )
        rates[index] = 0
        bound = inner(active.signs[: len(index)], terms) / max(
            self._run.penalty.dual_norm(rates), 1
        )
        return residual_error, 1 - bound / np.abs(terms).sum() if terms.any() else 0.0

    def _finish(self, lam: float, tol: float) -> Answer:
        """Polish the end of the path. The exit check tests all but the ℓ1 norm of a fit."""
        rough = self._polish(tol)
        if not lam:
            residual_error, gap = self._final_errors()
            if residual_error <= max(tol, _EXACT) < gap:
                return self._run.stalled(self._X, f"rounding error left a duality gap of {gap:.2g}")
        elif rough and (
            self._active.norms[: self._active.size[0]].max(initial=0) * norm(self._y) > lam / _EXACT
        ):
            # Rounding x to doubles spoils the correlations of so large a column. The residual that
            # a further refinement would leave, were it not rounded, is a sharper dual point.
            self._run.dual = (self._residual - self._image(self._correction()))[:, None]
        return self._converged()

    def _converged(self) -> Answer:
        return self._run.converged(self._X, self._residual[:, None], self._correlation[:, None])
