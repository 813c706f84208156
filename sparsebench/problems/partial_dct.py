"""The partial cosine ensemble."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import fft

from sparsebench.core.matrix.stored import check_dense_size
from sparsebench.core.options.validation import Count, Representation
from sparsebench.core.result import Array
from sparsebench.problems._draws import Columns, scale_columns
from sparsebench.problems._ensemble import ensemble, some_rows
from sparsebench.problems._transform import PartialTransform


@ensemble
def partial_dct(
    rng: np.random.Generator,
    *,
    m: Count,
    n: Count,
    columns: Columns = "standard",
    matrix_free: Representation = False,
) -> Array | PartialTransform:
    """m random rows of √n times the orthonormal DCT-II, so that entries have mean square 1.

    The matrix is stored, so that every solver can run. With `matrix_free`, the same instance has
    a fast operator instead. The other parameters are those of `gaussian`.
    """
    check_dense_size((n,) if matrix_free else (m, n), float, "x" if matrix_free else "A")
    rows = some_rows(rng, m, n)
    if matrix_free:
        return _operator(rows[:, 0], n, columns)
    # Reducing the whole-number phase first keeps the cosines exact to rounding.
    phase = rows * (2 * np.arange(n) + 1) % (4 * n)
    A = np.where(rows == 0, 1, np.sqrt(2)) * np.cos(np.pi * phase / (2 * n))
    return scale_columns(A, columns)


def _operator(rows: Array, n: int, columns: Columns) -> PartialTransform:
    # 2·cos²θ = 1 + cos 2θ, so one FFT of the rows chosen gives every column's energy.
    chosen = np.zeros(2 * n)
    chosen[rows[rows > 0]] = 1
    energies = len(rows) + fft.fft(chosen)[1::2].real
    forward, adjoint = (partial(_scaled, transform) for transform in (fft.dct, fft.idct))
    return PartialTransform(forward, adjoint, rows, np.sqrt(energies.clip(0)), columns, float)


def _scaled(transform: Callable[..., Array], X: Array) -> Array:
    return len(X) ** 0.5 * transform(X, axis=0, norm="ortho")
