"""Comparing two solvers trial by trial."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
import pandas as pd

from sparsebench.analysis.curves import ERROR_RANGE
from sparsebench.analysis.intervals import Estimate, Kind
from sparsebench.analysis.summary import clusters_of, comparable_times
from sparsebench.core.result import Array
from sparsebench.util.messages import unknown

# The wanted value, or list of values, of each column.
Selector = dict[str, Any]


class HasTrials(Protocol):
    @property
    def trials(self) -> pd.DataFrame: ...


def listed(wanted: Any) -> list[Any]:
    return wanted if isinstance(wanted, list) else [wanted]


def matches(values: Mapping[str, Any], selector: Selector) -> bool:
    """Whether the selector wants each of these values that it names."""
    return all(values[name] in listed(selector[name]) for name in selector if name in values)


def logarithm(values: Any) -> Any:
    """Zero counts as the least error that is drawn. A negative value has no logarithm."""
    return np.where(np.less(values, 0), math.nan, np.log(np.maximum(values, ERROR_RANGE[0])))


class Scores:
    """One metric of the trials. A metric that is an array has a row for each `entry`, from 1."""

    def __init__(self, trials: pd.DataFrame, metric: str, ratio: bool = False) -> None:
        rows = comparable_times(trials).reset_index(drop=True)
        rows = rows if metric in rows else rows.assign(**{metric: math.nan})
        self.has_entries = rows[metric].dtype == object and rows[metric].map(np.ndim).any()
        if self.has_entries:
            rows = rows.explode(metric)
            rows = rows.assign(entry=rows.groupby(level=0).cumcount() + 1)
        try:
            values = rows[metric].astype("Float64").to_numpy(float, na_value=math.nan)
        except (TypeError, ValueError):
            raise ValueError(f"the metric {metric!r} is not a number") from None
        values = np.minimum(values, ERROR_RANGE[1]) if metric == "error" else values
        self.rows, self.ratio = rows, ratio
        # Outcomes of 0 or 1, and fractions that reach 1. An error of 1 is only that of x = 0.
        is_share = not (values < 0).any() and np.nanmax(values, initial=0) in (0, 1)
        self.is_rate = is_share and not ratio and metric not in ("error", "residual")
        self._values = logarithm(values) if ratio else values
        self._trial, numbers = pd.factorize(rows["trial"])
        self.numbers, self._trials = np.asarray(numbers), len(numbers)
        self._cluster = clusters_of(rows)
        self._masks: dict[tuple[Any, ...], Array] = {}

    def chosen(self, selector: Selector) -> Array:
        """Which rows match. A column that the trials lack matches nothing."""
        mask = np.full(len(self.rows), set(selector) <= set(self.rows))
        for name in set(selector) & set(self.rows):
            # A claim selects thousands of times, by few different values.
            if (key := (name, *listed(selector[name]))) not in self._masks:
                column, wanted = self.rows[name], key[1:]
                found = column.isin(wanted) | (column.isna() & any(map(pd.isna, wanted)))
                self._masks[key] = found.to_numpy(bool)
            mask &= self._masks[key]
        return mask

    def places(self, axes: Sequence[str], within: Selector) -> list[Selector]:
        """Each combination of the axes' values among these rows, or one empty place."""
        inside = self.rows.reindex(columns=axes)[self.chosen(within)]
        return inside.drop_duplicates().to_dict("records") if axes and len(inside) else [{}]

    def by_trial(self, selector: Selector) -> Array:
        """Each trial's mean over the matching rows. It is NaN if one lacks the metric."""
        mask = self.chosen(selector)
        counts = np.bincount(self._trial[mask], minlength=self._trials)
        sums = np.bincount(self._trial[mask], self._values[mask], self._trials)
        return sums / np.where(counts > 0, counts, math.nan)

    def was_run(self, *selectors: Selector) -> Array:
        """For each trial, whether any of the selectors has a row of it."""
        mask = np.any([self.chosen(selector) for selector in selectors], axis=0)
        return np.bincount(self._trial[mask], minlength=self._trials) > 0

    def reaches(self, level: float, *selectors: Selector) -> Array:
        """For each trial, whether a selector has no row of it, or one that is not below `level`."""
        small = self._values < level
        found = np.zeros(self._trials, bool)
        for selector in selectors:
            found |= ~self.was_run(selector)
            found[self._trial[self.chosen(selector) & ~small]] = True
        return found

    def has_first(self, count: float, selector: Selector) -> bool:
        """Whether every matching cell has its first `count` trials."""
        rows = np.bincount(self._trial[self.chosen(selector)], minlength=self._trials)
        first = rows[self.numbers < count]
        return bool(len(first) == count and first.min() == first.max() > 0)

    def clusters(self, selector: Selector) -> Array:
        """Each trial's cluster, by the matching rows."""
        mask, codes = self.chosen(selector), np.full(self._trials, 2 * len(self.rows))
        np.minimum.at(codes, self._trial[mask], self._cluster[mask])
        return codes


def compare(
    results: HasTrials | pd.DataFrame,
    solver: str,
    rival: str,
    metric: str = "success",
    axes: Sequence[str] | None = None,
) -> pd.DataFrame:
    """The paired difference of two solvers at each grid point, with its 95% interval.

    A rate, such as `success` or `exact_support`, gets a paired score interval, which stays within
    ±1. Any other metric gets a paired t interval, which is infinite for a single trial. Trials
    that share a `cluster`, such as a subject, count as one independent unit.

    Args:
        results: What `run` or `load` returned, or its `trials` frame.
        solver: The name of a solver in the run.
        rival: The name of the solver whose value is subtracted.
        metric: `success`, or any numeric column of the trials. Errors above 1000 count as 1000.
        axes: The columns that name a grid point. By default, those that stand before `trial`.

    Returns:
        A frame with a row for each grid point: the axes, the mean `difference`, its interval from
        `low` to `high`, and the number of `trials` in which both solvers have the metric. A
        metric that is an array has a row for each `entry`.

    Example:
        >>> import pandas as pd
        >>> trials = pd.DataFrame(
        ...     {"solver": name, "k": 5, "trial": trial, "success": trial < wins}
        ...     for name, wins in [("mine", 18), ("omp", 10)]
        ...     for trial in range(20)
        ... )
        >>> compare(trials, "mine", "omp").round(2)
           k  difference   low  high  trials
        0  5         0.4  0.17  0.61      20
    """
    trials = results if isinstance(results, pd.DataFrame) else getattr(results, "trials", None)
    if not isinstance(trials, pd.DataFrame) or not {"solver", "trial"} <= set(trials):
        raise TypeError("results must be a run's Results, or a frame with `solver` and `trial`")
    for name in (solver, rival):
        if name not in set(trials["solver"]):
            raise ValueError(unknown("solver", name, map(str, trials["solver"].unique())))
    if axes is None:
        axes = [name for name in trials.columns[: list(trials).index("trial")] if name != "solver"]
    axes = [axes] if isinstance(axes, str) else list(axes)
    for kind, name in [("metric", metric), *(("axis", axis) for axis in axes)]:
        if name not in trials:
            raise ValueError(unknown(kind, name, trials.columns))
    both = {"solver": [solver, rival]}
    if trials[trials["solver"].isin(both["solver"])].duplicated(["solver", *axes, "trial"]).any():
        raise ValueError(f"a trial occurs twice at one value of {axes}; name every axis in `axes`")
    if trials[metric].isna().all():
        raise ValueError(f"no trial has a value of {metric!r}; choose another metric")

    scores, rows = Scores(trials, metric), []
    axes += ["entry"] if scores.has_entries else []
    for place in scores.places(axes, both):
        ours, theirs = place | {"solver": solver}, place | {"solver": rival}
        with np.errstate(invalid="ignore"):
            differences = scores.by_trial(ours) - scores.by_trial(theirs)
        found = (math.nan,) * 3
        if (paired := np.isfinite(differences)).any():
            clusters = scores.clusters(ours)[paired]
            shape: Kind = "paired" if scores.is_rate else "mean"
            estimate = Estimate.of(shape, differences[paired], clusters)
            found = (estimate.mean, *estimate.interval())
        rows.append([*place.values(), *found, int(paired.sum())])
    return pd.DataFrame(rows, columns=[*axes, "difference", "low", "high", "trials"])
