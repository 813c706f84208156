"""What the kinds of line chart share: from trials to panels of lines."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sparsebench.core.result import Array
from sparsebench.report import captions
from sparsebench.report.base_spec import FigureSpec, plain, split, varying
from sparsebench.report.drawings.drawing import listed
from sparsebench.report.drawings.lines import Key, Line, Lines, Panel
from sparsebench.report.drawings.solver_style import assign_styles, highlighted
from sparsebench.report.run_data import RunData

# Metrics that lie between 0 and 1.
FRACTIONS = ("support_precision", "support_recall", "exact_support")
REFERENCE_COLOR = "#555555"


@dataclass(frozen=True)
class Series:
    """A line, its interval, and the number of trials behind each point."""

    x: Array
    y: Array
    low: Array
    high: Array
    trials: ArrayLike

    def line(self, key: int) -> Line:
        numeric = self.x.dtype.kind in "iuf" and np.isfinite(self.x).all()
        return Line(
            key=key,
            x=self.x.tolist() if numeric else list(map(captions.axis_value, self.x)),
            y=listed(self.y),
            low=listed(self.low),
            high=listed(self.high),
            trials=np.broadcast_to(self.trials, len(self.x)).tolist(),
        )


@dataclass(frozen=True, kw_only=True)
class LineChart(FigureSpec):
    # An axis with a panel for each value. Any other axis adds panels too.
    panels: str | None = None
    # An axis with a dash pattern for each value.
    lines: str | None = None
    log_x: bool = False
    share_y: bool = True
    y_range: list[float] | None = None

    def axes(self) -> Sequence[str | None]:
        return [self.panels, self.lines]

    def chart(
        self,
        run_data: RunData,
        trials: pd.DataFrame,
        series: Callable[[pd.DataFrame], Series | None],
        *,
        x: str,
        y: str,
        log_y: bool,
        lead: Sequence[str],
        x_label: str = "",
        dense: bool = False,
    ) -> Lines:
        """`series` of each solver's trials, in each panel. `lead` begins the caption."""
        experiment = run_data.experiment
        extra = varying(trials, experiment.axes, self.axes())
        fixed = [axis for axis in experiment.axes if axis not in (*extra, *self.axes())]
        pinned = captions.place(experiment, {axis: trials[axis].iloc[0] for axis in fixed})
        keys = self._keys(run_data, trials)

        panels = []
        for values, part in split(trials, [*extra, *filter(None, [self.panels])]):
            lines = []
            for own_values, own in split(part, ["solver", *filter(None, [self.lines])]):
                if (found := series(own)) is not None:
                    name = tuple(map(captions.axis_value, own_values.values()))
                    lines.append(found.line(list(keys).index(name)))
            lines.sort(key=lambda line: line["key"])
            title = captions.place(experiment, values)
            panels.append(Panel(title=title, at=plain(values), lines=lines, front=[]))

        across = trials[self.panels].nunique() if extra and self.panels else 0
        words = self.words(
            run_data,
            trials,
            [pinned and f"{pinned}.", *lead, self._out_of_range(panels, list(keys.values()))],
            rule=y == "success_rate",
            times="seconds" in y or x == "seconds",
        )
        return Lines(
            **words,
            keys=list(keys.values()),
            panels=panels,
            x=x,
            y=y,
            x_label=x_label or captions.label(experiment, x),
            y_label=captions.label(experiment, "success" if y == "success_rate" else y),
            log_x=self.log_x,
            log_y=log_y,
            share_y=self.share_y,
            y_range=self.y_range,
            categories=_categories([line for panel in panels for line in panel["lines"]]),
            dense=dense,
            columns=across if 1 < across <= 5 else None,
        )

    def _out_of_range(self, panels: Sequence[Panel], keys: Sequence[Key]) -> str:
        """A sentence that names the lines of which `y_range` hides a point, if there are any."""
        if not self.y_range:
            return ""
        low, high = min(self.y_range), max(self.y_range)
        hidden = {
            keys[line["key"]]["label"]: None
            for panel in panels
            for line in panel["lines"]
            if any(isinstance(y, int | float) and (y < low or y > high) for y in line["y"])
        }
        return f"Points of {'; '.join(hidden)} lie outside the axis." if hidden else ""

    def _keys(self, run_data: RunData, trials: pd.DataFrame) -> dict[tuple[str, ...], Key]:
        experiment = run_data.experiment
        styles, own = assign_styles(experiment.solvers), highlighted(experiment)
        places = [{self.lines: v} for v in trials[self.lines].unique()] if self.lines else [{}]
        present = set(trials["solver"].unique())
        keys, uses = {}, Counter[str]()
        for solver in (solver for solver in experiment.solvers if solver.name in present):
            color, marker = styles[solver.name]
            if captions.is_reference(solver):  # dashed and unmarked, since it is no rival
                color, marker, uses[REFERENCE_COLOR] = REFERENCE_COLOR, "", 1
            for variant, at in enumerate(places):
                words = [captions.solver_label(solver, experiment), captions.place(experiment, at)]
                keys[solver.name, *map(captions.axis_value, at.values())] = Key(
                    solver=solver.name,
                    label=", ".join(filter(None, words)),
                    color=color,
                    marker=marker,
                    at=plain(at),
                    variant=variant,
                    dash=uses[color],
                    highlighted=solver.name in own,
                )
                uses[color] += 1
        return keys


def _categories(lines: Sequence[Line]) -> list[str]:
    """If any x is a word, all become words, and these are they."""
    if not any(isinstance(x, str) for line in lines for x in line["x"]):
        return []
    for line in lines:
        line["x"] = list(map(captions.axis_value, line["x"]))
    return list(dict.fromkeys(x for line in lines for x in line["x"]))


def suits_log_scale(trials: pd.DataFrame, metric: str) -> bool:
    """Not for decibels, which are logarithms already, for fractions, or for negative values."""
    if metric.endswith(("_db", "psnr")) or metric in FRACTIONS:
        return False
    values = pd.to_numeric(trials[metric].explode(), errors="coerce")
    return not (values < 0).any()


def along(trials: pd.DataFrame, axis: str) -> Any:
    """The trials grouped by an axis: in rising order if it is numeric."""
    numeric = pd.api.types.is_numeric_dtype(trials[axis])
    return trials.groupby(axis, sort=numeric, dropna=False, observed=True)
