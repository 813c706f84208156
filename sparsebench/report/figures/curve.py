"""Error against cost or time, within a solve."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from sparsebench.analysis.curves import quartile_curves
from sparsebench.config.schema import Experiment
from sparsebench.report.drawings.lines import Lines
from sparsebench.report.figures._line_chart import LineChart, Series
from sparsebench.report.run_data import RunData


@dataclass(frozen=True, kw_only=True)
class Spec(LineChart):
    x: Literal["sweeps", "seconds"] = "sweeps"
    log_y: bool = True

    def check(self, experiment: Experiment) -> None:
        super().check(experiment)
        if not experiment.settings.trace:
            raise ValueError("a curve needs the error of every iterate; set trace=true")

    def _series(self, own: pd.DataFrame) -> Series | None:
        own = own[own[self.x].notna() & own["error"].notna()]
        if own.empty:
            return None
        positions, errors = list(own[f"trace_{self.x}"]), list(own["trace_error"])
        grid, (low, median, high) = quartile_curves(positions, errors, self.log_x)
        # A solver that reports no iterates has one point, and no path to it.
        shown = np.s_[-1:] if max(map(len, errors)) == 1 else np.s_[:]
        return Series(grid[shown], median[shown], low[shown], high[shown], len(own))

    def drawing(self, run_data: RunData) -> Lines:
        trials = self.select(run_data)
        lead = ["Medians and quartiles; a finished trial keeps its last error."]
        answered = trials[trials["iterations"].notna()]
        uncounted = set(answered.loc[answered["sweeps"].isna(), "solver"])
        if self.x == "sweeps" and uncounted:
            labels = [s.label for s in run_data.experiment.solvers if s.name in uncounted]
            lead.append(f"Not drawn, having no cost: {', '.join(labels)}.")
        return self.chart(
            run_data,
            trials,
            self._series,
            x=self.x,
            y="error",
            log_y=self.log_y,
            lead=lead,
            dense=True,
        )
