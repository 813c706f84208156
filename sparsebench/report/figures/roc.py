"""Missed detections against false alarms, as a detector's threshold moves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from sparsebench.report.drawings.lines import Lines
from sparsebench.report.figures._line_chart import LineChart, Series
from sparsebench.report.run_data import RunData


@dataclass(frozen=True, kw_only=True)
class Spec(LineChart):
    """`x` and `y` are array metrics, with an entry for each threshold."""

    x: str = "false_alarms"
    y: str = "missed"
    log_x: bool = True
    log_y: bool = True

    def metrics(self) -> list[str]:
        return [self.x, self.y]

    def _series(self, own: pd.DataFrame) -> Series | None:
        own = own.dropna(subset=[self.x, self.y])
        if own.empty:
            return None
        across, up = (pd.DataFrame(map(np.atleast_1d, own[name])) for name in (self.x, self.y))
        half = stdtrit(len(own) - 1, 0.975) * up.sem()
        points = pd.DataFrame({"x": across.mean(), "y": up.mean(), "half": half})
        shown = ((points["x"] > 0) | (not self.log_x)) & ((points["y"] > 0) | (not self.log_y))
        x, y, half = points[shown].drop_duplicates().to_numpy()[::-1].T
        low = np.maximum(y - half, y / 10 if self.log_y else 0)
        return Series(x, y, low, y + half, len(own)) if len(x) else None

    def drawing(self, run_data: RunData) -> Lines:
        lead = ["Each point is one threshold, the same in all trials: means with 95% t intervals."]
        if self.log_x or self.log_y:
            lead.append("A curve ends where no error was seen.")
        trials = self.select(run_data)
        return self.chart(
            run_data,
            trials,
            self._series,
            x=self.x,
            y=self.y,
            log_y=self.log_y,
            lead=lead,
            dense=True,
        )
