"""Accuracy against cost or time, with the front that no solver beats in both."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from sparsebench.analysis.curves import ERROR_RANGE
from sparsebench.report.drawings.lines import Line, Lines
from sparsebench.report.figures._line_chart import LineChart, Series, along
from sparsebench.report.run_data import RunData

# A point joins the front only by a gain that rounding and a few trials cannot explain.
_BETTER, _EXACT = 0.95, 1e-13


@dataclass(frozen=True, kw_only=True)
class Spec(LineChart):
    """A point for each solver and each value of the axis `over`, usually the budget."""

    over: str = "budget_sweeps"
    x: Literal["sweeps", "work", "seconds"] = "sweeps"
    log_x: bool = True

    def axes(self) -> Sequence[str | None]:
        return [self.over, *super().axes()]

    def _series(self, own: pd.DataFrame) -> Series | None:
        groups = along(own, self.over)
        medians = groups[[self.x, "error"]].median().assign(trials=groups["error"].count()).dropna()
        # A budget too small for the first step gives x = 0, which is no point to compare.
        medians = medians[(medians[self.x] > 0) & (medians["error"] != 1)]
        if medians.empty:
            return None
        errors = medians["error"].clip(*ERROR_RANGE).to_numpy()
        return Series(medians[self.x].to_numpy(), errors, errors, errors, medians["trials"])

    def drawing(self, run_data: RunData) -> Lines:
        key = "Medians. Large markers lie on the front (grey): each is 5% better than all cheaper."
        chart = self.chart(
            run_data,
            self.select(run_data),
            self._series,
            x=self.x,
            y="error",
            log_y=True,
            lead=[key],
        )
        for panel in chart.panels:
            # A reference line has no marker, and no place on the front.
            rivals = [line for line in panel["lines"] if chart.keys[line["key"]]["marker"]]
            panel["front"] = _front(rivals)
        return chart


def _front(lines: Sequence[Line]) -> list[list[Any]]:
    points = [[x, y, ln["key"]] for ln in lines for x, y in zip(ln["x"], ln["y"], strict=True)]
    front: list[list[Any]] = []
    for point in sorted(points):
        if not front or (point[1] < _BETTER * front[-1][1] and front[-1][1] > _EXACT):
            front.append(point)
    return front
