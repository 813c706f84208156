"""Matrices with a set condition number."""

from typing import Annotated

import numpy as np

from sparsebench.core.matrix.stored import check_dense_size
from sparsebench.core.options.validation import Count, Range
from sparsebench.core.result import Array
from sparsebench.problems._draws import normal
from sparsebench.problems._ensemble import ensemble


@ensemble
def conditioning(
    rng: np.random.Generator,
    *,
    m: Count,
    n: Count,
    condition: Annotated[float, Range(1)] = 1000.0,
    complex: bool = False,
) -> Array:
    """Random singular vectors, and singular values that fall geometrically by `condition`.

    The columns have a mean square norm of 1. The other parameters are those of `gaussian`.
    """
    check_dense_size((m, n), np.complex128 if complex else float, "A")
    rank = min(m, n)
    left, right = (_orthonormal(normal(rng, (size, rank), complex)) for size in (m, n))
    values = np.geomspace(1, 1 / condition, rank)
    return left * (values * np.sqrt(n) / np.linalg.norm(values)) @ right.conj().T


def _orthonormal(gaussian: Array) -> Array:
    """Uniformly distributed orthonormal columns: QR's own signs would bias them."""
    Q, R = np.linalg.qr(gaussian)
    return Q * np.sign(np.diag(R).real)
