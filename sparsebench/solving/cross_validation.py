"""Choosing lam, or k, by the error on rows that the fit did not see."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsebench.core.advice import warn
from sparsebench.core.matrix.matrix_free import MatrixFree
from sparsebench.core.matrix.stored import Matrix, Sparse
from sparsebench.core.matrix.system import check_system
from sparsebench.core.options.validation import Count, build
from sparsebench.core.result import Array, Result
from sparsebench.core.run import Seed
from sparsebench.core.user_function import as_method
from sparsebench.solving.path import path, plan_path
from sparsebench.solving.registry import find_solver
from sparsebench.solving.solve import solve

_MAX_DEFAULT_KS = 40


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """The value that was chosen, its answer on all the rows, and the error curve.

    Attributes:
        lam, k: The choice. One of them is None.
        x: The answer at that choice, from all the rows.
        values: The lams or ks that were tried, from the sparsest answer to the densest.
        errors: For each value, the mean squared error on held-out rows, averaged over the folds.
        standard_errors: The standard error of each of those averages.
        result: The `Result` of the last solve, which gave `x`.
    """

    lam: float | None
    k: int | None
    x: Array
    values: Array
    errors: Array
    standard_errors: Array
    result: Result


@dataclass(frozen=True)
class _Settings:
    ks: list[Count] | None
    one_standard_error: bool


def cross_validate(
    A: Any,
    y: ArrayLike,
    method: str | Callable[..., Any] = "auto",
    *,
    folds: int | ArrayLike = 5,
    lams: ArrayLike | None = None,
    ks: ArrayLike | None = None,
    one_standard_error: bool = False,
    rng: Seed = 0,
    **options: Any,
) -> CrossValidation:
    """Choose `lam`, or `k` for a greedy method, on held-out rows, and solve with it on all rows.

    A fit to 80% of the rows has 80% of the squared error, so it gets 80% of lam.

    Args:
        A: As for `solve`.
        y: As for `solve`.
        method: A method that takes `lam` or `k`. "auto" seeks a lam, or a k if `ks` is given.
        folds: Into how many random parts to split the rows, or a fold's label for each row.
        lams: The values to try; by default those of `path`.
        ks: The values to try; by default up to 40, from 1 to half the rows of a fit.
        one_standard_error: Choose the sparsest answer whose error is within one standard error
            of the least.
        rng: The seed of the split, and of a method that draws random numbers.
        **options: Passed to the method, but for `points` and `ratio`, which `path` takes.

    Returns:
        A `CrossValidation`, with the choice in `lam` or `k` and the answer in `x`.

    Example:
        >>> import numpy as np
        >>> rng = np.random.default_rng(0)
        >>> A = rng.standard_normal((60, 20))
        >>> y = A[:, :3] @ [2.0, -3.0, 4.0] + 0.1 * rng.standard_normal(60)
        >>> cross_validate(A, y, "omp", one_standard_error=True).k
        3
    """
    settings = build(_Settings, {"ks": ks, "one_standard_error": one_standard_error})
    system = check_system(A, y)
    m, n, _ = system.shape
    chosen = as_method(method) if callable(method) else find_solver(str(method)).method
    by_k = ks is not None or (lams is None and "lam" not in chosen.options)
    option = "k" if by_k else "lam"
    if option not in chosen.options:
        raise ValueError(f"{chosen.name} has no option {option} to choose")
    if option in options or (by_k and lams is not None):
        raise ValueError("cross_validate chooses one of lam and k; list them as lams or as ks")
    held_out = _held_out(folds, m, rng)

    if by_k:
        block_size, groups = options.get("block_size", 1), options.get("groups")
        count = n // block_size if groups is None else len(np.unique(groups))
        max_k = min(count, max(1, (m - max(map(np.sum, held_out))) * count // n // 2))
        ranks = (
            np.arange(1, max_k + 1)
            if max_k <= _MAX_DEFAULT_KS
            else np.geomspace(1, max_k, _MAX_DEFAULT_KS)
        )
        values = np.unique(np.rint(ranks if settings.ks is None else settings.ks).astype(int))
        if not len(values):
            raise ValueError("ks must list at least one value")
    else:
        if callable(method):
            raise TypeError(
                "a function of your own can be cross-validated over k, but not over lam"
            )
        defaults = path.__kwdefaults__ or {}
        points, ratio = (options.pop(name, defaults[name]) for name in ("points", "ratio"))
        values = plan_path(system, lams, method, points, ratio, options)[2]

    errors, unfinished = [], 0
    for held in held_out:
        part = _rows(system.matrix, ~held), system.like_y(system.Y[~held])
        if by_k:
            rest = check_system(*part)
            results = [chosen.solve_system(rest, options | {"k": k, "rng": rng}) for k in values]
            unfinished += sum(chosen.should_warn(result, options) for result in results)
            xs: Any = [result.x for result in results]
        else:
            xs = path(*part, values * (~held).mean(), method=str(method), **options).xs
        residuals = (system.Y - system.matrix.times(x.reshape(n, -1)) for x in xs)
        errors.append([np.mean(abs(R[held]) ** 2) for R in residuals])
    if unfinished:
        warn(f"{chosen.name} did not converge in {unfinished} of the fits to the folds.")

    mean, spread = np.mean(errors, axis=0), np.std(errors, axis=0, ddof=1) / len(errors) ** 0.5
    best = int(mean.argmin())
    if settings.one_standard_error:
        best = int(np.flatnonzero(mean <= mean[best] + spread[best])[0])
    value = values[best].item()
    result = solve(A, y, method, **options, **{option: value}, rng=rng)
    lam, k = (None, value) if by_k else (value, None)
    return CrossValidation(lam, k, result.x, values, mean, spread, result)


def _held_out(folds: Any, m: int, rng: Any) -> list[Array]:
    """For each fold, true on its rows."""
    if np.ndim(folds) == 0:
        if not isinstance(folds, int | np.integer) or not 2 <= folds <= m:
            raise ValueError(f"folds must be an integer from 2 to the {m} rows, not {folds!r}")
        folds = np.random.default_rng(rng).permutation(m) % folds
    labels = np.asarray(folds)
    if labels.shape != (m,) or len(names := np.unique(labels)) < 2 or (labels != labels).any():
        raise ValueError(f"folds must label each of the {m} rows, with at least two labels")
    return [labels == name for name in names]


def _rows(matrix: Matrix, kept: Array) -> Any:
    """These rows of A, in a form that solvers take."""
    if type(matrix) in (Matrix, Sparse):
        return matrix.data[np.flatnonzero(kept)]
    if not isinstance(matrix, MatrixFree):
        return matrix.dense()[kept]
    from scipy.sparse.linalg import LinearOperator

    def adjoint(r: Array) -> Array:
        spread = np.zeros((len(kept), 1), r.dtype)
        spread[kept, 0] = r
        return matrix.adjoint_times(spread)

    shape = int(kept.sum()), matrix.shape[1]
    return LinearOperator(
        shape, lambda x: matrix.times(x[:, None])[kept], adjoint, dtype=matrix.dtype
    )
