"""Maximum likelihood of the covariance of many signals, by coordinate descent."""

import numpy as np

from sparsebench.core.groups import group_norms, inner, norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.jit import allocating_kernel, squared
from sparsebench.linalg.vectors import dot, subtract
from sparsebench.solvers.bayesian._evidence import select_groups
from sparsebench.solvers.bayesian._model import Model

# The least noise variance, as a fraction of the covariance's trace, keeps its inverse accurate.
_NOISE_FLOOR = 1e-10
# Learning starts from a low noise, so that what A's columns can explain goes to them.
_COOLING_STEPS = 5
# With few signals, the rows that only fit noise are dropped after this many iterations at most.
_SELECTION_STEP = 20
# A kernel returns after about this many multiplies, so that Ctrl-C is heard.
_WORK_PER_CALL = 10**8


@solver(mmv=True, complex=True, noise=True, passes=2)
def covariance_ml(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    noise: NonNegative | None = None,
    tol: NonNegative = 1e-6,
    max_iter: Count = 1000,
) -> Answer:
    """Find the power γ ≥ 0 of each row of X from the covariance of Y; return the posterior mean.

    Algorithm 1 of Fengler et al. (IEEE Trans. Inf. Theory 67, 2021). It minimises
    log det Σ + tr(Σ⁻¹·S), where Σ = A·diag(γ)·Aᴴ + noise²·I and S = Y·Yᴴ/L, one γᵢ at a time:

        γᵢ ← max(0, γᵢ + (bᴴ·S·b − aᵢᴴb) / (aᵢᴴb)²),   b = Σ⁻¹·aᵢ,

    with a rank-one update of Σ⁻¹. S holds m² numbers, so **with many signals it can find more
    nonzero rows than there are measurements**. Their values cannot be recovered then: read the
    support from `info["powers"]`, which is γ, or from the norms of X's rows. An iteration visits
    every column, at m·(m + min(m, L)) multiplies each and m² more if γᵢ moves, and inverts Σ anew.

    Three departures: the columns are visited in order of their correlation with Y, not at random;
    the noise variance starts at Y's mean square and is quartered in the first iterations; and it
    may then be learned, by a fixed-point step after each iteration. With fewer signals than
    measurements, a learned noise would collapse to zero, so it is then fixed by dropping the rows
    that only fit noise, as in `sbl`. With several signals those rows may return, so that γ still
    ranks the weak ones.

    Args:
        noise: The standard deviation of the noise. By default it is learned, and `info["noise"]` is
            the last value.
        tol: Stop when X changes by at most tol·‖X‖, and the noise has settled.
    """
    (m, n), L = A.shape, Y.shape[1]
    norms = A.column_norms()
    scales = np.divide(1, norms, out=np.zeros(n), where=norms > 0)
    columns = np.ascontiguousarray((A.dense() * scales).T)
    order = np.argsort(-group_norms(A.H @ Y) * scales, kind="stable")
    order = order[norms[order] > 0]
    run.spend_multiplies(L * m * m * (m < L))
    # S = Fᵀ·F̄, with as few rows as possible.
    F = np.ascontiguousarray((np.linalg.qr(Y.T, mode="r") if m < L else Y.T) / L**0.5)
    power = inner(F, F) / m
    lowest = 0.0 if noise is None else noise**2
    # The noise starts high and falls, so that the strong rows enter before the weak.
    variance = max(power, lowest)
    powers, X = np.zeros(n), np.zeros((n, L), A.dtype)
    inverse = np.eye(m, dtype=A.dtype) / variance
    visit = m * (m + len(F))
    stride = max(1, _WORK_PER_CALL // visit)
    may_collapse, still = noise is None and m > L, False

    while run.iterations < max_iter:
        for start in range(0, len(order), stride):
            some = order[start : start + stride]
            run.spend_multiplies(len(some) * visit)
            run.spend_multiplies(m * m * _visit(columns, F, inverse, powers, some))
        earlier = variance
        if noise is None and run.iterations >= _COOLING_STEPS:
            run.spend_multiplies(len(F) * m * m)
            variance *= norm(F @ inverse) ** 2 / np.trace(inverse).real
        else:
            variance /= 4
        if may_collapse and (still or run.iterations == _SELECTION_STEP):
            model = Model(A, Y, run, noise)
            model.gammas, model.variance = powers, variance
            select_groups(model)
            powers, variance, may_collapse = model.gammas, model.variance, False
            if model.learns_noise and L == 1:
                order = order[powers[order] > 0]
            else:
                noise, lowest = variance**0.5, variance
        variance = max(variance, lowest, _NOISE_FLOOR * max(powers.sum(), power))

        active = np.flatnonzero(powers)
        run.spend_multiplies(len(active) * m * (m + L) + m * m * (m + L))
        weighted = powers[active, None] * columns[active].conj()
        inverse = np.linalg.inv(columns[active].T @ weighted + variance * np.eye(m))
        inverse = np.ascontiguousarray(inverse.T + inverse.conj()) / 2
        previous, X = X, np.zeros_like(X)
        X[active] = weighted @ (inverse.T @ Y)
        run.info.update(noise=variance**0.5, powers=powers * scales**2)
        run.report(scales[:, None] * X)
        still = norm(X - previous) <= tol * norm(X) and abs(variance - earlier) <= tol * power
        if still and not may_collapse:
            return scales[:, None] * X, "converged"
    return scales[:, None] * X, "max_iter"


@allocating_kernel
def _visit(columns: Array, F: Array, inverse: Array, powers: Array, order: Array) -> int:
    """Minimise over each of these powers in turn, and count those that moved.

    `inverse` is the transpose of Σ⁻¹, so that its rows are the columns of that matrix.
    """
    m, moved = len(inverse), 0
    b = np.empty(m, inverse.dtype)
    for j in order:
        for i in range(m):
            b[i] = dot(inverse[i], columns[j])
        expected, seen = dot(columns[j], b).real, 0.0
        for signal in range(len(F)):
            seen += squared(dot(F[signal], b))
        change = max((seen - expected) / expected**2, -powers[j])
        # The matrix stays positive definite, unless rounding error has taken over.
        if change != 0 and expected > 0 and 1 + change * expected > 0:
            powers[j] += change
            moved += 1
            for i in range(m):
                subtract(inverse[i], np.conj(b[i]) * (change / (1 + change * expected)), b)
    return moved
