"""Sparse-representation classification (Wright et al., IEEE Trans. PAMI 31, 2009)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsebench.core.arrays import as_array
from sparsebench.core.matrix.stored import WithIdentity


def classify(A: ArrayLike | WithIdentity, y: ArrayLike, x: ArrayLike, labels: ArrayLike) -> Any:
    """The label c whose columns explain y best: the one with the least ‖y − e − A_c·x_c‖.

    Args:
        A: The m×n training samples, one a column, or `WithIdentity` of them.
        y: One test sample, shape (m,), or a set of samples of one class, shape (m, L).
        x: A solver's answer for y. With n + m rows, the last m are the error e; otherwise e = 0.
        labels: The class of each of the n columns: numbers or text.

    Returns:
        One of `labels`, or None if several classes tie, as all do for x = 0.

    Example:
        >>> classify([[1, 0], [0, 1]], y=[0.1, 2], x=[0.1, 2], labels=["Ada", "Ben"])
        'Ben'
    """
    samples = A.data if isinstance(A, WithIdentity) else as_array(A, "A", ndim=(2,))
    y, x = as_array(y, "y", ndim=(1, 2)), as_array(x, "x", ndim=(1, 2))
    m, n = samples.shape
    if len(y) != m:
        raise ValueError(f"y has shape {y.shape}, but needs one row for each of the {m} rows of A")
    Y, X = y.reshape(m, -1), x.reshape(len(x), -1)
    if len(X) not in (n, n + m) or X.shape[1] != Y.shape[1]:
        shapes = " or ".join(str((rows, *y.shape[1:])) for rows in (n, n + m))
        raise ValueError(f"x has shape {x.shape}, but A and y call for {shapes}")
    labels = np.asarray(labels)
    if labels.shape not in ((n,), (n, 1), (1, n)):
        raise ValueError(f"labels has shape {labels.shape}, but A has {n} columns; give one each")
    if (labels != labels).any():
        raise ValueError("labels holds NaN; give every column of A a class")
    try:
        classes, owner = np.unique(labels.ravel(), return_inverse=True)
    except TypeError:
        raise TypeError("labels must be all numbers or all text") from None

    target = Y - X[n:] if len(X) > n else Y
    members = (np.flatnonzero(owner == c) for c in range(len(classes)))
    residuals = np.array([np.linalg.norm(target - samples[:, own] @ X[own]) for own in members])
    best = classes[residuals == residuals.min()].tolist()
    return best[0] if len(best) == 1 else None
