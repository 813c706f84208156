"""Line charts: a line with intervals for each solver, in each panel."""

import math
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import offset_copy

from sparsebench.report.drawings.drawing import Drawing, fitted, literal, panel_width
from sparsebench.report.drawings.page_style import PageStyle
from sparsebench.report.drawings.solver_style import MARKERS
from sparsebench.report.drawings.ticks import set_ticks

_DASHES = (
    *("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (8, 2))),
    *((0, (4, 1, 1, 1, 1, 1)), (0, (2, 2)), (0, (7, 1.2, 2.5, 1.2))),
)
_FILLS = ("full", "none", "left", "bottom", "right", "top")
# More bands than this would blend into grey and hide the lines, so they become bars.
_MAX_BANDS = 2
_MAX_MARKERS = 14


class Key(TypedDict):
    """An entry of the legend."""

    solver: str
    label: str
    color: str
    marker: str
    # The value of the `lines` axis, by name, and its place among that axis's values.
    at: dict[str, Any]
    variant: int
    # Tells apart the lines that share a colour.
    dash: int
    highlighted: bool


def reference_key(name: str, label: str) -> Key:
    """The legend's entry for a line that is no solver's, such as a bound."""
    return Key(
        solver=name,
        label=label,
        color="#555555",
        marker="",
        at={},
        variant=0,
        dash=1,
        highlighted=False,
    )


class Line(TypedDict):
    key: int
    x: list[Any]
    y: list[Any]
    low: list[Any]
    high: list[Any]
    trials: list[int]


class Panel(TypedDict):
    title: str
    at: dict[str, Any]
    lines: list[Line]
    # The points that no other beats in both x and y, as [x, y, key].
    front: list[list[Any]]


@dataclass(frozen=True, kw_only=True)
class Lines(Drawing):
    keys: list[Key]
    panels: list[Panel]
    # The columns that x and y come from, and their headings.
    x: str
    y: str
    x_label: str
    y_label: str
    log_x: bool
    log_y: bool
    share_y: bool
    y_range: list[float] | None
    # The values of x in order, if they are words.
    categories: list[str]
    # The lines are curves, on which markers only name the solver.
    dense: bool
    columns: int | None

    def numbers(self) -> pd.DataFrame:
        rows = []
        for panel in self.panels:
            for line in panel["lines"]:
                key = self.keys[line["key"]]
                place = {"solver": key["solver"], "label": key["label"], **panel["at"], **key["at"]}
                values = zip(
                    line["x"], line["y"], line["low"], line["high"], line["trials"], strict=True
                )
                names = (self.x, self.y, "low", "high", "trials")
                rows += [place | dict(zip(names, point, strict=True)) for point in values]
        return pd.DataFrame(rows, columns=None if rows else ["solver", self.x, self.y])

    def _has_bands(self, page: PageStyle) -> bool:
        return not page.grey and all(len(p["lines"]) <= _MAX_BANDS for p in self.panels)

    def _stands_aside(self, line: Line) -> bool:
        """Whether it has a bar at every point, which would hide those of other lines."""
        return not self.dense and len(line["x"]) <= _MAX_MARKERS and line["low"] != line["high"]

    def caption_in(self, page: PageStyle) -> str:
        shared = [line for p in self.panels if len(p["lines"]) > 1 for line in p["lines"]]
        shifted = not self._has_bands(page) and any(map(self._stands_aside, shared))
        return self.caption + " Bars stand slightly beside their points." * shifted

    def _looks(self, page: PageStyle) -> list[dict[str, Any]]:
        markers: dict[str, str] = {}
        for key in self.keys:
            # Without colour, two solvers must not share a marker.
            free = [m for m in (key["marker"], *MARKERS) if m not in markers.values()]
            swapped = page.grey and key["marker"] and free
            markers.setdefault(key["solver"], free[0] if swapped else key["marker"])
        one_variant = not any(key["variant"] for key in self.keys)
        looks = []
        for number, key in enumerate(self.keys):
            dash, fill = key["dash"], key["variant"]
            if page.grey:
                dash, fill = (number, number % 2) if one_variant else (number, fill)
            looks.append(
                {
                    "label": literal(key["label"]),
                    "color": key["color"],
                    "marker": markers[key["solver"]],
                    "linestyle": _DASHES[dash % len(_DASHES)],
                    "fillstyle": _FILLS[fill % len(_FILLS)],
                    "linewidth": page.line_width * (1.5 if key["highlighted"] else 1),
                    "zorder": 3 if key["highlighted"] else 2,
                }
            )
        return looks

    def _draw(self, page: PageStyle) -> Figure:
        looks = self._looks(page)
        drawn = sorted({line["key"] for panel in self.panels for line in panel["lines"]})
        legend = [(Line2D([], [], **looks[n]), self.keys[n]["label"]) for n in drawn]
        count = len(self.panels)
        figure, grid, columns = self.panel_grid(
            page, count, legend, columns=self.columns, aspect=0.68, share_y=self.share_y
        )
        room = panel_width(figure, columns, page)
        bands = self._has_bands(page)
        for number, (axes, panel) in enumerate(zip(grid, self.panels, strict=True)):
            if not panel["lines"]:
                axes.text(0.5, 0.5, "No values", ha="center", transform=axes.transAxes)
            for place, line in enumerate(panel["lines"]):
                self._plot(axes, line, looks[line["key"]], place, len(panel["lines"]), bands, room)
            if panel["front"]:
                _mark_front(axes, panel["front"], looks)
            axes.grid(True)
            axes.set_title(fitted(panel["title"], room, page))
            if number + columns >= count:
                axes.set_xlabel(fitted(self.x_label, room, page))
            if number % columns == 0:
                axes.set_ylabel(fitted(self.y_label, max(0.7 * room, page.font_size / 6), page))
        # After the bars, whose extent Matplotlib 3.9 misjudges on a log scale.
        for axes in (axes for axes in grid if axes.lines):
            axes.set_xscale("log" if self.log_x and not self.categories else "linear")
            axes.set_yscale("log" if self.log_y else "linear")
        for axes in grid:
            axes.autoscale_view()
            if self.y_range:
                axes.set_ylim(self.y_range[0], self.y_range[-1])
        self._set_ticks(grid, page, room)
        return figure

    def _set_ticks(self, grid: list[Axes], page: PageStyle, room: float) -> None:
        set_ticks([axes.yaxis for axes in grid], page.font_size)
        if not self.categories:
            xs = (x for panel in self.panels for line in panel["lines"] for x in line["x"])
            integers = all(isinstance(x, int) for x in xs)
            set_ticks([axes.xaxis for axes in grid], page.font_size, integers)
            return
        names = [literal(name) for name in self.categories]
        crowded = len(names) * max(map(len, names)) * 0.7 * page.font_size / 72 > room
        slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if crowded else {}
        for axes in grid:
            axes.set_xticks(range(len(names)), names, **slant)

    def _plot(
        self,
        axes: Axes,
        line: Line,
        look: dict[str, Any],
        place: int,
        count: int,
        bands: bool,
        room: float,
    ) -> None:
        positions = [self.categories.index(x) for x in line["x"]] if self.categories else line["x"]
        x, y, low, high = np.array([positions, line["y"], line["low"], line["high"]], float)
        stride = max(len(x) // 7, 1) if self.dense else math.ceil(len(x) / _MAX_MARKERS)
        # Staggered, so that the markers of coinciding lines stay visible.
        first = place * stride // count
        marked = np.s_[first::stride]
        axes.plot(x, y, markevery=(first, stride), **look)
        if bands and len(x) > 1:
            axes.fill_between(x, low, high, color=look["color"], alpha=0.14, linewidth=0)
            return
        thin = 0.55 * look["linewidth"]
        bars = axes.vlines(
            x[marked], low[marked], high[marked], color=look["color"], linewidth=thin
        )
        if self._stands_aside(line):
            # Only the bars move, since a shifted curve would misplace a steep transition.
            step = min(room * 72 / len(x) / 4 / count, 1.3)
            shift = step * (place - (count - 1) / 2)
            aside = offset_copy(axes.transData, axes.figure, shift, units="points")  # type: ignore[arg-type]
            bars.set_transform(aside)


def _mark_front(axes: Axes, front: list[list[Any]], looks: list[dict[str, Any]]) -> None:
    for line in axes.lines:
        line.set(alpha=0.55, linewidth=0.5, markersize=0.8 * line.get_markersize(), markevery=1)
    size, end = 2 * axes.lines[0].get_markersize(), axes.dataLim.x1
    x, y, _ = zip(*front, strict=True)
    axes.step([*x, end], [*y, y[-1]], where="post", color="#BBBBBB", linewidth=2.5, zorder=1)
    for across, error, key in front:
        (mark,) = axes.plot(across, error, color=looks[key]["color"], markersize=size)
        mark.set(marker=looks[key]["marker"], markeredgecolor="white", markeredgewidth=0.5)
