"""Grids of pictures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sparsebench.core.result import Array
from sparsebench.report.drawings.drawing import Drawing, fitted, letter_width, listed
from sparsebench.report.drawings.page_style import PageStyle


class Tile(TypedDict):
    # Whose picture it is, which picture, and the words above it.
    source: str
    name: str
    heading: str
    values: list[list[Any]]
    # A colour map, or "points" for a grid of points.
    colors: str
    limits: list[Any]
    # Whether its scale stands beside it.
    scale: bool


def tile(
    source: str,
    name: str,
    heading: str,
    picture: Array,
    colors: str,
    limits: Sequence[float | None],
    scale: bool = False,
) -> Tile:
    values = np.asarray(picture, float)
    # Six figures are more than an eye or a colour map can tell apart.
    largest = np.abs(values[np.isfinite(values)]).max(initial=1e-200)
    values = values.round(6 - math.ceil(math.log10(largest)))
    return Tile(
        source=source,
        name=name,
        heading=heading,
        values=listed(values),
        colors=colors,
        limits=list(limits),
        scale=scale,
    )


def wrapped(tiles: Sequence[Tile], across: int = 4) -> list[list[Tile | None]]:
    across = math.ceil(len(tiles) / math.ceil(len(tiles) / across)) if tiles else 1
    return [list(tiles[start : start + across]) for start in range(0, len(tiles), across)]


@dataclass(frozen=True, kw_only=True)
class Pictures(Drawing):
    rows: list[list[Tile | None]]
    # The words to the left of each row, if any.
    row_labels: list[str]

    def _tiles(self) -> list[Tile]:
        return [tile for row in self.rows for tile in row if tile]

    def numbers(self) -> pd.DataFrame:
        """A row for each row of pixels, and a column for each column."""
        frames = {
            (n, tile["source"], tile["name"]): pd.DataFrame(
                np.reshape(np.array(tile["values"], float), (len(tile["values"]), -1))
            )
            for n, tile in enumerate(self._tiles())
        }
        if not frames:
            return pd.DataFrame(columns=["source", "picture", "row"])
        return pd.concat(frames, names=["", "source", "picture", "row"]).droplevel(0).reset_index()

    def _draw(self, page: PageStyle) -> Figure:
        tiles, em = self._tiles(), page.font_size / 72
        columns = max(map(len, self.rows), default=1)
        words = [len(word) for label in self.row_labels for word in label.split()]
        longest = max((len(s) for label in self.row_labels for s in label.split("\n")), default=0)
        letters = max([min(longest, 17), *words])
        margin = (letters + 1) * letter_width(page) if letters else 0
        scales = max((sum(bool(t and t["scale"]) for t in row) for row in self.rows), default=0)
        spare = margin + (4 * scales + 1) * em
        width = page.width or max(11.5 * em * columns + spare, 38 * em)
        side = min(max(width - spare, width / 2) / columns, 16 * em)
        height = em
        for row in self.rows:
            shapes = [np.shape(tile["values"]) for tile in row if tile]
            headings = [fitted(tile["heading"], side, page) for tile in row if tile]
            height += side * min(max(shape[0] / shape[1] for shape in shapes), 2)
            height += 1.25 * em * max(len(text.splitlines()) for text in headings) + em / 2
        figure = self.frame(page, width, height + 2 * em * (not tiles))
        for down, row in enumerate(self.rows):
            for across, tile in enumerate(row):
                if tile is None and (across or not self.row_labels):
                    continue
                axes = figure.add_subplot(len(self.rows), columns, down * columns + across + 1)
                if tile is None:  # it only carries the row's label
                    axes.set(xticks=[], yticks=[], frame_on=False)
                else:
                    _show(axes, tile, 0.8 * page.font_size, side)
                    axes.set_title(fitted(tile["heading"], side, page), fontsize=_small(page))
                axes.tick_params(labelleft=across == 0 or not self.row_labels)
                if across == 0 and self.row_labels:
                    text = fitted(self.row_labels[down], margin, page)
                    axes.set_ylabel(text, rotation=0, ha="right", va="center", size=_small(page))
        return figure


def _small(page: PageStyle) -> float:
    return float(page.settings()["legend.fontsize"])


def _show(axes: Axes, tile: Tile, size: float, inches: float) -> None:
    picture = np.array(tile["values"], float)
    if tile["colors"] == "points":
        # Rows and columns are counted from the middle.
        y, x = np.indices(picture.shape) - np.array(picture.shape)[:, None, None] // 2
        area = (0.5 * 72 * inches / max(picture.shape)) ** 2
        axes.scatter(x, y, area / 6, "#BBBBBB", linewidths=0)
        axes.scatter(x[picture > 0], y[picture > 0], area, "black", linewidths=0)
        axes.set_aspect("equal")
        axes.invert_yaxis()
        axes.tick_params(labelsize=size)
        return
    low, high = tile["limits"]
    image = axes.imshow(picture, cmap=tile["colors"], vmin=low, vmax=high, interpolation="nearest")
    axes.set(xticks=[], yticks=[], frame_on=False)
    if tile["scale"]:
        # Automatic ticks change with the bar's length, so they can outgrow the room left for them.
        ticks = MaxNLocator(6, steps=[1, 2, 5, 10])
        bar = axes.figure.colorbar(image, axes.inset_axes((1.05, 0.05, 0.06, 0.9)), ticks=ticks)
        bar.ax.tick_params(labelsize=size)
