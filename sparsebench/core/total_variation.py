"""Total variation: the finite differences of an image, as an analysis operator."""

import math
from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from sparsebench.core.result import Array


class TotalVariation(LinearOperator):
    """Forward differences along every axis of an array, for the option `analysis`.

    No difference crosses an edge: the last one along each axis is zero. `D @ x` takes the array
    flattened in C order, and gives the differences along the first axis, then those along the
    second, and so on. `2 * D` and `D @ W`, for an operator W, keep the groups of D.

    Args:
        shape: The shape of the signal, image or volume.
        isotropic: Penalise the length of each pixel's gradient. If false, penalise the absolute
            value of each difference.

    Example:
        >>> from sparsebench import solve
        >>> noisy = [0.1, -0.1, 2.1, 1.9]
        >>> solve(np.eye(4), noisy, lam=0.4, analysis=TotalVariation(4)).x.round(3).tolist()
        [0.2, 0.2, 1.8, 1.8]
    """

    def __init__(self, shape: int | Sequence[int], isotropic: bool = True) -> None:
        sizes: Any = tuple(shape) if isinstance(shape, Sequence | np.ndarray) else (shape,)
        if not sizes or not all(isinstance(size, Integral) and int(size) > 0 for size in sizes):
            raise ValueError(f"shape must be positive integers, such as (64, 64), not {shape!r}")
        if not isinstance(isotropic, bool | np.bool_):
            raise TypeError(f"isotropic must be true or false, not {isotropic!r}")
        self.dims = tuple(map(int, sizes))
        self.components = len(sizes) if isotropic else 1
        n = math.prod(self.dims)
        super().__init__(float, (len(sizes) * n, n))

    def _axes(self) -> Iterator[tuple[int, int]]:
        """The length of each axis, and the distance between its neighbours in the flat array."""
        return ((size, math.prod(self.dims[axis + 1 :])) for axis, size in enumerate(self.dims))

    def _matmat(self, X: Array) -> Array:
        X = np.asarray(X, np.result_type(X, float))
        out = np.empty((len(self.dims), *X.shape), X.dtype)
        for differences, (size, stride) in zip(out, self._axes(), strict=True):
            np.subtract(X[stride:], X[:-stride], out=differences[:-stride])
            differences.reshape(-1, size, stride * X.shape[1])[:, -1] = 0
        return out.reshape(-1, X.shape[1])

    def _rmatmat(self, P: Array) -> Array:
        parts = np.reshape(np.asarray(P), (len(self.dims), -1, P.shape[1]))
        out = np.zeros(parts.shape[1:], np.result_type(P, float))
        for part, (size, stride) in zip(parts, self._axes(), strict=True):
            lines = (-1, size, stride * P.shape[1])
            if part.reshape(lines)[:, -1].any():  # these rows of D are zero
                part = part.copy()
                part.reshape(lines)[:, -1] = 0
            out -= part
            out[stride:] += part[:-stride]
        return out

    def _rmatvec(self, p: Array) -> Array:
        return self._rmatmat(p.reshape(-1, 1))

    def dot(self, x: Any) -> Any:
        return self._with_groups(super().dot(x))

    def __rmul__(self, x: Any) -> Any:
        return self._with_groups(super().__rmul__(x)) if np.isscalar(x) else super().__rmul__(x)

    def __truediv__(self, x: Any) -> Any:
        return self._with_groups(super().__truediv__(x))

    def _with_groups(self, product: Any) -> Any:
        if isinstance(product, LinearOperator):
            product.components = self.components
        return product

    def tosparse(self) -> sparse.csr_array:
        """The same operator as a sparse matrix."""
        n, blocks = self.shape[1], []
        for size, stride in self._axes():
            inside = 1.0 * (np.arange(n) // stride % size < size - 1)
            blocks.append(sparse.diags_array(inside) @ (sparse.eye(n, k=stride) - sparse.eye(n)))
        return sparse.csr_array(sparse.vstack(blocks))
