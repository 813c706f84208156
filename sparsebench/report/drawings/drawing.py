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

from sparsebench.report.medium import Medium, StyledFigure

# The width of an average letter, as a share of the type size.
_LETTER = {"STIXGeneral": 0.47}
_WIDE_LETTER = 0.56


def literal(text: str) -> str:
    """Keep matplotlib from reading a user's dollar signs as mathematics."""
    return text.replace("$", r"\$")


def listed(values: ArrayLike) -> list[Any]:
    """Numbers as JSON holds them: None stands for those that are not finite."""
    array = np.asarray(values, float)
    return np.where(np.isfinite(array), array.astype(object), None).tolist()  # type: ignore[call-overload]


def letter_width(medium: Medium) -> float:
    """In inches."""
    return _LETTER.get(medium.font, _WIDE_LETTER) * medium.font_size / 72


def fitted(text: str, inches: float, medium: Medium) -> str:
    """The text, broken into lines of about this length."""
    letters = max(int(inches / letter_width(medium)), 8)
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
    def _draw(self, medium: Medium) -> Figure: ...

    def caption_in(self, medium: Medium) -> str:
        """The caption, with anything that only this medium's picture needs."""
        return self.caption

    def draw(self, medium: Medium) -> Figure:
        with matplotlib.rc_context(medium.settings()):
            return self._draw(medium)

    def frame(self, medium: Medium, width: float, height: float) -> Figure:
        """A figure with this much room inside its title and caption, unless the medium fixes it."""
        width, size = medium.width or width, medium.font_size
        heading = textwrap.wrap(self.title, int(width * 108 / size))
        lines = textwrap.wrap(self.caption_in(medium), int(width * 158 / size))
        if medium.caption == "tex":
            heading = lines = []
        height += (0.022 * len(heading) + 0.0145 * len(lines)) * size
        figure = StyledFigure((width, medium.height or height), layout="constrained")
        figure.settings = medium.settings()
        if heading:
            figure.suptitle(literal("\n".join(heading)), fontsize=size * 7 / 6, x=0.01, ha="left")
        if lines:
            text = literal("\n".join(lines))
            figure.supxlabel(text, fontsize=0.8 * size, x=0.01, ha="left", color="#333333")
        return figure

    def panel_grid(
        self,
        medium: Medium,
        count: int,
        legend: Sequence[tuple[Artist, str]],
        *,
        columns: int | None = None,
        aspect: float = 0.8,
        share_y: bool = True,
    ) -> tuple[Figure, list[Axes], int]:
        """A figure with its legend, its panels in reading order, and the number of columns."""
        em = medium.font_size / 72
        place = medium.legend if legend else "none"
        # A caption in the figure takes the place below.
        place = "right" if place == "below" and medium.caption == "figure" else place
        labels = [fitted(label, 36 * letter_width(medium), medium) for _, label in legend]
        longest = max((len(line) for text in labels for line in text.split("\n")), default=0)
        entry = 4.5 * em + longest * letter_width(medium)
        beside = entry if place == "right" else 0

        columns = columns or (
            count if count <= 3 else 2 if count == 4 else 3 if count in (5, 6, 9) else 4
        )
        if medium.width:
            columns = max(min(columns, int((medium.width - beside) / (13.5 * em))), 1)
        width = medium.width or (38 if count == 1 else 23 * columns + 3) * em + beside
        rows = math.ceil(count / columns)
        panel = (width - beside - 3 * em) / columns
        height = rows * (min(aspect * panel, (19 if medium.width else 24) * em) + 1.5 * em) + 2 * em
        across = max(min(int(width / entry), len(labels)), 1) if place == "below" else 1
        down = math.ceil(len(labels) / across)
        legend_height = (1.5 * down + 1.1 * min("".join(labels).count("\n"), down) + 1) * em
        height = height + legend_height if place == "below" else max(height, legend_height + 4 * em)

        figure = self.frame(medium, width, height)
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


def panel_width(figure: Figure, columns: int, medium: Medium) -> float:
    """About how many inches a panel's title may take."""
    beside = 0.2 if medium.legend == "right" and figure.legends else 0
    return (figure.get_figwidth() * (1 - beside) - 3 * medium.font_size / 72) / columns
