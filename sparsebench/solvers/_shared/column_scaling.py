"""Diagonal scaling, which lets a first-order method cope with columns in very different units."""

import math

import numpy as np

from sparsebench.core.groups import inner, norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.result import Array
from sparsebench.core.run import Run

# A solve that ends sooner than this does not pay for the column norms.
PATIENCE = 100
_UNEQUAL = 10
# A residual whose correlations are this far below those of Y, for its size, is out of A's range.
_ORTHOGONAL = 1e-9


def out_of_range(R: Array, AhR: Array, Y: Array, AhY: Array) -> bool:
    """Whether the residual R is that of a least-squares fit, so that no X solves AX = Y."""
    return norm(AhR) * norm(Y) <= _ORTHOGONAL * norm(AhY) * norm(R)


def are_unequal(norms: Array) -> bool:
    """Whether these column norms differ enough to call for scaling."""
    return bool(norms.any() and norms.max() > _UNEQUAL * norms[norms > 0].min())


class Scales:
    """A factor for each group's step: 1 over its largest squared column norm.

    Such steps are those for A with unit columns, under a penalty weighted to match. The factors
    are all 1 until `measure` finds very unequal norms, so that other problems keep their iterates.

    Attributes:
        groups, rows: The factors for each group, and as an n×1 array; None while all are 1.
    """

    groups: Array | None = None
    rows: Array | None = None

    def __init__(self, A: Operator, run: Run) -> None:
        self._A, self._run, self._measured = A, run, False

    def measure(self) -> bool:
        """Look at the column norms, once. Returns whether the factors have just changed."""
        if self._measured:
            return False
        self._measured, penalty = True, self._run.penalty
        sizes = penalty.largest_in_group(self._A.column_norms())
        if not are_unequal(sizes):
            return False
        self.groups = np.where(sizes > 0, sizes, sizes.max()) ** -2.0
        self.rows = penalty.for_each_row(self.groups)[:, None]
        return True

    def review(self) -> bool:
        """`measure`, if the solve has been slow."""
        return self._run.iterations >= PATIENCE and self.measure()

    def apply(self, G: Array) -> Array:
        """G times the factors."""
        return G if self.rows is None else self.rows * G

    def shrink(self, V: Array, threshold: float) -> Array:
        """The proximal map of `threshold` times the penalty, in the units of the steps."""
        return self._run.penalty.shrink(V, threshold * (1 if self.groups is None else self.groups))

    def shrink_step(self, X: Array, G: Array, step: float, lam: float) -> Array:
        """The proximal gradient step from X, along G = Aᴴ(Y − AX)."""
        return self.shrink(X + step * self.apply(G), step * lam)

    def inner(self, U: Array, V: Array) -> float:
        """The inner product of two moves, in the units of the steps."""
        return inner(U, V if self.rows is None else V / self.rows)

    def norm(self, V: Array) -> float:
        """The size of X or of a move, in which each row counts by its effect on AX."""
        return math.sqrt(self.inner(V, V))

    def fits_best(self, X: Array, R: Array, G: Array, Y: Array, AhY: Array) -> bool:
        """Whether no move that the signs allow lowers ‖R‖, whatever the units of the columns."""
        if self._run.penalty.nonnegative:
            G = np.where(X > 0, G, np.maximum(G, 0))
        if self.rows is None and not out_of_range(R, G, Y, AhY):
            return False
        self.measure()
        units = 1 if self.rows is None else np.sqrt(self.rows)
        return out_of_range(R, units * G, Y, units * AhY)
