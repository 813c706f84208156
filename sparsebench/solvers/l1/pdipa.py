"""PDIPA: a primal-dual interior-point method for basis pursuit."""

import math

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from sparsebench.core.groups import inner, norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.least_squares import least_squares
from sparsebench.solvers._shared.continuation import pursuit_error

_TO_BOUNDARY = 0.995
# Fractions of the diagonal added in turn until the normal equations can be factorised.
_RIDGES = (1e-15, 1e-13, 1e-11, 1e-9, 1e-6)
_ROUNDING = 1e-9
_SIGNS = np.array([1.0, -1.0])[:, None, None]


@solver(solves="fit", passes=40)
def pdipa(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    published: bool = False,
    tol: NonNegative = 1e-8,
    max_iter: Count = 100,
) -> Answer:
    """Minimise ‖x‖₁ subject to Ax = y, as a linear programme in x = u − v with u, v ≥ 0.

    Primal-dual path following, the reference method of Yang et al. (ICIP 2010), made stronger by
    Mehrotra's predictor and corrector (SIAM J. Optim. 2, 1992). An iteration forms and factorises
    the m×m matrix A·D·Aᵀ, for m²·n/2 + m³/6 multiplies, and takes five products. The answer has
    tiny entries where the optimum has zeros. If no x fits y, it is the least-squares fit of least
    ℓ1 norm, and `info["infeasible"]` is true.

    Args:
        published: Run the PDIPA of Yang et al.'s benchmark, which has no predictor or corrector.
            It stops when its absolute surrogate duality gap is below `tol`; they take 1e-3.
        tol: Stop at this relative residual and duality gap.
    """
    left = A.without_identity()
    B = left.dense()
    if published:
        return _published(A, B, Y, run, tol, max_iter)
    X = least_squares(B, Y, run) if left is A else np.vstack([np.zeros((B.shape[1], 1)), Y])
    R = Y - A @ X
    if norm(R) > max(tol, _ROUNDING) * norm(Y):
        run.info["infeasible"] = True
        if norm(Y - R) <= _ROUNDING * norm(Y):
            return np.zeros_like(X), "converged"
        Y, R = Y - R, np.zeros_like(R)
    parts = np.maximum(_SIGNS * X, 0) + np.abs(X).mean()
    slacks = np.ones_like(parts)
    Z, AtZ = np.zeros_like(Y), np.zeros_like(X)
    error = 1.0

    # Past the second test, no iteration can change anything but the rounding error.
    while error > tol and inner(parts, slacks) > np.finfo(float).eps * parts.sum():
        if run.iterations == max_iter:
            return X, "max_iter"
        if (factor := _factorise(B, (parts / slacks).sum(axis=0)[:, 0], run)) is None:
            break
        products = parts * slacks
        d_parts, d_slacks, _ = _newton(A, factor, parts, slacks, R, -products)
        predicted = inner(
            parts + _reach(parts, d_parts) * d_parts, slacks + _reach(slacks, d_slacks) * d_slacks
        )
        centre = (predicted / products.sum()) ** 3 * products.mean()
        change = centre - products - d_parts * d_slacks
        d_parts, d_slacks, d_Z = _newton(A, factor, parts, slacks, R, change)

        parts += _TO_BOUNDARY * _reach(parts, d_parts) * d_parts
        length = _TO_BOUNDARY * _reach(slacks, d_slacks)
        slacks += length * d_slacks
        Z += length * d_Z
        AtZ += length * d_slacks[1]
        X = parts[0] - parts[1]
        run.report(X)
        R = Y - A @ X
        error = pursuit_error(X, Y, R, Z, AtZ)
    if not error <= max(10 * tol, 1e-6):
        return run.stalled(X, f"rounding error stopped it at a residual or gap of {error:.2g}")
    return (X, "converged") if "infeasible" in run.info else run.converged(X, R)


def _published(A: Operator, B: Array, Y: Array, run: Run, tol: float, max_iter: int) -> Answer:
    """The primal-dual method of Boyd and Vandenberghe (section 11.7) as ℓ1-magic applies it.

    It minimises Σu subject to Ax = y and the slacks u ∓ x ≥ 0, with the barrier's weight 10·2n over
    the surrogate gap, and backtracks on the norm of all the residuals.
    """
    run.own_stopping_rule = True
    X, R = np.zeros((A.shape[1], 1)), Y
    AtV, slacks = X, np.full((2, *X.shape), 0.01)
    prices = 1 / slacks

    def error(slacks: Array, prices: Array, AtV: Array, R: Array, centre: float) -> float:
        duals = (prices[0] - prices[1] + AtV, 1 - prices.sum(axis=0))
        return math.hypot(*map(norm, (*duals, prices * slacks - centre, R)))

    while run.iterations < max_iter:
        centre = inner(slacks, prices) / (10 * slacks.size)
        ratios, pushes = prices / slacks, centre / slacks
        same, mixed = ratios[0] + ratios[1], ratios[1] - ratios[0]
        weights = same / (4 * ratios[0] * ratios[1])
        force_u = pushes[0] + pushes[1] - 1
        force_x = pushes[1] - pushes[0] - AtV - force_u * mixed / same
        if (factor := _factorise(B, weights[:, 0], run)) is None:
            return run.stalled(X, "its Newton equations are singular")
        A.spend(factor.size)
        d_V = dpotrs(factor, A @ (weights * force_x) - R, lower=True)[0]
        d_AtV = A.H @ d_V
        d_X = weights * (force_x - d_AtV)
        d_R, d_slacks = -(A @ d_X), (force_u - mixed * d_X) / same - _SIGNS * d_X
        d_prices = pushes - prices - ratios * d_slacks

        point, move = (slacks, prices, AtV, R), (d_slacks, d_prices, d_AtV, d_R)
        length = 0.99 * min(_reach(slacks, d_slacks), _reach(prices, d_prices))
        before = error(*point, centre)
        for _ in range(33):
            slacks, prices, AtV, R = (a + length * d for a, d in zip(point, move, strict=True))
            if error(slacks, prices, AtV, R, centre) <= (1 - 0.01 * length) * before:
                break
            length /= 2
        else:
            return run.stalled(X, "its line search found no better point")
        X = X + length * d_X
        run.report(X)
        if inner(slacks, prices) < tol:
            return run.converged(X, R)
    return X, "max_iter"


def _factorise(B: Array, weights: Array, run: Run) -> Array | None:
    """The Cholesky factor of A·diag(weights)·Aᵀ, where A is B or [B, I]."""
    m, n = B.shape
    run.spend_passes(m * n / len(weights))
    run.spend_multiplies(m * m * n / 2)
    scaled = B * np.sqrt(weights[:n])
    gram = scaled @ scaled.T
    diagonal = gram.diagonal() + (weights[n:] if len(weights) > n else 0)
    diagonal[diagonal == 0] = 1
    for ridge in _RIDGES:
        run.spend_multiplies(m**3 / 6)
        np.fill_diagonal(gram, (1 + ridge) * diagonal)
        factor, failed = dpotrf(gram.T, lower=True, clean=False)
        if not failed:
            return factor
    return None


def _newton(
    A: Operator, factor: Array, parts: Array, slacks: Array, R: Array, change: Array
) -> tuple[Array, Array, Array]:
    """The step in (u, v), the slacks and z that removes R and adds `change` to parts·slacks."""
    free = change / slacks
    target = R - A @ (free[0] - free[1])
    A.spend(factor.size)
    d_Z = dpotrs(factor, target, lower=True)[0]
    d_slacks = -_SIGNS * (A.H @ d_Z)
    return free - parts / slacks * d_slacks, d_slacks, d_Z


def _reach(values: Array, change: Array) -> float:
    """The longest step, up to 1, that keeps positive `values` from turning negative."""
    return 1 / max(1.0, -float((change / values).min()))
