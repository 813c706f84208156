"""Orthogonal matching pursuit, and its loop for one real signal and a dense A."""

import math

import numpy as np

from sparsebench.core.groups import inner
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Sparsity
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.cholesky import DEPENDENT
from sparsebench.linalg.jit import allocating_kernel, kernel
from sparsebench.linalg.vectors import dot, subtract
from sparsebench.solvers.greedy._block_qr import CANCELLED, NEGLIGIBLE, RESIDUAL, TIE
from sparsebench.solvers.greedy._omp_refitting import pursue_refitting
from sparsebench.solvers.greedy._pursuit import Pursuit
from sparsebench.solvers.greedy._pursuit_gram import solve_batch as solve_batch
from sparsebench.solvers.greedy._pursuit_loop import run_compiled
from sparsebench.solvers.greedy._single_precision import clear_winner, to_single_precision

# Unless A is dense itself, the QR factors may have no more entries than this.
_MAX_ENTRIES = 2**25
# Fewer steps would not repay a copy of A in single precision.
_WORTH_SINGLE_PRECISION = 10


@solver(
    mmv=True,
    complex=True,
    matrix_free=True,
    noise=True,
    greedy=True,
    takes=("nonnegative", "groups"),
    passes=2,
)
def omp(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    k: Sparsity | None = None,
    block_size: Count = 1,
    tol: NonNegative = 1e-8,
    max_iter: Count | None = None,
) -> Answer:
    """Fit Y by least squares on groups chosen one at a time, each the best match to the residual.

    OMP (Pati, Rezaiifar and Krishnaprasad, 1993), which is simultaneous OMP for several vectors
    and block OMP for blocks. An iteration chooses the group on whose span the residual has
    the largest projection (Zelinski, Goyal and Adalsteinsson, SIAM J. Sci. Comput. 31, 2010, eq.
    4.2 and 4.3), so columns need not have unit norm, nor blocks be orthonormal. It then extends a
    QR factorisation of the chosen columns. Where they are dependent, X is the fit of least norm.

    An iteration costs m·min(L, block_size) and the update: with many vectors, AᴴR is updated from
    the new directions instead of being recomputed. With one real vector, a long pursuit ranks the
    columns in single precision, and pays for the product again in double whenever rounding could
    decide the choice.

    With `nonnegative`, only positive correlations count and the fit is by nonnegative least
    squares (Bruckstein, Elad and Zibulevsky, IEEE Trans. Inf. Theory 54, 2008). A group that the
    fit then leaves at zero does not count towards k. On a large operator, groups are ranked from
    estimated norms, and the fit is iterative once the chosen columns would fill memory.

    `info["choices"]` lists the chosen groups in order; its first K are those of a run with k = K.

    Args:
        k: Stop after this many groups. Without it, only `tol` or an exhausted A stops the pursuit.
        tol: Stop when ‖Y − AX‖ ≤ tol·‖Y‖.
    """
    m, n = A.shape
    too_large = not A.is_dense and m * min(m, (k or n) * block_size) > _MAX_ENTRIES
    if too_large or not run.penalty.is_plain:
        return pursue_refitting(A, Y, run, k, tol, max_iter)
    if not (A.is_dense and Y.shape[1] == block_size == 1 and A.dtype.kind == "f"):
        return Pursuit(A, Y, run, RESIDUAL, k, block_size, tol, max_iter).solve()

    steps, matrix, squared_y = min(k or n, max_iter or n), A.dense("K"), inner(Y, Y)
    X, r, squared_norms, scales = np.zeros((n, 1)), Y[:, 0].copy(), np.zeros(n), np.empty(n)
    run.spend_passes(m)
    _measure_columns(matrix, squared_norms, scales)
    A32 = to_single_precision(matrix, scales) if steps >= _WORTH_SINGLE_PRECISION else None
    size, limits = min(m, steps), (tol * tol * squared_y, NEGLIGIBLE * squared_y)
    qr = np.empty((size, m)), np.empty((size, size)), np.empty(size, np.intp)
    run.info["choices"] = []

    def take(choices: Array, allowance: float, overhead: float) -> tuple[int, float, bool]:
        state, budget = (X[:, 0], r, squared_norms, scales), (allowance, overhead)
        return _iterate(matrix, A32, state, qr, run.iterations, limits, choices, budget)

    ended = run_compiled(take, X, run, steps, m * n)
    if not ended and run.iterations == max_iter != k:
        return X, "max_iter"
    return run.converged(X, r[:, None])


@allocating_kernel
def _iterate(
    A: Array,
    A32: Array | None,
    state: tuple[Array, Array, Array, Array],
    qr: tuple[Array, Array, Array],
    s: int,
    limits: tuple[float, float],
    choices: Array,
    budget: tuple[float, float],
) -> tuple[int, float, bool]:
    """The `Steps` of OMP, from s chosen columns. `scales` is 1/‖aⱼ‖, or 0 for a column that is out.

    The rows of Q are an orthonormal basis for the chosen columns S, and Q = T·A_Sᵀ.
    """
    (x, r, squared_norms, scales), (Q, T, S) = state, qr
    (m, n), (target, negligible), (allowance, overhead) = A.shape, limits, budget
    c, scratch = np.empty(n), np.empty(m + n + 8, np.float32)
    count, units, in_double = 0, 0.0, False
    while True:
        squared_r = dot(r, r)
        if not squared_r > target or s == m:
            return count, units, True
        update_cost = (2 * m * (s + 1) + s * s / 2 + s) / n
        if count == len(choices) or units + count * overhead + m + update_cost > allowance:
            return count, units, False

        # 1. Choose the column j with the largest |aⱼᵀr| / ‖aⱼ‖: in single precision if that
        #    leaves no doubt, and otherwise in double.
        units += m
        if A32 is not None and not in_double:
            j = clear_winner(A32, r, squared_r, negligible, scratch)
            if in_double := j < 0 or scales[j] == 0:
                continue
        else:
            np.dot(r, A, c)
            j, to_beat, in_double = -1, negligible, False
            for candidate in range(n):
                score = (c[candidate] * scales[candidate]) ** 2
                if score > to_beat:
                    j, to_beat = candidate, score / TIE
        units += update_cost
        if j < 0:
            return count, units, True

        # 2. Gram–Schmidt: q = aⱼ − QᵀQ·aⱼ, and t expresses q in the chosen columns.
        q, t, S[s], scales[j] = Q[s], T[s, : s + 1], j, 0.0
        for i in range(m):
            q[i] = A[i, j]
        t[s] = 1.0
        for i in range(s):
            overlap, t[i] = dot(Q[i], q), 0.0
            subtract(q, overlap, Q[i])
            subtract(t, overlap, T[i, : i + 1])
        squared_q, ingredients = dot(q, q), 0.0
        for i in range(s + 1):
            ingredients += t[i] * t[i] * squared_norms[S[i]]
        if not (squared_q > DEPENDENT * squared_norms[j] and squared_q > CANCELLED * ingredients):
            continue  # the column adds no direction
        scale = 1 / math.sqrt(squared_q)
        for i in range(m):
            q[i] *= scale

        # 3. The least-squares fit gains the residual's projection on q.
        projection = dot(q, r)
        subtract(r, projection, q)
        for i in range(s + 1):
            t[i] *= scale
            x[S[i]] += projection * t[i]
        choices[count] = j
        count, s = count + 1, s + 1


@kernel
def _measure_columns(A: Array, squared_norms: Array, scales: Array) -> None:
    """Add ‖aⱼ‖² to the zeros of `squared_norms`, reading A in its own order, and set 1/‖aⱼ‖."""
    m, n = A.shape
    if A.strides[0] < A.strides[1]:
        for j in range(n):
            total = 0.0
            for i in range(m):
                total += A[i, j] * A[i, j]
            squared_norms[j] = total
    else:
        for i in range(m):
            for j in range(n):
                squared_norms[j] += A[i, j] * A[i, j]
    for j in range(n):
        scales[j] = 1 / math.sqrt(squared_norms[j]) if squared_norms[j] > 0 else 0.0
