"""A user's own matrix, with their measurements or with random sparse signals."""

from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from sparsebench.core.arrays import check_finite, read_only
from sparsebench.core.options.validation import Count, InputPath, NonNegative
from sparsebench.core.problem import Problem
from sparsebench.core.result import Array
from sparsebench.problems._draws import Amplitudes, add_noise
from sparsebench.problems._ensemble import measure
from sparsebench.readers.arrays import read_array
from sparsebench.readers.limits import split_location

# A relative misfit below this is the rounding of a text file, and not noise.
_ROUNDING = 1e-4
# What each array is called in a file that holds several, most likely first.
_VARIABLES = {"A": ("A",), "y": ("y", "Y", "b"), "x": ("x", "X"), "sample_weight": ("w",)}


def from_files(
    rng: np.random.Generator,
    *,
    A: InputPath,
    y: InputPath | None = None,
    x: InputPath | None = None,
    k: Count | None = None,
    block_size: Count = 1,
    noise: NonNegative = 0.0,
    snr: float | None = None,
    L: Count | None = None,
    amplitudes: Amplitudes | None = None,
    header: bool | None = None,
    transpose: bool = False,
    intercept: bool = False,
    standardize: bool = False,
    sample_weight: InputPath | None = None,
    ridge: NonNegative = 0.0,
) -> Problem:
    """The problem in these files, each given as `FILE` or `FILE:NAME`.

    Args:
        y: The measurements. By default they are A·x, plus noise.
        x: The truth. With neither y nor x, it is drawn as `gaussian` draws it, from `k`, `L` and
            `amplitudes`.
        k: The sparsity that solvers may be told; by default that of x.
        noise: The standard deviation of the noise that is in y, or else is added to A·x.
        snr: The noise to add, as a signal-to-noise ratio in decibels instead.
        header: Whether the first row of A's table is a header. By default it is if it holds words.
        transpose: Whether the file holds the transpose of A.
        intercept: Fit an unpenalised constant. This and the next three are as for `solve`, and
            apply to every solver.
        sample_weight: A weight for each row of y.

    Facts: `support` if x is known; `noise` and `noise_norm` (‖Y − AX‖) if x or `noise` is.
    """
    if sample_weight is not None and y is None:
        raise ValueError("problem.sample_weight weighs the rows of y; set problem.y=FILE too")
    matrix, weights = _matrix(A, [y, sample_weight], header, transpose), None
    if sample_weight is not None:
        has_header = header if _same_file(sample_weight, A) else None
        weights = _vectors("sample_weight", sample_weight, matrix, 0, has_header)
    transform: dict[str, Any] = {"intercept": intercept, "standardize": standardize, "ridge": ridge}
    transform = {name: value for name, value in transform.items() if value}
    transform |= {} if weights is None else {"sample_weight": weights}
    drawing: dict[str, Any] = {"L": L, "amplitudes": amplitudes}
    drawing = {name: value for name, value in drawing.items() if value is not None}
    if y is None and x is None:
        if k is None:
            raise ValueError("set problem.y=FILE to solve, or problem.k=... to draw signals")
        drawn = measure(rng, matrix, k=k, block_size=block_size, noise=noise, snr=snr, **drawing)
        return replace(drawn, transform=transform)
    for name in [*drawing, *["snr"] * (snr is not None and y is not None)]:
        raise ValueError(f"problem.{name} is for drawn signals, but a file is given; remove it")
    if matrix.shape[1] % block_size:
        raise ValueError(f"block_size={block_size} must divide the {matrix.shape[1]} columns of A")

    X = None if x is None else _vectors("x", x, matrix, 1, header if _same_file(x, A) else None)
    facts: dict[str, Any] = {}
    if y is None:
        Y, facts = add_noise(rng, matrix @ X, noise, snr)
    else:
        Y = _vectors("y", y, matrix, 0, header if _same_file(y, A) else None)
        if X is not None and X.shape[1:] != Y.shape[1:]:
            raise ValueError(f"x has shape {X.shape} but y has {Y.shape}; they need equal columns")
        if noise or X is not None:
            facts = _noise_in(Y if noise else Y - matrix @ X, noise, intercept, weights)
    if X is not None:
        groups = X.reshape(len(X) // block_size, -1).any(axis=1)
        support = np.flatnonzero(np.repeat(groups, block_size)).tolist()
        facts |= {"support": support, "k": k or int(groups.sum())}
    noisy = bool(noise or facts.get("noise_norm", 0) > _ROUNDING * np.linalg.norm(Y))
    export = partial(_with_intercept, matrix, Y, weights) if intercept else None
    return Problem(matrix, Y, X, block_size, noisy, facts, export=export, transform=transform)


def _noise_in(R: Array, noise: float, intercept: bool, weights: Array | None) -> dict[str, float]:
    """The facts of the weighted residual R, or of this much `noise` in an array of its shape."""
    R = R - np.average(R, 0, weights) if intercept else R
    squared = noise**2 or float(np.average(abs(R) ** 2, 0, weights).mean())
    variance = squared * (1 if weights is None else float(weights.mean()))
    return {"noise": variance**0.5, "noise_norm": (variance * R.size) ** 0.5}


def _with_intercept(A: Any, Y: Array, weights: Array | None, x: Array) -> dict[str, Array]:
    return {"x": x, "intercept": np.average(Y - A @ x, 0, weights)}


def sparsities(
    A: str, block_size: int = 1, header: bool | None = None, transpose: bool = False
) -> list[int]:
    """About ten values of k that span the end of recovery for a matrix of this shape."""
    m, n = _matrix(str(A), [], header, transpose).shape
    top = max(1, int(min(n, m * (0.4 + 0.6 * m / n)) // max(1, block_size)))
    step = max(1, round(top / 10))
    return sorted({1, *range(step, top + 1, step)})


def _same_file(first: str, second: str) -> bool:
    return split_location(first)[0].samefile(split_location(second)[0])


def _matrix(location: str, others: list[str | None], header: bool | None, transpose: bool) -> Any:
    """A, less the columns of its table that are y and the weights."""
    names = (split_location(other)[1] for other in others if other and _same_file(other, location))
    without = "+".join(filter(None, names)) or None
    matrix = _read("A", location, without=without, header=header, transpose=transpose)
    if matrix.ndim != 2:
        raise ValueError(f"problem.A must be 2-D, but {location} holds the shape {matrix.shape}")
    return matrix


def _vectors(name: str, location: str, matrix: Any, side: int, header: bool | None) -> Array:
    """A vector if it was saved as one row or column, and otherwise a column for each signal."""
    array, length = _read(name, location, header=header), matrix.shape[side]
    if array.shape in ((length,), (length, 1), (1, length)):
        return array.ravel()
    if array.ndim != 2 or len(array) != length:
        hint = "; transpose it" if array.shape[1:] == (length,) else ""
        if array.shape == (length + 1, 1) and array[0, 0] == 0:
            hint = "; if its first line, 0, is the header that pandas writes, delete that"
        elif side == 0 and array.size == length - 1:
            hint = "; if the first row of A is a header, set problem.header=true"
        elif side == 0 and not hint and array.size == matrix.shape[1]:
            hint = "; if the file holds the transpose of A, set problem.transpose=true"
        raise ValueError(
            f"problem.{name} needs {length} rows, since A has shape {matrix.shape}, but "
            f"{location} holds the shape {array.shape}{hint}"
        )
    if array.shape == matrix.shape and not abs(matrix - array).any():
        raise ValueError(f"{location} gives A itself as {name}; choose {name} with FILE:NAME")
    return array


def _read(name: str, location: str, **how: Any) -> Any:
    """Each process reads a file once for all its trials, unless the file changes."""
    try:
        path = split_location(location)[0].resolve()
        status = path.stat()
        return _read_once(name, location, (path, status.st_ctime_ns, status.st_size), **how)
    except ValueError as error:
        raise ValueError(f"problem.{name}: {error}") from None


@lru_cache(maxsize=4)
def _read_once(name: str, location: str, version: object, **how: Any) -> Any:
    array = read_array(location, names=_VARIABLES[name], sparse=name == "A", **how)
    if not isinstance(array, np.ndarray):
        return array
    check_finite(array, location)
    return read_only(array)
