"""Any metric against a parameter."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from sparsebench.analysis.curves import ERROR_RANGE
from sparsebench.report.drawings.lines import Lines
from sparsebench.report.figures._line_chart import (
    FRACTIONS,
    LineChart,
    Series,
    along,
    suits_log_scale,
)
from sparsebench.report.run_data import RunData

_INTERVALS = {"median": "Medians and quartiles.", "mean": "Means with 95% t intervals."}


@dataclass(frozen=True, kw_only=True)
class Spec(LineChart):
    x: str
    y: str = "error"
    # `exact_support` is 0 or 1, and always gets its mean.
    statistic: Literal["median", "mean"] = "median"
    # Ignored for a metric that a log scale does not suit, such as decibels.
    log_y: bool = True

    def axes(self) -> Sequence[str | None]:
        return [self.x, *super().axes()]

    def metrics(self) -> list[str]:
        return [self.y]

    def _series(self, own: pd.DataFrame) -> Series | None:
        if own[self.y].isna().all():
            return None
        ceiling = ERROR_RANGE[1] if self.y == "error" else np.finfo(float).max
        groups = along(own.assign(value=own[self.y].astype(float).clip(upper=ceiling)), self.x)[
            "value"
        ]
        if self.statistic == "median":
            bounds = [groups.quantile(q) for q in (0.5, 0.25, 0.75)]
        else:
            half = stdtrit(groups.count() - 1, 0.975) * groups.sem()
            bounds = [groups.mean(), groups.mean() - half, groups.mean() + half]
        y, low, high = np.array(bounds, float)
        if self.y in FRACTIONS:
            low, high = low.clip(0, 1), high.clip(0, 1)
        if self.log_y:
            y, high = np.maximum(y, ERROR_RANGE[0]), np.maximum(high, ERROR_RANGE[0])
            low = np.where(low > 0, low, y / 10)
        return Series(groups.size().index.to_numpy(), y, low, high, groups.count())

    def drawing(self, run_data: RunData) -> Lines:
        trials = self.select(run_data)
        statistic = "mean" if self.y == "exact_support" else self.statistic
        log_y = self.log_y and suits_log_scale(trials, self.y)
        series = replace(self, statistic=statistic, log_y=log_y)._series
        lead = [_INTERVALS[statistic] if run_data.experiment.settings.trials > 1 else ""]
        return self.chart(run_data, trials, series, x=self.x, y=self.y, log_y=log_y, lead=lead)
