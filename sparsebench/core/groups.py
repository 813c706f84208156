"""Elementwise work on groups: `block_size` consecutive rows of an n×L array. None is charged."""

import math

import numpy as np

from sparsebench.core.result import Array


def inner(U: Array, V: Array) -> float:
    """The real inner product Re⟨U, V⟩."""
    return float(np.vdot(U, V).real)


def norm(X: Array) -> float:
    """The Frobenius norm, at a fraction of `np.linalg.norm`'s overhead."""
    return math.sqrt(inner(X, X))


def group_norms(X: Array, block_size: int = 1) -> Array:
    if X.size == len(X) and block_size == 1:
        return np.abs(X.ravel())
    groups = X.reshape(len(X) // block_size, -1)
    return np.sqrt(np.vecdot(groups, groups).real)


def largest_norm(X: Array, block_size: int = 1) -> float:
    """The largest norm of a group: the dual of Σ‖x_g‖₂. Of AᴴY, it is lam_max."""
    return float(group_norms(X, block_size).max())


def rows_of(groups: Array, block_size: int) -> Array:
    """The row numbers that make up these groups."""
    if block_size == 1:
        return groups
    return (groups[:, None] * block_size + np.arange(block_size)).ravel()


def shrink(X: Array, threshold: float, block_size: int = 1) -> Array:
    """The proximal map of threshold·Σ‖x_g‖₂: each group's norm falls by `threshold`, to zero."""
    if block_size == 1 and X.shape[1] == 1 and X.dtype.kind == "f":
        return X - np.minimum(np.maximum(X, -threshold), threshold)
    norms = group_norms(X, block_size)
    factors = np.maximum(norms - threshold, 0) / np.where(norms > 0, norms, 1)
    return (X.reshape(len(norms), -1) * factors[:, None]).reshape(X.shape)
