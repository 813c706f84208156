"""Success rate against a parameter."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from sparsebench.analysis.intervals import wilson
from sparsebench.analysis.summary import independent_trials
from sparsebench.config.schema import Experiment
from sparsebench.report.drawings.lines import Lines
from sparsebench.report.figures._line_chart import LineChart, Series, along
from sparsebench.report.run_data import RunData


@dataclass(frozen=True, kw_only=True)
class Spec(LineChart):
    x: str

    def axes(self) -> Sequence[str | None]:
        return [self.x, *super().axes()]

    def check(self, experiment: Experiment) -> None:
        super().check(experiment)
        if experiment.settings.success is None:
            raise ValueError("a rate needs a success rule; set success.below")

    def _series(self, own: pd.DataFrame) -> Series:
        groups = along(own, self.x)
        rate, count = groups["success"].mean().to_numpy(float, na_value=float("nan")), groups.size()
        interval = wilson(rate, [independent_trials(cell) for _, cell in groups])
        return Series(count.index.to_numpy(), rate, *interval, count)

    def drawing(self, run_data: RunData) -> Lines:
        trials = self.select(run_data)
        clustered = "cluster" in trials and trials["cluster"].nunique() < trials["trial"].nunique()
        widened = ", widened for related trials" * bool(
            clustered and trials["cluster"].notna().any()
        )
        return replace(self, y_range=self.y_range or [-0.03, 1.03]).chart(
            run_data,
            trials,
            self._series,
            x=self.x,
            y="success_rate",
            log_y=False,
            lead=[f"Rates with 95% Wilson intervals{widened}."],
        )
