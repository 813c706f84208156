"""Approximate inverses of ADMM's matrix, mu·AᴴA + rho·Dᴴ·rows²·D + gamma·columns²."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, sparse
from scipy.linalg import get_lapack_funcs

from sparsebench.core.matrix.stored import Sparse
from sparsebench.core.result import Array
from sparsebench.solvers.analysis._problem import AnalysisProblem

# The maximum size of a Cholesky factor: that of a dense A with 1448 columns.
_MAX_ENTRIES = 2**21
# The matrix is singular if A and D share a null vector.
_RIDGE = 1e-11
# A factor is kept until a weight has changed by this ratio. Conjugate gradients make up the rest.
_STALE = 1.3


class Weights(NamedTuple):
    """ADMM's penalty parameters: for the fit, for Z = DX, and for X ≥ 0."""

    mu: float
    rho: float
    gamma: float


class Diagonal:
    """Jacobi's preconditioner. An operator's columns are taken to have equal norms."""

    def __init__(self, problem: AnalysisProblem) -> None:
        A, D = problem.A, problem.entries
        of_A = problem.gain_A if A.is_matrix_free else A.column_norms()[:, None] ** 2
        of_D = problem.gain_D if D is None else (abs(D * problem.rows) ** 2).sum(axis=0)[:, None]
        self._terms = of_A, of_D, problem.columns**2

    def update(self, weights: Weights) -> None:
        diagonal = _combined(weights, self._terms)
        self._diagonal = np.where(diagonal > 0, diagonal, 1)

    def solve(self, G: Array) -> Array:
        return G / self._diagonal


class Cholesky:
    """The matrix itself, factorised in LAPACK's band storage."""

    def __init__(self, problem: AnalysisProblem, bandwidth: int) -> None:
        self._A, (m, n) = problem.A, problem.A.shape
        self._A.spend(m * (bandwidth + 1) ** 2 / 2)
        A = self._A.matrix.data if isinstance(self._A.matrix, Sparse) else self._A.dense()
        self._terms = np.zeros((3, bandwidth + 1, n), self._A.dtype)
        _store_gram(self._terms[0], A)
        self._terms[2, 0] = np.ravel(problem.columns) ** 2
        self._factorise, self._substitute = get_lapack_funcs(("pbtrf", "pbtrs"), (self._terms,))
        self.read_rows(problem)

    def read_rows(self, problem: AnalysisProblem) -> None:
        """Form the term of D, with the factors that `problem.rows` now holds."""
        D = sparse.csr_array(problem.entries * problem.rows)
        problem.run.spend_passes((np.diff(D.indptr) ** 2.0).sum() / (2 * D.shape[1]))
        _store_gram(self._terms[1], D.toarray() if D.nnz > math.prod(D.shape) / 10 else D)
        self._weights: Weights | None = None

    def update(self, weights: Weights) -> None:
        pairs = zip(weights, self._weights or (), strict=False)
        if self._weights and all(old / _STALE <= new <= old * _STALE for new, old in pairs):
            return
        bands, self._weights = _combined(weights, self._terms), weights
        width, n = bands.shape
        self._A.spend(n * width**2 / 2 - width**3 / 3)
        bands[0] = np.where(bands[0].real > 0, (1 + _RIDGE) * bands[0], 1)
        self._factor = self._factorise(bands, lower=True)[0]

    def solve(self, G: Array) -> Array:
        width, n = self._factor.shape
        self._A.spend(width * (2 * n - width) * G.shape[1])
        return np.ascontiguousarray(self._substitute(self._factor, G, lower=True)[0])


class Circulant:
    """For total variation: AᴴA and DᴴD as periodic convolutions, which an FFT inverts.

    The kernel of AᴴA is its response to a point at the image's centre, which is exact for Fourier
    samples. A random probe then finds the blend of that convolution and the identity that is
    nearest to AᴴA, so that any other A gets little but the identity. That takes two sweeps.
    """

    def __init__(self, problem: AnalysisProblem) -> None:
        A, grid = problem.A, problem.D.grid
        assert grid is not None
        self._run, self._grid, self._axes = problem.run, grid, tuple(range(len(grid)))
        self._real = A.dtype.kind == "f"

        point = np.zeros(grid, A.dtype)
        point[tuple(size // 2 for size in grid)] = 1
        kernel = fft.ifftshift((A.H @ (A @ point.ravel())).reshape(grid))
        spectrum = np.maximum(self._transform(kernel).real, 0)
        probe = np.random.default_rng(0).standard_normal((A.shape[1], 1)).astype(A.dtype)
        before, after = self._transform(probe), self._transform(A.H @ (A @ probe))
        power, response = abs(before) ** 2, (before.conj() * after).real
        # The regression of each frequency's gain on `spectrum`, weighted by the probe's power.
        mean, centre = response.sum() / power.sum(), np.average(spectrum, weights=power)
        offsets = spectrum - centre
        slope = np.clip((offsets * response).sum() / ((offsets**2 * power).sum() or 1), 0, 1)
        of_A = np.maximum(mean + slope * offsets, 0)

        sines = [4 * np.sin(np.pi * np.arange(size) / size) ** 2 for size in grid]
        sines[-1] = sines[-1][: spectrum.shape[-2]]
        of_D = np.asarray(sum(np.meshgrid(*sines, indexing="ij", sparse=True)))[..., None]
        # A may be as blind to a constant as D is.
        self._terms = of_A, np.maximum(of_D, max(grid) ** -2.0), 1.0

    def _transform(self, X: Array) -> Array:
        self._run.spend_passes(math.log2(math.prod(self._grid)) * X.size / math.prod(self._grid))
        return (fft.rfftn if self._real else fft.fftn)(X.reshape(*self._grid, -1), axes=self._axes)

    def update(self, weights: Weights) -> None:
        self._inverse = 1 / _combined(weights, self._terms)

    def solve(self, G: Array) -> Array:
        spectrum = self._transform(G)
        spectrum *= self._inverse
        self._run.spend_passes(math.log2(len(G)) * G.shape[1])
        inverse = fft.irfftn if self._real else fft.ifftn
        return inverse(spectrum, self._grid, self._axes, overwrite_x=True).reshape(G.shape)


Preconditioner = Diagonal | Cholesky | Circulant


def preconditioner(problem: AnalysisProblem) -> Preconditioner:
    """The strongest that A and D allow."""
    A, grid, n = problem.A, problem.D.grid, problem.A.shape[1]
    limit = _MAX_ENTRIES // n
    if not A.is_matrix_free:
        of_A = _bandwidth(A.matrix.data) if isinstance(A.matrix, Sparse) else n - 1
        if of_A < limit and (not grid or n // grid[0] < limit) and problem.entries is not None:
            bandwidth = max(of_A, _bandwidth(problem.entries))
            if bandwidth < limit:
                return Cholesky(problem, bandwidth)
    if grid and np.isscalar(problem.columns):
        return Circulant(problem)
    return Diagonal(problem)


def _store_gram(bands: Array, M: Any) -> None:
    gram = M.conj().T @ M
    lower = sparse.tril(gram if bands.dtype.kind == "c" else gram.real, format="coo")
    bands[:] = 0
    bands[lower.row - lower.col, lower.col] = lower.data


def _bandwidth(matrix: Any) -> int:
    """That of the Gram matrix: the longest distance between two entries of a row."""
    rows = sparse.csr_array(matrix)
    starts = rows.indptr[:-1][np.diff(rows.indptr) > 0]
    spans = np.maximum.reduceat(rows.indices, starts) - np.minimum.reduceat(rows.indices, starts)
    return int(spans.max(initial=0))


def _combined(weights: Weights, terms: Any) -> Array:
    return weights.mu * terms[0] + weights.rho * terms[1] + weights.gamma * terms[2]
