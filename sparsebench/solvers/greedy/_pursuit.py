"""The state and the steps that the matching pursuits share."""

from collections.abc import Iterable
from math import prod

import numpy as np

from sparsebench.core.arrays import read_only
from sparsebench.core.groups import inner, rows_of
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.linalg.cholesky import factorise_blocks
from sparsebench.linalg.least_squares import fit_support
from sparsebench.solvers.greedy._block_qr import (
    CANDIDATES,
    NEGLIGIBLE,
    NOTHING,
    RANK,
    State,
    choose,
    correlate,
    project_out,
    step_multiplies,
)
from sparsebench.solvers.greedy._pursuit_loop import pursue_dense

# The compiled loop needs A dense and by columns. It is worth a copy up to these numbers of entries.
_WORTH_REORDERING = 2**22
_WORTH_FORMING = 2**16
# An operator is read in full only if that takes no more products, and entries, than these.
_MAX_PRODUCTS, _MAX_ENTRIES = 64, 2**22
# Where norms are estimates, a step checks up to this many leading candidates against their columns.
_MAX_CHECKS = 3
COLUMNS_AT_ONCE = 256
_FIRST_CAPACITY = 256


def can_read_columns(A: Operator) -> bool:
    """Whether all of A's columns come at the price of a set-up."""
    return not A.is_matrix_free or (A.shape[0] <= _MAX_PRODUCTS and prod(A.shape) <= _MAX_ENTRIES)


class Pursuit:
    """A choice of up to k groups, one at a time, which `info["choices"]` lists.

    `orthogonal` says what is kept orthogonal to the earlier choices; see `_block_qr.py`.
    """

    def __init__(
        self,
        A: Operator,
        Y: Array,
        run: Run,
        orthogonal: int,
        k: int | None,
        block_size: int,
        tol: float,
        max_iter: int | None,
    ) -> None:
        m, n = A.shape
        self._A, self._Y, self._run, self._block_size = A, Y, run, block_size
        self._orthogonal, self._tol = orthogonal, tol
        max_steps = n // block_size if orthogonal != NOTHING else max_iter or 0
        self._steps = min(k or max_steps, max_iter or max_steps)
        self._limit = None if max_iter == k else max_iter
        if orthogonal == CANDIDATES and block_size == 1:
            run.iteration_work += 2  # each candidate's norm is updated and inverted
        self._choices: list[int] = []
        run.info["choices"] = self._choices
        self._exhausted = False
        if A.is_dense:
            held_dense = m * n <= _WORTH_REORDERING
        else:
            held_dense = can_read_columns(A) and (A.is_matrix_free or m * n <= _WORTH_FORMING)
        self._checked: set[int] = set()
        self._last_block = -1, Y
        self._At = A.dense("F").T if held_dense else None
        self.state = self._start()
        self._X, self._R = self.state.X, self.state.residuals.T

    def solve(self, refit: bool = True) -> Answer:
        """Run the loop: compiled where A can be held dense, and otherwise by products with A."""
        if self._At is not None:
            self._exhausted = pursue_dense(self._At, self.state, self._run, self._steps)
        else:
            while self.goes_on():
                self.project_out(self.best_group(self.correlations()))
        return self.answer(refit)

    def goes_on(self) -> bool:
        """Whether the residual is still large, and a further choice is allowed and could help."""
        self._exhausted = self._exhausted or not inner(self._R.T, self._R.T) > self.state.target
        return not self._exhausted and self._run.iterations < self._steps

    def correlations(self) -> Array:
        """RᴴA for the present residual R. This pays for the whole step."""
        s, m = self.state, self._A.shape[0]
        rank, pending = s.counts
        if s.orthogonal != NOTHING and len(s.basis) < min(m, rank + self._block_size):
            s = self.state = _enlarged(s, min(len(s.basis), m - len(s.basis)))
        self._run.spend_multiplies(step_multiplies(s))
        vectors = s.basis[rank - pending : rank] if pending else s.residuals
        correlate(s, np.ascontiguousarray(vectors.conj() @ self._A))
        if pending and s.orthogonal == CANDIDATES:
            factorise_blocks(s.grams, s.squared_norms, s.factors)
        return s.correlations

    def best_group(self, correlations: Array) -> int | None:
        """The candidate on whose span V has the largest projection, given VᴴA."""
        group = choose(self.state, correlations)
        for _ in range(0 if can_read_columns(self._A) else _MAX_CHECKS):
            if group < 0 or group in self._checked:
                break
            self._check(group)
            group = choose(self.state, correlations)
        return None if group < 0 else group

    def _check(self, group: int) -> None:
        """Replace what was estimated about a group by what its columns say."""
        s, P, block = self.state, self._block_size, self._block(group)
        basis = s.basis[: s.counts[RANK] if s.orthogonal == CANDIDATES else 0]
        self._A.spend(block.size * (len(basis) + (P - 1) / 2))
        gram, overlaps = block.conj() @ block.T, block.conj() @ basis.T
        s.squared_norms[group * P : (group + 1) * P] = squared_norms = gram.diagonal().real.copy()
        s.grams[group] = gram - overlaps @ overlaps.conj().T
        factorise_blocks(s.grams[group : group + 1], squared_norms, s.factors[group : group + 1])
        self._checked.add(group)

    def _block(self, group: int) -> Array:
        """A group's columns as rows, in the form that the kernels are compiled for."""
        if self._last_block[0] != group:
            rows = rows_of(np.array([group]), self._block_size)
            block = self._A.columns(rows).T if self._At is None else self._At[rows]
            self._last_block = group, read_only(np.ascontiguousarray(block))
        return self._last_block[1]

    def project_out(self, group: int | None) -> None:
        """Move the residual's projection on this group into X. None ends the pursuit."""
        if group is None:
            self._exhausted = True
            return
        self._checked.add(group)
        if project_out(self.state, group, self._block(group)):
            self._choices.append(group)
            self._run.report(self._X)

    def answer(self, refit: bool = True) -> Answer:
        """With `refit`, X is the least-squares fit of least norm on the chosen groups."""
        X, choices, P = self._X, self._choices, self._block_size
        cut_short = len(choices) == self._limit and not self._exhausted
        rank = self.state.counts[RANK]
        # Where no column was dependent, the factorisation has already given that fit.
        if refit and rank < len(choices) * P:
            rows = rows_of(np.array(sorted(set(choices))), P)
            X[rows] = fit_support(self._A, rows, self._Y, self._run, X[rows])
        elif not cut_short:
            return self._run.converged(X, self._R)
        return X, "max_iter" if cut_short else "converged"

    def _grams(self) -> Array:
        """Each group's Gram matrix. On a large operator, only its diagonal is known, roughly."""
        A, At, P = self._A, self._At, self._block_size
        m, n = A.shape
        if At is None and (P == 1 or A.is_matrix_free):
            return (A.column_norms() ** 2).reshape(-1, P, 1) * np.eye(P, dtype=A.dtype)
        self._run.spend_passes(m)
        if P > 1:
            A.spend(m * n * (P - 1) / 2 + n * P * P / 6)
        parts: Iterable[Array] = [At]  # type: ignore[list-item]
        if At is None:
            groups = np.array_split(np.arange(n // P), -(-n // max(P, COLUMNS_AT_ONCE)))
            parts = (A.columns(rows_of(some, P)).T for some in groups)
        blocks = (part.reshape(-1, P, m) for part in parts)
        return np.concatenate([np.vecdot(B[:, :, None], B[:, None]) for B in blocks])

    def _start(self) -> State:
        (m, n), Y, P, dtype = self._A.shape, self._Y, self._block_size, self._A.dtype
        grams = np.ascontiguousarray(self._grams())
        squared_norms, factors = grams.diagonal(0, 1, 2).real.flatten(), np.empty_like(grams)
        factorise_blocks(grams, squared_norms, factors)
        size = min(m, P if self._orthogonal == NOTHING else self._steps * P)
        if self._At is None:
            size = min(size, max(P, _FIRST_CAPACITY))
        squared_length, L = inner(Y, Y), Y.shape[1]
        return State(
            self._orthogonal,
            self._tol**2 * squared_length,
            NEGLIGIBLE * squared_length,
            np.zeros(2, np.intp),
            np.zeros((n, L), dtype),
            Y.T.copy(),
            np.empty((L, n), dtype),
            grams,
            factors,
            squared_norms,
            np.empty((size, m), dtype),
            np.empty(size, np.intp),
            np.empty((size, size), dtype),
            np.empty((size, L), dtype),
            np.empty(len(grams)),
            np.empty(P, dtype),
        )


def _enlarged(s: State, extra: int) -> State:
    more_rows = (0, extra), (0, 0)
    return s._replace(
        basis=np.pad(s.basis, more_rows),
        columns=np.pad(s.columns, (0, extra)),
        inverse_factor=np.pad(s.inverse_factor, (0, extra)),
        projections=np.pad(s.projections, more_rows),
    )
