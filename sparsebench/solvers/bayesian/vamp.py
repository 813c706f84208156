"""Vector approximate message passing, with its prior and noise learned by EM."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from sparsebench.core.groups import group_norms, inner, norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Range
from sparsebench.core.result import Answer, Array, Status
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.jit import kernel

# A learned noise variance starts at this fraction of Y's mean square.
_FIRST_NOISE = 1e-3
# Variances below this fraction of the data's are rounding error.
_FLOOR = 1e-28
_EM_STEPS = 5
# Singular values of Y below this fraction of the largest are zero.
_DEPENDENT = 1e-10
_BLOW_UP = 1e20
# The answer's misfit may be this many times what the learned noise explains.
_PLAUSIBLE = 3.0
_RETRIES, _PATIENCE = 2, 100


@solver(mmv=True, complex=True, noise=True, passes=6)
def vamp(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    block_size: Count = 1,
    noise: NonNegative | None = None,
    damping: Annotated[float, Range(0, 1, open_low=True)] = 0.8,
    tol: NonNegative = 1e-6,
    max_iter: Count = 1000,
) -> Answer:
    """Estimate the posterior mean of X under a Bernoulli–Gaussian prior that is learned as it goes.

    VAMP (Rangan, Schniter and Fletcher, arXiv 1610.03082) alternates a linear estimate, through
    the SVD of A, with a denoiser. Each hands the other its estimate less what it was told (the
    Onsager correction). EM learns the noise, the fraction of nonzero groups, their variance and the
    variance of the denoiser's input (Fletcher et al., NeurIPS 2017). It costs one SVD, and then at
    most a sweep an iteration. Unlike `amp`, it is indifferent to A's singular values. Its theory
    needs random right singular vectors, so **coherent columns can keep it from converging**. It
    then starts again with half the `damping`, at most twice, and failing that returns the iterate
    that fitted Y best. `info` has the last `noise`, `density` and `damping`.

    Four departures help at finite sizes. Dependent signals are reduced to a basis; with noise
    they cannot be, and **signals that are nearly dependent can make it diverge**. A's groups of
    columns are scaled to equal norms. The noise follows MacKay's rule, which has EM's fixed points
    and is faster. And the messages to the linear estimate are damped.

    Args:
        noise: The standard deviation of the noise. By default it is learned.
        damping: The weight of each new message against the last one, at first; 1 is no damping.
        tol: Stop when X changes by at most tol·‖X‖.
    """
    Y, mixing = _independent_signals(Y, run)
    (m, n), L = A.shape, Y.shape[1]
    sizes = group_norms(A.column_norms()[:, None], block_size).repeat(block_size)[:, None]
    scales = np.divide(1, sizes, out=np.zeros((n, 1)), where=sizes > 0)
    short = min(m, n)
    run.spend_multiplies(3 * max(m, n) * short**2 + 10 * short**3 + 2 * m * short * L)
    U, s, Vh = np.linalg.svd(A.dense() * scales.T, full_matrices=False)
    rank = np.count_nonzero(s > max(m, n) * np.finfo(float).eps * s[0])
    X = best = np.zeros((n, L), A.dtype)
    if rank == 0:
        return X @ mixing, "converged"
    U, s, Vh = U[:, :rank], s[:rank], Vh[:rank]
    rotated = U.conj().T @ Y
    # The squared norm of Y outside A's range, which can only be noise.
    outside = norm(Y - U @ rotated) ** 2
    power = inner(Y, Y) / Y.size
    least = inner(Y, Y)

    def attempt(damping: float, patience: float) -> Status:
        """Iterate from zero, until the steps have not halved for `patience` iterations."""
        nonlocal X, best, least
        variance = _FIRST_NOISE * power if noise is None else max(noise**2, _FLOOR * power)
        spread = m * power / float(s @ s)
        density = min(rank / (2 * n), 0.5)
        prior = _Prior(density, spread / density, block_size)
        X = message = np.zeros_like(X)
        floor, misfit = _FLOOR * spread, rotated
        shortest_step, deadline = math.inf, run.iterations + patience

        while run.iterations < min(max_iter, deadline):
            # The linear estimate, for X = message + errors of variance `spread`.
            if noise is None:
                squared_norms = np.vecdot(misfit, misfit).real
                variance = _learn_noise(
                    variance, s**2 * spread, squared_norms, outside, m, L, _FLOOR * power
                )
            total = s**2 * spread + variance
            learned = float(np.sum(s**2 * spread / total)) / n
            unlearned = (float(np.sum(variance / total)) + (n - rank)) / n
            run.spend_multiplies(3 * Vh.size * L)
            noisy = message + Vh.conj().T @ ((s * spread / total / learned)[:, None] * misfit)

            previous = X
            X, blur, slope = prior.denoise(noisy, max(spread * unlearned / learned, floor))
            run.info.update(noise=math.sqrt(variance), density=prior.density, damping=damping)
            run.report(scales * X @ mixing)
            residual = norm(rotated - s[:, None] * (Vh @ X)) ** 2 + outside
            if residual < least:
                best, least = X, residual
            if not residual < _BLOW_UP * inner(Y, Y):
                return "diverged"
            if (step := norm(X - previous)) <= tol * norm(X):
                explained = Y.size * max(_PLAUSIBLE * variance, 100 * tol * power)
                return "converged" if residual <= explained else "stalled"
            if step < shortest_step / 2:
                shortest_step, deadline = step, run.iterations + patience

            message = message + damping * ((X - slope * noisy) / (1 - slope) - message)
            new = math.sqrt(blur * slope / (1 - slope))
            spread = max((damping * new + (1 - damping) * math.sqrt(spread)) ** 2, floor)
            misfit = rotated - s[:, None] * (Vh @ message)
        return "max_iter"

    for retry in range(_RETRIES + 1):
        status = attempt(damping / 2**retry, _PATIENCE if retry < _RETRIES else math.inf)
        if status == "converged":
            return scales * X @ mixing, status
        if run.iterations == max_iter:
            break
    if status == "stalled":
        return run.stalled(scales * best @ mixing, "its fixed point misfits y beyond the noise")
    return scales * best @ mixing, status


@kernel
def _learn_noise(
    variance: float,
    signal: Array,
    squared_norms: Array,
    outside: float,
    m: int,
    L: int,
    floor: float,
) -> float:
    """EM on the noise's variance, given the signal's and the misfit along each singular vector."""
    for _ in range(_EM_STEPS):
        unexplained, freedom = outside, float(m - len(signal))
        for i in range(len(signal)):
            left = variance / (signal[i] + variance)
            unexplained, freedom = unexplained + squared_norms[i] * left**2, freedom + left
        variance = max(unexplained / (L * freedom), floor)
    return variance


def _independent_signals(Y: Array, run: Run) -> tuple[Array, Array]:
    """Z and M with Y = Z·M, where Z has no dependent columns, which the prior rules out."""
    (m, L), same = Y.shape, np.eye(Y.shape[1])
    if L == 1:
        return Y, same
    run.spend_multiplies(3 * max(m, L) * min(m, L) ** 2 + 10 * min(m, L) ** 3)
    U, values, Vh = np.linalg.svd(Y, full_matrices=False)
    rank = np.count_nonzero(values > _DEPENDENT * values[0])
    if rank == min(m, L):
        return Y, same
    # Such a Y has no noise, so its directions may be given equal sizes.
    return U[:, :rank] * values[0], (values[:rank] / values[0])[:, None] * Vh[:rank]


@dataclass
class _Prior:
    """Each group is zero, or with probability `density` Gaussian with entries of this variance."""

    density: float
    variance: float
    block_size: int

    def denoise(self, noisy: Array, blur: float) -> tuple[Array, float, float]:
        """The posterior mean given X + errors of variance `blur`, after EM on it and the prior.

        Also returns the learned `blur`, and the mean derivative of the answer by its input.
        """
        squared_norms = group_norms(noisy, self.block_size) ** 2
        half, factors = 1.0 if noisy.dtype.kind == "c" else 0.5, np.empty(len(squared_norms))
        self.density, self.variance, blur, slope = _learn_prior(
            squared_norms,
            noisy.size // len(squared_norms),
            half,
            self.density,
            self.variance,
            blur,
            factors,
        )
        return factors.repeat(self.block_size)[:, None] * noisy, blur, min(max(slope, 1e-9), 0.99)


@kernel
def _learn_prior(
    squared_norms: Array,
    size: int,
    half: float,
    density: float,
    variance: float,
    blur: float,
    factors: Array,
) -> tuple[float, float, float, float]:
    """The new density, variance, blur and slope. `factors` gets the shrinkage of each group."""
    count, floor = len(squared_norms), _FLOOR * blur
    for step in range(_EM_STEPS + 1):
        gain = variance / (variance + blur)
        offset = math.log(density / (1 - density)) - half * size * math.log1p(variance / blur)
        expected = kept = dropped = slope = 0.0
        for g in range(count):
            odds = half * squared_norms[g] * gain / blur + offset
            ratio = math.exp(-abs(odds))
            active, idle = (1.0, ratio) if odds > 0 else (ratio, 1.0)
            active, idle = active / (1 + ratio), idle / (1 + ratio)
            expected += active
            kept += active * squared_norms[g]
            dropped += idle * squared_norms[g]
            slope += active * (1 + idle * squared_norms[g] * gain / (size * blur))
            factors[g] = gain * active
        if step == _EM_STEPS:
            break
        expected = max(expected, 1e-9)
        spread = expected * size * gain * blur
        density = min(max(expected, 0.5), count - 0.1) / count
        variance = max((gain**2 * kept + spread) / (expected * size), floor)
        blur = max((dropped + (1 - gain) ** 2 * kept + spread) / (count * size), floor)
    return density, variance, blur, gain * slope / count
