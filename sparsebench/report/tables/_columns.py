"""A column of numbers in a table: its values, their intervals, their digits and the best."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import bdtr

from sparsebench.analysis.intervals import ALPHA, Estimate
from sparsebench.analysis.summary import clusters_of
from sparsebench.config.schema import Success
from sparsebench.util.messages import unknown

Direction = Literal["min", "max"]
_COUNTS = (
    *("trials", "trials_max_iter", "trials_budget", "trials_stalled", "trials_diverged"),
    "trials_failed",
)
_RATES = ("success_rate", "success_low", "success_high")
# The last word of a metric's name tells which way is better.
_BETTER: dict[str, Direction] = {
    **dict.fromkeys(("success", "recovered", "psnr", "precision", "recall", "support"), "max"),
    **dict.fromkeys(("error", "residual", "db", "seconds", "sweeps", "cost", "work", "mib"), "min"),
}
_MAX_DECIMALS = 4


def metric_of(column: str) -> list[str]:
    """The metric behind a column of the summary, if it has one."""
    metric, _, statistic = column.rpartition("_")
    if column in _RATES or column in _COUNTS:
        return []
    if statistic not in ("median", "mean"):
        known = (*_RATES, *_COUNTS, f"{column}_median", f"{column}_mean")
        raise ValueError(unknown("summary column", column, known))
    return [metric]


@dataclass(frozen=True)
class Column:
    """A `statistic` of the summary, averaged over a row's grid points that have the values `at`."""

    heading: str
    statistic: str
    at: dict[str, Any] = field(default_factory=dict)
    scale: float = 1

    def _within(self, frame: pd.DataFrame) -> pd.DataFrame:
        for axis, value in self.at.items():
            frame = frame[frame[axis].isna() if pd.isna(value) else frame[axis] == value]
        return frame

    def value(self, summary: pd.DataFrame) -> float:
        return self.scale * self._within(summary)[self.statistic].astype(float).mean()

    def interval(self, summary: pd.DataFrame, trials: pd.DataFrame) -> list[float]:
        """The 95% interval of `value`. It is empty for a count, or if the trials are too few."""
        cells, trials = self._within(summary), self._within(trials)
        metric, _, kind = self.statistic.rpartition("_")
        ends: Iterable[float] = ()
        if self.statistic == "success_rate" and len(cells) == 1:
            ends = cells[["success_low", "success_high"]].iloc[0]
        elif kind in ("rate", "mean", "median") and trials[metric].notna().any():
            trials = trials.dropna(subset=metric)
            by_trial = trials[metric].astype(float).groupby(trials["trial"].to_numpy(), sort=False)
            values = by_trial.mean().to_numpy()
            clusters = clusters_of(trials.drop_duplicates("trial"))
            if kind == "median":
                ends = _median_interval(values)
            else:
                ends = Estimate.of(
                    "rate" if kind == "rate" else "mean", values, clusters
                ).interval()
        scaled = [self.scale * end for end in ends]
        return scaled if np.isfinite(scaled).all() else []

    def better(self, rule: Success | None) -> Direction | None:
        metric, _, kind = self.statistic.rpartition("_")
        if kind not in ("rate", "mean", "median") or metric == "setup_seconds":
            return None
        if rule is not None and metric == rule.metric:
            return "min" if rule.above is None else "max"
        if metric.endswith("snr_db"):
            return "max"
        return _BETTER.get(metric.rpartition("_")[2])


def _median_interval(values: Any) -> list[float]:
    """Two order statistics, which cover the median of any distribution. It takes six values."""
    count = len(values)
    outside = int(np.count_nonzero(bdtr(np.arange(count), count, 0.5) <= ALPHA / 2))
    return np.sort(values)[[outside - 1, -outside]].tolist() if outside else []


def even_format(values: Iterable[float], is_rate: bool = False) -> Callable[[float], str]:
    """One format for a whole column: three figures of the largest, and two of the smallest."""
    sizes = [abs(value) for value in values if math.isfinite(value) and value] or [1.0]
    largest, smallest = (math.floor(math.log10(end(sizes))) for end in (max, min))
    decimals = max(2 - largest, 1 - smallest, 0)
    if is_rate:
        decimals = 1 if max(sizes) > 1 else 3
    elif all(size == int(size) for size in sizes):
        decimals = 0
    form = ".2e" if decimals > _MAX_DECIMALS or largest >= 7 else f"z,.{decimals}f"
    return lambda value: "–" if math.isnan(value) else format(value, form)
