"""What every figure and table has in common: a title, a note, and a choice of trials."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sparsebench.analysis.summary import comparable_times
from sparsebench.config.schema import Experiment
from sparsebench.report import captions
from sparsebench.report.drawings.drawing import Drawing
from sparsebench.report.drawings.page_style import page_style_for
from sparsebench.report.run_data import RunData
from sparsebench.util.messages import unknown


@dataclass(frozen=True, kw_only=True)
class BaseSpec:
    title: str = ""
    note: str = ""
    # Keep these values of an axis; ignored if an override has left none of them.
    where: dict[str, Any] = field(default_factory=dict)
    # Keep only these solvers, or leave these out; ignored if that would leave none.
    only: list[str] = field(default_factory=list)
    without: list[str] = field(default_factory=list)

    def axes(self) -> Sequence[str | None]:
        """The axes that the spec names."""
        return []

    def metrics(self) -> list[str]:
        """The metrics that the spec needs."""
        return []

    def check(self, experiment: Experiment) -> None:
        for axis in [*self.axes(), *self.where]:
            if axis is not None and axis not in experiment.axes:
                raise ValueError(unknown("axis", axis, experiment.axes))

    def select(self, run_data: RunData) -> pd.DataFrame:
        trials = comparable_times(run_data.trials)
        trials = trials.assign(**{m: float("nan") for m in self.metrics() if m not in trials})
        for kept in (trials["solver"].isin(self.only), ~trials["solver"].isin(self.without)):
            trials = trials[kept[trials.index]] if kept[trials.index].any() else trials
        for axis, values in self.where.items():
            if (kept := trials[axis].isin(values if isinstance(values, list) else [values])).any():
                trials = trials[kept]
        return trials


@dataclass(frozen=True, kw_only=True)
class FigureSpec(BaseSpec):
    def drawing(self, run_data: RunData) -> Drawing:
        raise NotImplementedError

    def draw(self, run_data: RunData) -> Figure:
        return self.drawing(run_data).draw(
            page_style_for(run_data.experiment.settings.figure_style)
        )

    def words(
        self, run_data: RunData, trials: pd.DataFrame, lead: Sequence[str], **shown: bool
    ) -> dict[str, Any]:
        """A drawing's title, caption and details. `shown` is as for `captions.caption`."""
        caption, details = captions.caption(run_data, trials, lead, self.note, **shown)
        title = self.title or run_data.experiment.settings.title
        return {"title": title, "caption": caption, "details": details}


def plain(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values of some axes, as JSON holds them."""
    items = {name: v.item() if isinstance(v, np.generic) else v for name, v in values.items()}
    finite = {n: v for n, v in items.items() if isinstance(v, int | float) and np.isfinite(v)}
    return {name: finite.get(name, captions.axis_value(v)) for name, v in items.items()}


def varying(trials: pd.DataFrame, axes: Sequence[str], besides: Sequence[str | None]) -> list[str]:
    """The other axes that take several values. Each gets its own panels or rows, unpooled."""
    return [a for a in axes if a not in besides and trials[a].nunique(dropna=False) > 1]


def split(trials: pd.DataFrame, by: Sequence[str]) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    """The trials for each combination of these columns, in the order of the grid."""
    if not by:
        return [({}, trials)]
    groups = trials.groupby(list(by), sort=False, dropna=False, observed=True)
    return [(dict(zip(by, values, strict=True)), part) for values, part in groups]
