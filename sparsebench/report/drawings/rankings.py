"""Rankings: a point and its interval for each solver, the best at the top."""

import math
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sparsebench.report.drawings.drawing import Drawing, fitted, literal
from sparsebench.report.drawings.page_style import PageStyle
from sparsebench.report.drawings.ticks import set_ticks

_INK, _HIGHLIGHT = "#0072B2", "#D55E00"


class Board(TypedDict):
    title: str
    # Boards with the same problem share a scale.
    problem: str
    x_label: str
    # Each has a solver, label, rank, tied, value, low, high, work, seconds and highlighted.
    rows: list[dict[str, Any]]
    # The value of each dashed reference line, by its label.
    references: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class Rankings(Drawing):
    boards: list[Board]

    def numbers(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"ranking": board["title"], "measure": board["x_label"], **row}
            for board in self.boards
            for row in board["rows"]
        )

    def _draw(self, page: PageStyle) -> Figure:
        em, count = page.font_size / 72, len(self.boards)
        problems = [board["problem"] for board in self.boards]
        paired = all(problems.count(problem) == 2 for problem in problems)
        columns = 2 if paired and (page.width or math.inf) > 44 * em else 1
        sizes = [len(board["rows"]) for board in self.boards]
        heights = [max(sizes[start : start + columns]) for start in range(0, count, columns)]
        figure = self.frame(page, 36 * em * columns, sum(1.3 * h + 5.5 for h in heights) * em)
        # With no legend at its right, the last tick's label needs room at the page's edge.
        figure.set_layout_engine("constrained", w_pad=em)
        grid = figure.subplots(len(heights), columns, squeeze=False, height_ratios=heights).ravel()
        room = figure.get_figwidth() / columns
        for number, (axes, board) in enumerate(zip(grid, self.boards, strict=True)):
            _plot(axes, board)
            axes.set_ylim(heights[number // columns] - 0.5, -0.5)
            axes.set_title(fitted(board["title"], 0.62 * room, page), loc="left")
            axes.set_xlabel(fitted(board["x_label"], 0.62 * room, page))
        for problem in set(problems):
            own = [axes for axes, name in zip(grid, problems, strict=True) if name == problem]
            ends = np.array([axes.get_xlim() for axes in own])
            for axes in own:
                axes.set_xlim(ends.min(), ends.max())
        set_ticks([axes.xaxis for axes in grid], page.font_size)
        return figure


def _plot(axes: Axes, board: Board) -> None:
    rows = board["rows"]
    ranks = list(dict.fromkeys(row["rank"] for row in rows))
    for place, row in enumerate(rows):
        value, low, high = np.array([row["value"], row["low"], row["high"]], float)
        color, marker = (_HIGHLIGHT, "D") if row["highlighted"] else (_INK, "o")
        axes.plot([low, high], [place, place], color=color)
        axes.plot(value, place, color=color, marker=marker)
        # Tied solvers share a stripe.
        if ranks.index(row["rank"]) % 2 == 0:
            axes.axhspan(place - 0.5, place + 0.5, color="#F0F0F0", linewidth=0, zorder=0)
    for label, value in board["references"].items():
        axes.axvline(value, color="#555555", linestyle="--")
        # A reference is better than any solver, so the margin on its left is free.
        axes.margins(x=0.1)
        upright = {"transform": axes.get_xaxis_transform(), "rotation": 90, "ha": "right"}
        axes.text(value, 0.03, literal(label), upright, va="bottom")
    names = [literal(f"{row['label']}  {row['rank']}{'=' * row['tied']}") for row in rows]
    axes.set_yticks(range(len(rows)), names)
    for text, row in zip(axes.get_yticklabels(), rows, strict=True):
        if row["highlighted"]:
            text.set(color=_HIGHLIGHT, fontweight="bold")
    axes.tick_params(axis="y", length=0)
    axes.grid(True, axis="x")
