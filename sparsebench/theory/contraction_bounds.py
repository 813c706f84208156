"""The contraction coefficients that Qin et al. prove for StoIHT and StoGradMP."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from sparsebench.core.arrays import as_array
from sparsebench.core.options.validation import Count, Options, Positive
from sparsebench.core.result import Array

_MAX_SUPPORTS = 200_000


def contraction(
    A: ArrayLike,
    *,
    k: Count,
    batch_size: Count,
    gamma: Positive | None = None,
    probabilities: list[Positive] | None = None,
    eta: Positive = 1.0,
) -> dict[str, float]:
    """The κ in E‖Xᵗ − X*‖ ≤ κᵗ·‖X⁰ − X*‖, for least squares with no noise.

    These are Theorems 5.3, 5.5, 5.6 and 5.9 of Qin et al. (Inverse Problems and Imaging, 2021),
    for the loss of their equations 34 and 35. The restricted constants are exact: every support of
    3k and of 4k columns is tried, so A must have few columns. A κ of 1 or more is vacuous.

    Two terms matter only if `eta` exceeds 1, and follow the paper's lemmas where its theorems
    differ: equation 18 sums the smoothness constants that (23) averages, and Theorem 5.6 has η₂
    where (31) has η₁.

    Args:
        A: The m×n matrix. The solvers scale its columns to unit norm, so do that first.
        k: The number of nonzero rows of X.
        batch_size: The rows in each of the consecutive batches. It must divide m.
        gamma: StoIHT's step γ, which is `step`·`batch_size` in `solvers.stoiht`. By default it is
            1/α₃ₖ, which gives the least κ for exact thresholding.
        probabilities: A weight for each batch; by default all are equal.
        eta: How far thresholding may be from the best: the paper's η, η₁ and η₂. It is 1 for
            our solvers.

    Returns:
        κ for `stoiht`, `stoiht_concatenated`, `stogradmp` and `stogradmp_concatenated`, and the
        `gamma` that was used. κ is infinite where a theorem's assumptions do not hold.

    Example:
        >>> kappa = contraction([[1, 0], [0, 1.1]], k=1, batch_size=2)
        >>> round(kappa["stoiht"], 3), round(kappa["stoiht_concatenated"], 3)
        (0.833, 1.178)
    """
    values = {"k": k, "batch_size": batch_size, "gamma": gamma, "eta": eta}
    Options(contraction, skip=1).convert(values | {"probabilities": probabilities}, "")
    matrix = as_array(A, "A", ndim=(2,))
    if len(matrix) % batch_size:
        raise ValueError(f"batch_size must divide the {len(matrix)} rows of A, not be {batch_size}")
    batches = np.split(matrix, len(matrix) // batch_size)
    weights = np.array(probabilities or [1.0] * len(batches))
    if len(weights) != len(batches):
        raise ValueError(f"probabilities needs a weight for each of the {len(batches)} batches")
    if eta < 1:
        raise ValueError(f"eta must be at least 1, not {eta}")
    draws = weights / weights.mean()  # M·p(i)
    hessians = [batch.conj().T @ batch / batch_size for batch in batches]
    return {
        **_thresholding(*_constants(hessians, 3 * k), draws, gamma, eta),
        **_matching(*_constants(hessians, 4 * k), draws, eta),
    }


def _constants(hessians: Sequence[Array], size: int) -> tuple[float, Array]:
    """ρ⁻ of the mean loss (Definition 2.1) and ρ⁺ of each batch's (2.2), on `size` rows of X."""
    n = len(hessians[0])
    if (count := math.comb(n, size := min(size, n))) > _MAX_SUPPORTS:
        raise ValueError(
            f"exact constants need all {count:,} supports of {size} among {n} columns, and the "
            f"limit is {_MAX_SUPPORTS:,}; use fewer columns or a smaller k"
        )
    supports = np.array(list(itertools.combinations(range(n), size)))

    def eigenvalues(H: Array) -> Array:
        return np.linalg.eigvalsh(H[supports[:, :, None], supports[:, None, :]])

    curvatures = eigenvalues(np.mean(hessians, axis=0))
    convexity = float(curvatures.min()) if curvatures.min() > 1e-12 * curvatures.max() else 0.0
    # The gradient is not restricted to the support, so this is the norm of whole columns of H.
    return convexity, np.sqrt([eigenvalues(H @ H).max() for H in hessians])


def _thresholding(
    convexity: float, smoothness: Array, draws: Array, gamma: float | None, eta: float
) -> dict[str, float]:
    alpha = float((smoothness / draws).max())  # (19)
    gamma = gamma or (1 / alpha if alpha else 1.0)
    joint = concatenated = math.inf
    if convexity:
        descent = max(1 - gamma * (2 - gamma * alpha) * convexity, 0)
        spread = max(1 + gamma**2 * alpha * smoothness.mean() - 2 * gamma * convexity, 0)
        joint = 2 * math.sqrt(descent) + math.sqrt((eta**2 - 1) * spread)  # (18)
        concatenated = math.sqrt(8 * descent + 4 * (eta**2 - 1) * spread)  # (23)
    return {"gamma": gamma, "stoiht": joint, "stoiht_concatenated": concatenated}


def _matching(convexity: float, smoothness: Array, draws: Array, eta: float) -> dict[str, float]:
    alpha, inexact = float((smoothness / draws).max()), 1 - 1 / eta**2
    joint = concatenated = math.inf
    if convexity:
        missed = draws.max() * max((1 + inexact) * smoothness.max() / convexity - 1, 0)
        joint = (1 + eta) * math.sqrt(alpha / convexity) * (missed**0.5 + inexact**0.5)  # (26)
        if alpha < 2 * convexity:
            first, second = alpha / (2 * convexity - alpha), 4 * missed + 2 * inexact  # (29), (31)
            concatenated = math.sqrt((2 + 2 * eta**2) * first * second)
    return {"stogradmp": float(joint), "stogradmp_concatenated": concatenated}
