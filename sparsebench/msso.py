"""Multiple systems, single output: d ≈ F₁g₁ + … + F_P·g_P, where G = [g₁ … g_P] has few rows.

A = msso.block_form([F1, F2, F3])
x = sparsebench.solve(A, d, "rbrs", lam=0.1, block_size=3).x
G = msso.coefficients(msso.retune(A, d, x, k=5, block_size=3), block_size=3)
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sparsebench.core.arrays import as_array
from sparsebench.core.matrix.system import check_system
from sparsebench.core.options.validation import Count, build
from sparsebench.core.result import Array
from sparsebench.solvers.block._retuning import ranked_groups, refit

__all__ = ["block_form", "coefficients", "retune"]


@dataclass(frozen=True)
class _Sizes:
    block_size: Count
    k: Count = 1


def block_form(systems: Iterable[ArrayLike]) -> Array:
    """The M×NP matrix [C₁ … C_N] of P systems, each M×N: C_n holds the n-th column of each.

    Args:
        systems: The matrices F₁ … F_P.

    Returns:
        The matrix to solve with `block_size=P`.

    Example:
        >>> block_form([[[1, 2]], [[3, 4]]]).tolist()
        [[1.0, 3.0, 2.0, 4.0]]
    """
    matrices = [as_array(F, f"systems[{p}]", ndim=(2,)) for p, F in enumerate(systems)]
    shapes = [F.shape for F in matrices]
    if len(set(shapes)) != 1:
        raise ValueError(f"systems must be one or more matrices of one shape, not {shapes}")
    return np.stack(matrices, axis=2).reshape(shapes[0][0], -1)


def coefficients(x: ArrayLike, block_size: int) -> Array:
    """The N×P matrix G of an answer to the block form; N×P×J for J observations.

    Args:
        x: A solver's answer, with N·P rows.
        block_size: The number of systems, P.

    Returns:
        G, whose p-th column goes with the p-th system.

    Example:
        >>> coefficients([1, 3, 2, 4], block_size=2).tolist()
        [[1.0, 3.0], [2.0, 4.0]]
    """
    P = build(_Sizes, {"block_size": block_size}).block_size
    x = as_array(x, "x", ndim=(1, 2))
    if len(x) % P:
        raise ValueError(f"block_size={P} must divide the {len(x)} rows of x")
    return x.reshape(-1, P, *x.shape[1:]).copy()


def retune(A: ArrayLike, y: ArrayLike, x: ArrayLike, *, k: int, block_size: int = 1) -> Array:
    """Keep the k strongest rows of G, and refit them to y by least squares. The rest are zero.

    If x has fewer than k nonzero rows, the rows that correlate most with its residual are added.

    Args:
        A: The block form.
        y: The observation.
        x: A solver's answer.
        k: The number of rows of G to keep.
        block_size: The number of systems, P.

    Returns:
        The refitted answer, in the shape of x.

    Example:
        >>> retune([[1, 0], [0, 1]], y=[3, 1], x=[2.5, 0.5], k=1).tolist()
        [3.0, 0.0]
    """
    sizes = build(_Sizes, {"block_size": block_size, "k": k})
    system, G = check_system(A, y), coefficients(x, sizes.block_size)
    _, n, L = system.shape
    if len(G) * sizes.block_size != n or G.size != n * L:
        wanted = (n,) if system.flat else (n, L)
        raise ValueError(f"x has shape {np.shape(x)}, but A and y call for {wanted}")
    if sizes.k > len(G):
        raise ValueError(f"k must be at most {len(G)}, the number of rows of G, not {k}")
    groups = ranked_groups(system, G.reshape(n, L), sizes.block_size)[: sizes.k]
    return system.like_y(refit(system, groups, sizes.block_size))
