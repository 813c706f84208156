"""A metric against a parameter, beside a bound or a baseline that belongs to the problem."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sparsebench.report import captions
from sparsebench.report.base_spec import plain, split
from sparsebench.report.drawings.lines import Lines, reference_key
from sparsebench.report.figures import metric
from sparsebench.report.figures._line_chart import Series, suits_log_scale
from sparsebench.report.run_data import RunData


@dataclass(frozen=True, kw_only=True)
class Spec(metric.Spec):
    # A metric that has the same value for every solver of an instance.
    reference: str
    # Take root mean squares over the trials, as a bound on a variance needs.
    rms: bool = False

    def metrics(self) -> list[str]:
        return [self.y, self.reference]

    def _series(self, own: pd.DataFrame) -> Series | None:
        if not self.rms:
            return super()._series(own)
        plain_mean = replace(self, statistic="mean", log_y=False, rms=False)
        if (squares := plain_mean._series(own.assign(**{self.y: own[self.y] ** 2}))) is None:
            return None
        y, low, high = np.sqrt(np.maximum([squares.y, squares.low, squares.high], 0))
        if self.log_y:
            y, low = np.where(y > 0, y, np.nan), np.maximum(low, y / 10)
        return replace(squares, y=y, low=low, high=high)

    def drawing(self, run_data: RunData) -> Lines:
        trials = self.select(run_data)
        log_y = self.log_y and suits_log_scale(trials, self.y)
        spec = replace(self, log_y=log_y)
        if self.rms:
            lead = ["Root mean squares with 95% t intervals.", "Zeros are not drawn." * log_y]
            chart = self.chart(
                run_data, trials, spec._series, x=self.x, y=self.y, log_y=log_y, lead=lead
            )
        else:
            chart = metric.Spec.drawing(spec, run_data)
        for panel in chart.panels:
            parts = split(trials, list(panel["at"]))
            own = next(part for values, part in parts if plain(values) == panel["at"])
            instances = own.dropna(subset=self.reference).drop_duplicates([self.x, "trial"])
            if (found := replace(spec, y=self.reference)._series(instances)) is not None:
                panel["lines"].append(
                    replace(found, low=found.y, high=found.y).line(len(chart.keys))
                )
        label = captions.label(run_data.experiment, self.reference)
        chart.keys.append(reference_key(self.reference, label))
        return chart
