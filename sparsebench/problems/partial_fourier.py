"""The partial Fourier ensemble."""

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
def partial_fourier(
    rng: np.random.Generator,
    *,
    m: Count,
    n: Count,
    columns: Columns = "standard",
    matrix_free: Representation = False,
) -> Array | PartialTransform:
    """m random rows of the n×n DFT, whose entries have modulus 1. The signals are complex.

    The matrix is stored, so that every solver can run. With `matrix_free`, the same instance has
    a fast operator instead. The other parameters are those of `gaussian`.
    """
    check_dense_size((n,) if matrix_free else (m, n), complex, "x" if matrix_free else "A")
    rows = some_rows(rng, m, n)
    if matrix_free:
        forward, adjoint = partial(fft.fft, axis=0), partial(fft.ifft, axis=0, norm="forward")
        return PartialTransform(forward, adjoint, rows[:, 0], np.full(n, m**0.5), columns, complex)
    roots = np.exp(-2j * np.pi * np.arange(n) / n)
    return scale_columns(roots[rows * np.arange(n) % n], columns)
