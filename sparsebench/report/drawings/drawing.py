"""What all drawings share: a title and caption, a frame of panels, and a legend."""

import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from sparsebench.report.drawings.page_style import PageStyle, StyledFigure

# The width of an average letter, as a fraction of the type size.
_LETTER = {"STIXGeneral": 0.47}
_WIDE_LETTER = 0.56


def literal(text: str) -> str:
    """Keep matplotlib from reading a user's dollar signs as mathematics."""
    return text.replace("$", r"\$")


def listed(values: ArrayLike) -> list[Any]:
    """Numbers as JSON holds them: None stands for those that are not finite."""
    array = np.asarray(values, float)
    return np.where(np.isfinite(array), array.astype(object), None).tolist()  # type: ignore[call-overload]


def letter_width(page: PageStyle) -> float:
    """In inches."""
    return _LETTER.get(page.font, _WIDE_LETTER) * page.font_size / 72


def fitted(text: str, inches: float, page: PageStyle) -> str:
    """The text, broken into lines of about this length."""
    letters = max(int(inches / letter_width(page)), 8)
    lines = (textwrap.fill(line, letters, break_on_hyphens=False) for line in text.split("\n"))
    return literal("\n".join(lines))


@dataclass(frozen=True, kw_only=True)
class Drawing(ABC):
    """Its fields hold only what JSON can."""

    title: str
    caption: str
    # The settings that would make the caption long. The page and the LaTeX snippet give them.
    details: list[str]

    @abstractmethod
    def numbers(self) -> pd.DataFrame:
        """What is plotted."""

    @abstractmethod
    def _draw(self, page: PageStyle) -> Figure: ...

    def caption_in(self, page: PageStyle) -> str:
        """The caption, with anything that only this page style needs."""
        return self.caption

    def draw(self, page: PageStyle) -> Figure:
        with matplotlib.rc_context(page.settings()):
            return self._draw(page)

    def frame(self, page: PageStyle, width: float, height: float) -> Figure:
        """A figure with this much room inside its title and caption, unless the style fixes it."""
        width, size = page.width or width, page.font_size
        heading = textwrap.wrap(self.title, int(width * 108 / size))
        lines = textwrap.wrap(self.caption_in(page), int(width * 158 / size))
        if page.caption == "tex":
            heading = lines = []
        height += (0.022 * len(heading) + 0.0145 * len(lines)) * size
        figure = StyledFigure((width, page.height or height), layout="constrained")
        figure.settings = page.settings()
        if heading:
            figure.suptitle(literal("\n".join(heading)), fontsize=size * 7 / 6, x=0.01, ha="left")
        if lines:
            text = literal("\n".join(lines))
            figure.supxlabel(text, fontsize=0.8 * size, x=0.01, ha="left", color="#333333")
        return figure

    def panel_grid(
        self,
        page: PageStyle,
        count: int,
        legend: Sequence[tuple[Artist, str]],
        *,
        columns: int | None = None,
        aspect: float = 0.8,
        share_y: bool = True,
    ) -> tuple[Figure, list[Axes], int]:
        """A figure with its legend, its panels in reading order, and the number of columns."""
        em = page.font_size / 72
        place = page.legend if legend else "none"
        # A caption in the figure takes the place below.
        place = "right" if place == "below" and page.caption == "figure" else place
        labels = [fitted(label, 36 * letter_width(page), page) for _, label in legend]
        longest = max((len(line) for text in labels for line in text.split("\n")), default=0)
        entry = 4.5 * em + longest * letter_width(page)
        beside = entry if place == "right" else 0

        columns = columns or (
            count if count <= 3 else 2 if count == 4 else 3 if count in (5, 6, 9) else 4
        )
        if page.width:
            columns = max(min(columns, int((page.width - beside) / (13.5 * em))), 1)
        width = page.width or (38 if count == 1 else 23 * columns + 3) * em + beside
        rows = math.ceil(count / columns)
        panel = (width - beside - 3 * em) / columns
        height = rows * (min(aspect * panel, (19 if page.width else 24) * em) + 1.5 * em) + 2 * em
        across = max(min(int(width / entry), len(labels)), 1) if place == "below" else 1
        down = math.ceil(len(labels) / across)
        legend_height = (1.5 * down + 1.1 * min("".join(labels).count("\n"), down) + 1) * em
        height = height + legend_height if place == "below" else max(height, legend_height + 4 * em)

        figure = self.frame(page, width, height)
        grid = list(figure.subplots(rows, columns, sharey=share_y, squeeze=False).ravel())
        for unused in grid[count:]:
            unused.remove()
        handles = [handle for handle, _ in legend]
        if place == "inside":
            grid[0].legend(handles, labels, frameon=True, edgecolor="none")
        elif place != "none":
            side: Any = "outside lower center" if place == "below" else "outside right center"
            figure.legend(handles, labels, loc=side, ncols=math.ceil(len(labels) / down))
        return figure, grid[:count], columns


def panel_width(figure: Figure, columns: int, page: PageStyle) -> float:
    """About how many inches a panel's title may take."""
    beside = 0.2 if page.legend == "right" and figure.legends else 0
    return (figure.get_figwidth() * (1 - beside) - 3 * page.font_size / 72) / columns
