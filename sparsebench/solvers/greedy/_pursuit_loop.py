"""The loop of MP, OMP and LSMP on groups, compiled, for a dense A given as its transpose.

The equations are those of Zelinski, Goyal and Adalsteinsson (SIAM J. Sci. Comput. 31, 2010).
"""

from functools import partial
from typing import Protocol

import numpy as np

from sparsebench.core.result import Array
from sparsebench.core.run import BudgetSpent, Run
from sparsebench.linalg.cholesky import factorise_blocks
from sparsebench.linalg.jit import allocating_kernel
from sparsebench.linalg.vectors import squared_norm
from sparsebench.solvers.greedy._block_qr import (
    CANDIDATES,
    PENDING,
    RANK,
    State,
    choose,
    correlate,
    project_out,
    step_multiplies,
)

# A kernel returns after this many steps or multiplies, so that Ctrl-C is heard.
_STEPS_PER_CALL = 256
_MULTIPLIES_PER_CALL = 10**9


class Steps(Protocol):
    def __call__(
        self, choices: Array, allowance: float, overhead: float
    ) -> tuple[int, float, bool]:
        """Take steps until `choices` is full, or the budget's `allowance` of units is spent.

        Each step takes `overhead` from the allowance beside its cost. Returns the number of steps,
        their cost, and whether the pursuit has ended.
        """


def run_compiled(take: Steps, X: Array, run: Run, steps: int, multiplies: int) -> bool:
    """Take up to this many steps, each of about so many multiplies. True if no more would help."""
    strides = run.strides(min(_STEPS_PER_CALL, 1 + _MULTIPLIES_PER_CALL // multiplies))
    while run.iterations < steps:
        choices = np.empty(min(steps - run.iterations, next(strides)), np.intp)
        count, units, exhausted = take(choices, run.remaining, run.overhead)
        run.info["choices"] += choices[:count].tolist()
        if units:
            run.record(X, units, count)
        if exhausted:
            return True
        if count < len(choices):
            raise BudgetSpent
    return False


def pursue_dense(At: Array, s: State, run: Run, steps: int) -> bool:
    """Take up to this many steps. True if no more would help."""
    (n, m), P, L = At.shape, s.grams.shape[1], len(s.residuals)
    probes, products = (np.empty((max(P, L), length), At.dtype) for length in (m, n))
    take = partial(_steps, At, s, probes, products)
    return run_compiled(take, s.X, run, steps, n * P * (m + L))


@allocating_kernel
def _steps(
    At: Array,
    s: State,
    probes: Array,
    products: Array,
    choices: Array,
    allowance: float,
    overhead: float,
) -> tuple[int, float, bool]:
    (n, m), (L, _), P = At.shape, s.residuals.shape, s.grams.shape[1]
    count, units = 0, 0.0
    while True:
        if not squared_norm(s.residuals) > s.target:
            return count, units, True
        rank, pending = s.counts[RANK], s.counts[PENDING]
        vectors, first, size = (
            (s.basis, rank - pending, pending) if pending else (s.residuals, 0, L)
        )
        cost = m * size + step_multiplies(s) / n
        if count == len(choices) or units + count * overhead + cost > allowance:
            return count, units, False
        units += cost

        # 1. Correlate A with the residuals, or with the last step's directions if they are fewer.
        for row in range(size):
            for i in range(m):
                probes[row, i] = vectors[first + row, i].conjugate()
        if size == 1:  # BLAS is faster when told that it is a vector
            np.dot(At, probes[0], products[0])
        else:
            np.dot(probes[:size], At.T, products[:size])
        correlate(s, products)
        if pending and s.orthogonal == CANDIDATES:
            factorise_blocks(s.grams, s.squared_norms, s.factors)

        # 2. Choose the group that best matches the residuals: (4.2), or (4.4) for LSMP.
        group = choose(s, s.correlations)
        if group < 0:
            return count, units, True

        # 3. Project it out of the residuals: (4.3), or (4.5) for LSMP.
        choices[count] = group
        count += project_out(s, group, At[group * P : (group + 1) * P])
