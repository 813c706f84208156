"""A metric that is an array, against the position of each entry."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sparsebench.report import captions
from sparsebench.report.drawings.lines import Lines
from sparsebench.report.figures._line_chart import LineChart, Series, suits_log_scale
from sparsebench.report.run_data import RunData


@dataclass(frozen=True, kw_only=True)
class Spec(LineChart):
    y: str
    # What the positions 1, 2, … stand for.
    x_label: str = "Entry"
    # An axis over which each entry takes its least value.
    least_over: str | None = None
    # Unless the metric does not suit one, as decibels do not.
    log_y: bool = True

    def axes(self) -> Sequence[str | None]:
        return [self.least_over, *super().axes()]

    def metrics(self) -> list[str]:
        return [self.y]

    def _series(self, own: pd.DataFrame) -> Series | None:
        own = own[own[self.y].notna()]
        if own.empty:
            return None
        entries = pd.DataFrame(map(np.atleast_1d, own[self.y])).groupby(own["trial"].to_numpy())
        y, low, high = entries.min().quantile([0.5, 0.25, 0.75]).to_numpy()
        return Series(np.arange(1, len(y) + 1), y, low, high, entries.ngroups)

    def drawing(self, run_data: RunData) -> Lines:
        trials, experiment = self.select(run_data), run_data.experiment
        lead = ["Medians and quartiles." if experiment.settings.trials > 1 else ""]
        if axis := self.least_over:
            # `until_decided` adds trials at some values only, and their least would be of fewer.
            trials = trials[trials["trial"] < experiment.settings.trials]
            values = f"{trials[axis].nunique()} values of {captions.label(experiment, axis)}"
            lead.append(f"Each point is the least over {values}.")
        log_y = self.log_y and suits_log_scale(trials, self.y)
        return self.chart(
            run_data,
            trials,
            self._series,
            x="entry",
            x_label=self.x_label,
            y=self.y,
            log_y=log_y,
            lead=lead,
        )
