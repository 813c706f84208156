"""An operator that offers only its products, as people write them: for one vector at a time."""

import math
import warnings
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np

from sparsebench.core.arrays import check_finite
from sparsebench.core.groups import inner, norm
from sparsebench.core.matrix.stored import Matrix
from sparsebench.core.result import Array

NO_ADJOINT = "the LinearOperator A has no adjoint; give it rmatvec"
# Relative differences below this may be rounding error, even in single precision.
_ROUNDING = 1e-4
# With no more rows or columns than this, column norms are exact. Otherwise they are estimated.
_MAX_EXACT = 64
_PROBES = 32


def _random(rng: np.random.Generator, size: int, complex: bool) -> Array:
    return (
        rng.standard_normal(2 * size).view(np.complex128) if complex else rng.standard_normal(size)
    )


def _has_imaginary_part(vector: Array) -> bool:
    return vector.dtype.kind == "c" and norm(vector.imag) > _ROUNDING * norm(vector)


def declared_shapes(A: Any) -> tuple[tuple[int, ...], tuple[int, ...]] | None:
    """The shapes of x and y, by the names that PyLops or SigPy gives them."""
    for of_x, of_y in (("dims", "dimsd"), ("ishape", "oshape")):
        if hasattr(A, of_y) and hasattr(A, of_x):
            return tuple(map(int, getattr(A, of_x))), tuple(map(int, getattr(A, of_y)))
    return None


def with_matvec(A: Any) -> Any:
    """A itself, unless it is called on shaped arrays and has the adjoint `A.H`, as in SigPy."""
    if not callable(A) or hasattr(A, "matvec") or (shapes := declared_shapes(A)) is None:
        return A
    dims, dimsd = shapes
    return SimpleNamespace(
        shape=(math.prod(dimsd), math.prod(dims)),
        dims=dims,
        dtype=complex,
        matvec=lambda x: A(x.reshape(dims).astype(complex, copy=False)),
        rmatvec=lambda r: A.H(r.reshape(dimsd).astype(complex, copy=False)),
    )


class MatrixFree(Matrix):
    """Anything with `shape`, `matvec` and `rmatvec`. Up to four uncharged products probe it.

    Attributes:
        real_linear: It maps real x to complex y, and is linear over the reals only, as a real FFT
            is. It then stands for the real matrix that has its imaginary rows under its real ones.
        has_adjoint: False if it lacks `rmatvec`.
        fault: What the dot test found wrong, if anything.
        products: How many vectors it has multiplied.
    """

    stored = False

    def __init__(self, data: Any, complex_y: bool, probe: bool = True, name: str = "A") -> None:
        self.data, self.products, self._name = data, 0, name
        self._m, n = map(int, data.shape)
        self._complex = np.dtype(getattr(data, "dtype", None)).kind == "c"
        self.real_linear, self.has_adjoint, self.fault = False, True, ""
        if probe:
            self._probe(n)
        self.shape = (self._m * (1 + self.real_linear), n)
        complex_x = (self._complex or complex_y) and not self.real_linear
        self.dtype = np.dtype(complex if complex_x else float)

    def _probe(self, n: int) -> None:
        rng, declared_real = np.random.default_rng(0), not self._complex
        u = _random(rng, n, False)
        Au = self._forward(u)
        self._complex = self._complex or _has_imaginary_part(Au)
        v = _random(rng, self._m, self._complex)
        try:
            Ahv = self._backward(v)
        except (NotImplementedError, AttributeError):
            self.has_adjoint = False
            return
        self.real_linear = self._complex and not (
            _has_imaginary_part(Ahv) and self._commutes_with_i(u, Au)
        )
        if not Au.any() and not Ahv.any():
            self.real_linear = False
            return
        # Of a real-linear map, only the real parts of the two inner products agree.
        difference = complex(np.vdot(v, Au)) - complex(np.vdot(Ahv, u))
        typical = norm(Au) * norm(v) / math.sqrt(self._m) or norm(Ahv)
        if declared_real and self._complex and not self.real_linear:
            mismatch = abs(inner(v, Au) - inner(Ahv, u) + 1j * inner(Ahv.imag, u)) / typical
            self.fault = (
                f"A has a real dtype but gives complex products, so as declared its adjoint fails "
                f"the dot test with a relative mismatch of {mismatch:.2g}; give it dtype=complex"
            )
        elif (
            mismatch := abs(difference.real if self.real_linear else difference) / typical
        ) > _ROUNDING:
            self.fault = (
                f"rmatvec is not the adjoint of matvec: the dot test finds a relative mismatch of "
                f"{mismatch:.2g}; make it the conjugate transpose"
            )

    def _commutes_with_i(self, u: Array, Au: Array) -> bool:
        try:
            with warnings.catch_warnings(action="ignore"):
                return norm(self._forward(1j * u) - 1j * Au) <= _ROUNDING * norm(Au)
        except (TypeError, ValueError):  # it takes real vectors alone
            return False

    def _call(self, product: Callable[[Array], Any], vector: Array) -> Array:
        # A copy, since a user's function may work in place.
        out = np.asarray(product(np.array(vector))).ravel()
        check_finite(out, f"the product of the operator {self._name}", unless=vector)
        return out.astype(complex if out.dtype.kind == "c" else float)

    def _forward(self, x: Array) -> Array:
        return self._call(self.data.matvec, x)

    def _backward(self, r: Array) -> Array:
        return self._call(self.data.rmatvec, r)

    def _apply(self, product: Callable[[Array], Array], vector: Array) -> Array:
        if self._complex:
            return product(vector).astype(complex, copy=False)
        # A real operator need not be written for complex input.
        if vector.dtype.kind == "c":
            return product(vector.real).real + 1j * product(vector.imag).real
        return product(vector).real

    def _by_columns(self, product: Callable[[Array], Array], X: Array, rows: int) -> Array:
        self.products += X.shape[1]
        if X.shape[1] == 1:
            return np.ascontiguousarray(self._apply(product, X[:, 0]))[:, None]
        columns = [self._apply(product, column) for column in X.T]
        return np.column_stack(columns) if columns else np.zeros((rows, 0), self.dtype)

    def times(self, X: Array) -> Array:
        return self.as_rows(self._by_columns(self._forward, X, self._m))

    def as_rows(self, Y: Array) -> Array:
        """Measurements in the rows of this matrix."""
        return np.vstack([Y.real, Y.imag]) if self.real_linear else Y

    def adjoint_times(self, R: Array) -> Array:
        if not self.has_adjoint:
            raise TypeError(NO_ADJOINT)
        if not self.real_linear:
            return self._by_columns(self._backward, R, self.shape[1])
        joined = R[: self._m] + 1j * R[self._m :]
        return self._by_columns(self._backward, joined, self.shape[1]).real.copy()

    def columns(self, index: Array) -> Array:
        out = np.empty((self.shape[0], len(index)), self.dtype)
        for place, j in enumerate(index):
            out[:, place] = self.times(np.eye(self.shape[1], 1, -int(j)))[:, 0]
        return out

    def _rows(self) -> Iterator[Array]:
        """The conjugated rows of A, a few at a time, as the columns of n×b arrays."""
        m = self.shape[0]
        for start in range(0, m, 64):
            yield self.adjoint_times(np.eye(m, min(64, m - start), -start))

    def row_gram(self) -> Array:
        return np.hstack([self.times(rows) for rows in self._rows()]).astype(self.dtype)

    def dense(self) -> Array:
        return np.vstack([rows.conj().T for rows in self._rows()], dtype=self.dtype)

    @property
    def products_for_norms(self) -> int:
        if hasattr(self.data, "column_norms"):
            return 0
        return min(self.shape) if min(self.shape) <= _MAX_EXACT else _PROBES

    def column_norms(self) -> Array:
        """The operator's own `column_norms` if it has them; on a large one, an estimate."""
        m, n = self.shape
        if (offered := getattr(self.data, "column_norms", None)) is not None:
            norms = np.array(offered() if callable(offered) else offered, float)
            if norms.shape not in ((), (n,)) or not (norms >= 0).all():
                raise ValueError(f"A.column_norms must give {n} values of at least 0")
            return np.full(n, norms)
        if min(m, n) > _MAX_EXACT:
            return self._estimated_norms()
        if n < m:
            return np.linalg.norm(self.columns(np.arange(n)), axis=0)
        return np.sqrt(sum((abs(rows) ** 2).sum(axis=1) for rows in self._rows()))

    def _estimated_norms(self) -> Array:
        """From |Aᴴz|² for Gaussian z, drawn together by as much as their spread is mere chance.

        Equal norms, the usual case, then come out equal, and unequal ones to about an eighth.
        """
        rng, squared_norms = np.random.default_rng(1), np.zeros(self.shape[1])
        parts = 2 if self._complex and not self.real_linear else 1
        for _ in range(_PROBES):
            probe = _random(rng, self.shape[0], parts == 2)[:, None]
            squared_norms += abs(self.adjoint_times(probe)[:, 0]) ** 2 / (parts * _PROBES)
        if not (seen := squared_norms > 0).any():
            return squared_norms
        offsets = np.log(squared_norms[seen]) - (centre := np.log(np.median(squared_norms[seen])))
        chance = 2 / (parts * _PROBES - 1)  # the variance of the log of a χ² variable
        spread = max((1.4826 * np.median(abs(offsets))) ** 2, chance)
        ordinary = offsets**2 < 36 * spread
        offsets[ordinary] *= 1 - chance / spread
        squared_norms[seen] = np.exp(centre + offsets)
        return np.sqrt(squared_norms)
