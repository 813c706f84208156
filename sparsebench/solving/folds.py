"""Splitting the rows for cross-validation, as scikit-learn's splitters do too."""

from typing import Any, NamedTuple

import numpy as np

from sparsebench.core.matrix.stored import Matrix, Sparse
from sparsebench.core.matrix.system import System
from sparsebench.core.result import Array
from sparsebench.core.transform.settings import is_real_linear


class Fold(NamedTuple):
    """The numbers of the rows that a fit sees, and of those on which it is tested."""

    train: Array
    test: Array


def split(folds: Any, A: Any, y: Any, system: System, row_groups: Any, rng: Any) -> list[Fold]:
    """The folds that `cross_validate` was asked for."""
    m, is_splitter = system.shape[0], hasattr(folds, "split") and not isinstance(folds, str)
    if row_groups is not None and not (is_splitter or np.isscalar(folds)):
        raise ValueError("row_groups needs folds to be a number or a splitter")
    if hasattr(folds, "__next__"):
        folds = list(folds)
    is_pairs = isinstance(folds, list | tuple) and all(isinstance(f, list | tuple) for f in folds)
    if not (is_splitter or is_pairs):
        return _by_labels(
            _random_labels(folds, m, row_groups, rng) if np.isscalar(folds) else folds, m
        )

    # A sample of a real FFT is two rows, which stay together.
    samples = m // (1 + is_real_linear(system))
    if is_splitter:
        X = A if system.matrix.stored and hasattr(A, "__getitem__") else np.zeros((samples, 1))
        try:
            folds = list(folds.split(X, y if system.dims is None else np.ravel(y), row_groups))
        except ValueError as error:
            hint = "; a splitter's groups are row_groups here" * ("'groups'" in str(error))
            raise ValueError(f"folds: {str(error).rstrip('.')}{hint}") from None
    rows = np.arange(m).reshape(-1, samples)
    try:
        found = [Fold(rows[:, train].ravel(), rows[:, test].ravel()) for train, test in folds]
    except (IndexError, ValueError) as error:
        raise ValueError(f"folds must be pairs of training and test rows: {error}") from None
    if not found or not all(len(part) for fold in found for part in fold):
        raise ValueError("folds must hold at least one split, each with training and test rows")
    return found


def _random_labels(count: Any, m: int, row_groups: Any, rng: Any) -> Array:
    owners, things = np.arange(m), "rows"
    if row_groups is not None:
        owners, things = (
            np.unique(_labels(row_groups, m, "row_groups"), return_inverse=True)[1],
            "row_groups",
        )
    size = int(owners.max()) + 1
    if not isinstance(count, int | np.integer) or not 2 <= count <= size:
        raise ValueError(f"folds must be an integer from 2 to the {size} {things}, not {count!r}")
    return (np.random.default_rng(rng).permutation(size) % count)[owners]


def _labels(given: Any, m: int, name: str) -> Array:
    labels = np.asarray(given)
    if labels.shape != (m,) or (labels != labels).any() or len(np.unique(labels)) < 2:
        raise ValueError(f"{name} must label each of the {m} rows, with at least two labels")
    return labels


def _by_labels(given: Any, m: int) -> list[Fold]:
    labels = _labels(given, m, "folds")
    held_out = (labels == name for name in np.unique(labels))
    return [Fold(np.flatnonzero(~held), np.flatnonzero(held)) for held in held_out]


def rows_of(matrix: Matrix, rows: Array) -> Any:
    """These rows of A, in a form that solvers take."""
    if type(matrix) in (Matrix, Sparse):
        return matrix.data[rows]
    if matrix.stored:
        return matrix.dense()[rows]
    from scipy.sparse.linalg import LinearOperator

    def adjoint(r: Array) -> Array:
        spread = np.zeros((matrix.shape[0], 1), r.dtype)
        np.add.at(spread[:, 0], rows, r)  # a bootstrap repeats rows
        return matrix.adjoint_times(spread)

    shape = len(rows), matrix.shape[1]
    return LinearOperator(
        shape, lambda x: matrix.times(x[:, None])[rows], adjoint, dtype=matrix.dtype
    )
