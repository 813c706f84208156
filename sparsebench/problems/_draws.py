"""Random matrices, row-sparse signals and noise, for the generators to combine."""

from typing import Literal

import numpy as np

from sparsebench.core.result import Array

Columns = Literal["standard", "variance", "unit"]
Amplitudes = Literal["gaussian", "uniform", "sign"]


def normal(rng: np.random.Generator, shape: tuple[int, ...], complex: bool = False) -> Array:
    """Independent Gaussian entries of variance 1."""
    if complex:
        return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)
    return rng.standard_normal(shape)


def scale_columns(A: Array, columns: Columns) -> Array:
    """Scale a matrix whose entries have variance 1."""
    if columns == "unit":
        return A / np.linalg.norm(A, axis=0)
    return A / np.sqrt(len(A)) if columns == "variance" else A


def _amplitudes(
    rng: np.random.Generator, shape: tuple[int, int], kind: Amplitudes, complex: bool
) -> Array:
    if kind == "gaussian":
        return normal(rng, shape, complex)
    signs = np.exp(2j * np.pi * rng.random(shape)) if complex else rng.choice([-1.0, 1.0], shape)
    return signs * rng.random(shape) if kind == "uniform" else signs


def sparse_rows(
    rng: np.random.Generator,
    n: int,
    L: int,
    k: int,
    *,
    block_size: int = 1,
    rank: int | None = None,
    amplitudes: Amplitudes = "gaussian",
    complex: bool = False,
) -> tuple[Array, Array]:
    """An n×L matrix with k nonzero groups in uniformly random places, and its nonzero rows.

    Under a `rank` below full, the columns are random unit-norm mixtures of that many signals.
    """
    if n % block_size:
        raise ValueError(f"block_size={block_size} must divide n={n}")
    if k > n // block_size:
        raise ValueError(f"k must be at most n / block_size = {n // block_size}, not {k}")
    if rank is not None and rank > L:
        raise ValueError(f"rank must be at most L={L}, not {rank}")
    groups = np.sort(rng.choice(n // block_size, k, replace=False))
    rows = (groups[:, None] * block_size + np.arange(block_size)).ravel()
    if rank is None or rank >= min(len(rows), L):
        values = _amplitudes(rng, (len(rows), L), amplitudes, complex)
    else:
        signals = _amplitudes(rng, (len(rows), rank), amplitudes, complex)
        values = signals @ scale_columns(normal(rng, (rank, L), complex), "unit")
    X = np.zeros((n, L), values.dtype)
    X[rows] = values
    return X, rows


def add_noise(
    rng: np.random.Generator, clean: Array, noise: float, snr: float | None = None
) -> tuple[Array, dict[str, float]]:
    """Add Gaussian noise of standard deviation `noise`, or at `snr` decibels; state its size."""
    if snr is not None:
        if noise:
            raise ValueError("give noise or snr, not both")
        noise = float(np.linalg.norm(clean) / np.sqrt(clean.size) * 10 ** (-snr / 20))
    if not noise:
        return clean, {"noise": 0.0, "noise_norm": 0.0}
    error = noise * normal(rng, clean.shape, np.iscomplexobj(clean))
    return clean + error, {"noise": noise, "noise_norm": float(np.linalg.norm(error))}
