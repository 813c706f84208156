"""Choosing lam, or k, by the error on rows that the fit did not see."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sparsebench.core.advice import explain, warn
from sparsebench.core.matrix.system import System, check_system
from sparsebench.core.options.labels import by_column, column_names
from sparsebench.core.options.validation import Count, build
from sparsebench.core.result import Array, Result
from sparsebench.core.run import Seed
from sparsebench.core.solver import Method
from sparsebench.core.transform import front
from sparsebench.core.transform.hints import suggest_intercept, suggest_scaling
from sparsebench.core.transform.matrix import image
from sparsebench.core.user_function import as_method
from sparsebench.solving.folds import Fold, rows_of, split
from sparsebench.solving.path import path, plan_path, solve_path
from sparsebench.solving.registry import find_solver

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_DEFAULT_KS = 40
# The default lams go on, a decade at a time, to at most this fraction of the first.
_SMALLEST_RATIO = 1e-9
# They stop sooner if a decade gains only this fraction of the error, or y is fitted to its square.
_NEGLIGIBLE = 1e-5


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
        intercept: That of `result`.
        nonzeros: For each value, the number of nonzero rows of x, averaged over the folds.
        names: The names of the columns, if A was a data frame.
    """

    lam: float | None
    k: int | None
    x: Array
    values: Array
    errors: Array
    standard_errors: Array
    result: Result
    intercept: Any = 0.0
    nonzeros: Array | None = None
    names: list[Any] | None = None

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the errors with their standard errors, on these Matplotlib axes or new ones."""
        from sparsebench.solving.plots import plot_errors

        return plot_errors(self, ax)


@dataclass(frozen=True)
class _Settings:
    ks: list[Count] | None
    one_standard_error: bool


def cross_validate(
    A: Any,
    y: ArrayLike,
    method: str | Callable[..., Any] = "auto",
    *,
    folds: Any = 5,
    row_groups: ArrayLike | None = None,
    lams: ArrayLike | None = None,
    ks: ArrayLike | None = None,
    one_standard_error: bool = False,
    rng: Seed = 0,
    **options: Any,
) -> CrossValidation:
    """Choose `lam`, or `k` for a greedy method, on held-out rows, and solve with it on all rows.

    A fit to 80% of the rows has 80% of the squared error, so it gets 80% of lam and of `ridge`.
    Its intercept and scales come from those rows alone, and `sample_weight` weighs the errors too.

    Args:
        A: As for `solve`.
        y: As for `solve`.
        method: A method that takes `lam` or `k`. "auto" seeks a lam, or a k if `ks` is given.
        folds: Into how many random parts to split the rows; or a fold's label for each row; or a
            scikit-learn splitter; or pairs of training and test rows.
        row_groups: A label for each row, such as its patient. Random folds keep a label's rows
            together, and a splitter gets the labels as its `groups`.
        lams: The values to try. By default they are those of `path`, and unless `ratio` is given
            they go on for as long as the error falls.
        ks: The values to try; by default up to 40, from 1 to half the rows of a fit.
        one_standard_error: Choose the sparsest answer whose error is within one standard error
            of the least.
        rng: The seed of the split, and of a method that draws random numbers.
        **options: Passed to the method, but for `points` and `ratio`, which `path` takes.

    Returns:
        A `CrossValidation`, with the choice in `lam` or `k` and the answer in `x`.

    Warns:
        UserWarning: If the choice is at an edge of the grid. Also if the data plainly need
            `intercept` or `standardize`, and it is not given.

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
    solver = as_method(method) if callable(method) else find_solver(str(method)).method
    by_k = ks is not None or (lams is None and "lam" not in solver.options)
    option = "k" if by_k else "lam"
    if option not in solver.options:
        raise ValueError(f"{solver.name} has no option {option} to choose")
    if option in options or (by_k and lams is not None):
        raise ValueError("cross_validate chooses one of lam and k; list them as lams or as ks")
    if "cv" in options and not solver.owns("cv"):
        raise TypeError("cross_validate takes scikit-learn's cv under the name folds")
    if callable(method) and not by_k:
        raise TypeError("a function of your own can be cross-validated over k, but not over lam")
    labels: Any = None if solver.owns("groups") else options.get("groups")
    if np.shape(labels) == system.shape[:1] != system.shape[1:2]:
        raise ValueError("groups labels the columns of A; give a label for each row as row_groups")
    options = by_column(A, options, solver.owns)
    fits = _Fits(system, solver, split(folds, A, y, system, row_groups, rng), options)
    if settings.one_standard_error and len(fits.folds) < 2:
        raise ValueError("one_standard_error needs at least two folds")

    if by_k:
        values = (
            _default_ks(system, fits.folds, options) if ks is None else np.unique(settings.ks or [])
        )
        if not len(values):
            raise ValueError("ks must list at least one value")
        errors, nonzeros = fits.over_ks(values, rng)
    else:
        may_go_on = lams is None and "ratio" not in options
        defaults = path.__kwdefaults__ or {}
        points, ratio = (options.pop(name, defaults[name]) for name in ("points", "ratio"))
        values = plan_path(system, lams, str(method), options, points, ratio)[2]
        errors, nonzeros = fits.over_lams(values, str(method))
        while may_go_on and len(further := _further_lams(values, errors.mean(axis=0))):
            more, counts = fits.over_lams(further, str(method))
            values = np.append(values, further)
            errors, nonzeros = np.hstack([errors, more]), np.hstack([nonzeros, counts])

    mean, spread = errors.mean(axis=0), np.full(len(values), np.nan)
    if len(errors) > 1:
        spread = errors.std(axis=0, ddof=1) / len(errors) ** 0.5
    least = best = int(mean.argmin())
    if settings.one_standard_error:
        best = int(np.flatnonzero(mean <= mean[best] + spread[best])[0])
    value = values[best].item()
    result = solver.solve_system(system, options | {option: value, "rng": rng})
    if solver.should_warn(result, options):
        warn(explain(solver.name, system, result))

    if not solver.owns("intercept"):
        suggest_intercept(system, options, result.x)
    if not by_k:
        suggest_scaling(system, options)
    _warn_of_an_edge(option, values, least, best, _group_count(system, options))
    lam, k = (None, value) if by_k else (value, None)
    extras = result.intercept, nonzeros.mean(axis=0), column_names(A)
    return CrossValidation(lam, k, result.x, values, mean, spread, result, *extras)


def _group_count(system: System, options: dict[str, Any]) -> int:
    n, groups = system.shape[1], options.get("groups")
    return int(n // options.get("block_size", 1)) if groups is None else len(np.unique(groups))


def _default_ks(system: System, folds: list[Fold], options: dict[str, Any]) -> Array:
    n, count = system.shape[1], _group_count(system, options)
    max_k = min(count, max(1, min(len(fold.train) for fold in folds) * count // n // 2))
    if max_k <= _MAX_DEFAULT_KS:
        return np.arange(1, max_k + 1)
    return np.unique(np.rint(np.geomspace(1, max_k, _MAX_DEFAULT_KS)).astype(int))


def _further_lams(lams: Array, errors: Array) -> Array:
    """Another decade at the same spacing, or nothing if the error has stopped falling."""
    if len(lams) < 2 or errors.argmin() < len(lams) - 1:
        return lams[:0]
    step = lams[1] / lams[0]
    count = min(max(round(np.log(0.1) / np.log(step)), 1), len(lams) - 1)
    is_flat = errors[-1] >= (1 - _NEGLIGIBLE) * errors[-1 - count]
    if (
        is_flat
        or errors[-1] <= _NEGLIGIBLE**2 * errors[0]
        or lams[-1] < 2 * _SMALLEST_RATIO * lams[0]
    ):
        return lams[:0]
    return lams[-1] * step ** np.arange(1, count + 1)


def _warn_of_an_edge(option: str, values: Array, least: int, chosen: int, groups: int) -> None:
    """Nothing lies beyond k = 1 or lam = 0."""
    if len(values) < 2:
        return
    denser, sparser = ("larger", "smaller") if option == "k" else ("smaller", "larger")
    others = f"Set {option}s to try others"
    if least == len(values) - 1 and values[least]:
        edge = f"The error is least at {option} = {values[least]:.4g}"
        advice = f"A {denser} {option} may be better, or these data may need no sparsity. {others}"
        if option == "k" and values[least] >= groups:
            advice = "That uses every column, so these data may need no sparsity"
    elif chosen == 0 and (option, values[0]) != ("k", 1):
        edge = f"The choice is {option} = {values[0]:.4g}"
        advice = f"A {sparser} {option} may be better, or A may not predict y. {others}"
    else:
        return
    warn(f"{edge}, the edge of the grid. {advice}.", UserWarning)


class _Fits:
    """The fits to each fold's training rows, which alone set the means and the scales.

    Each method returns the held-out errors and the numbers of nonzeros, with a row for each fold.
    """

    def __init__(
        self, system: System, solver: Method, folds: list[Fold], options: dict[str, Any]
    ) -> None:
        self._system, self._solver, self.folds, self._options = system, solver, folds, options
        self._transform = front.transform_in(solver, options)
        self._weights = self._transform.row_weights(system)
        if not all(self._weights[rows].any() for fold in folds for rows in fold):
            raise ValueError("sample_weight is zero on a whole fold; use fewer folds")

    def _training(self, fold: Fold) -> tuple[System, dict[str, Any], float]:
        """Its system and options, and its fraction of the weight, by which penalties shrink."""
        whole, options = self._system, dict(self._options)
        system = check_system(rows_of(whole.matrix, fold.train), whole.like_y(whole.Y[fold.train]))
        fraction = self._weights[fold.train].sum() / self._weights.sum()
        if self._transform.sample_weight is not None:
            options["sample_weight"] = self._weights[fold.train]
        if self._transform.ridge:
            options["ridge"] = self._transform.ridge * fraction
        return system, options, fraction

    def _scores(self, fold: Fold, xs: Any, intercepts: Any) -> tuple[list[float], list[int]]:
        system, weights, errors, counts = self._system, self._weights[fold.test], [], []
        for x, intercept in zip(xs, intercepts, strict=True):
            X = x.reshape(system.shape[1:])
            R = (system.Y - intercept - image(system.matrix, X))[fold.test]
            errors.append(weights @ np.mean(abs(R) ** 2, axis=1) / weights.sum())
            counts.append(int(np.count_nonzero(X.any(axis=1))))
        return errors, counts

    def over_lams(self, lams: Array, method: str) -> Array:
        scores = []
        for fold in self.folds:
            system, options, fraction = self._training(fold)
            system.matrix.remember()
            found = solve_path(system, fraction * lams, method, options)
            scores.append(self._scores(fold, found.xs, found.intercepts))
        return np.swapaxes(scores, 0, 1)

    def over_ks(self, ks: Array, rng: Seed) -> Array:
        solver, scores, unfinished = self._solver, [], 0
        for fold in self.folds:
            system, options, _ = self._training(fold)
            options = front.reduced_once(solver, system, options | {"k": ks[0], "rng": rng})
            results = [solver.solve_system(system, options | {"k": k}) for k in ks]
            unfinished += sum(solver.should_warn(result, options) for result in results)
            scores.append(
                self._scores(fold, [r.x for r in results], [r.intercept for r in results])
            )
        if unfinished:
            warn(f"{solver.name} did not converge in {unfinished} of the fits to the folds.")
        return np.swapaxes(scores, 0, 1)
