"""What a figure is drawn for: the screen, a journal's page or a slide."""

import io
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import matplotlib
from matplotlib.figure import Figure

from sparsebench.core.options.validation import Count, Positive, build
from sparsebench.util.messages import unknown


@dataclass(frozen=True)
class PageStyle:
    """A value of `figure_style`. Lengths are in inches, and type is in points."""

    # Without these, the figure takes the room that its panels need.
    width: Positive | None = None
    height: Positive | None = None
    font_size: Positive = 9
    # Both defaults come with Matplotlib, so a figure looks the same on every machine.
    font: str = "DejaVu Sans"
    line_width: Positive = 1.3
    legend: Literal["right", "below", "inside", "none"] = "right"
    # Give each solver its own dashes, so that lines stay distinct without colour.
    grey: bool = False
    # Where the title and the caption go: into the figure, or into a LaTeX snippet.
    caption: Literal["figure", "tex"] = "figure"
    # The snippet's float spans both columns of the page.
    wide: bool = False
    dpi: Count = 170

    def settings(self) -> dict[Any, Any]:
        """Matplotlib's settings for this style."""
        size, thin = self.font_size, 0.6 * self.line_width
        small = size if self.caption == "tex" else size - 1
        return {
            "font.size": size,
            "font.family": list(dict.fromkeys([self.font, "DejaVu Sans"])),
            "mathtext.fontset": "dejavusans" if self.font == "DejaVu Sans" else "stix",
            "text.usetex": False,
            "axes.titlesize": size,
            "axes.titlepad": size / 2,
            "axes.labelpad": size / 3,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.axisbelow": True,
            "axes.linewidth": thin,
            **{f"{axis}tick.major.width": thin for axis in "xy"},
            **{f"{axis}tick.major.pad": size / 3 for axis in "xy"},
            "grid.color": "#E4E4E4",
            "grid.linewidth": 0.75 * thin,
            "legend.fontsize": small,
            "legend.frameon": False,
            "legend.handlelength": 2.8,
            "legend.handletextpad": 0.5,
            "legend.columnspacing": 1.2,
            "lines.linewidth": self.line_width,
            "lines.markersize": size / 2,
            "lines.markeredgewidth": thin,
            # TrueType, since publishers refuse Type 3 fonts.
            "pdf.fonttype": 42,
            "ps.fonttype": 42,
            "savefig.dpi": self.dpi,
            "savefig.bbox": "standard",
        }


# At four bytes each, these take 2 GB.
_MAX_PIXELS = 500_000_000
_PRINT = PageStyle(legend="below", grey=True, caption="tex")
_JOURNAL = replace(_PRINT, font="STIXGeneral", font_size=8, line_width=0.9, dpi=300)
MEDIA = {
    "screen": PageStyle(),
    "ieee": replace(_JOURNAL, width=3.5),
    "ieee_wide": replace(_JOURNAL, width=7.16, wide=True),
    "siam": replace(_JOURNAL, width=5.125, font_size=9),
    "slides": replace(_PRINT, width=10, font_size=16, line_width=2.4),
}


def page_style_for(style: str | Mapping[str, Any]) -> PageStyle:
    """The style with this name, or a mapping's changes to the style that `base` names."""
    changes = dict(style) if isinstance(style, Mapping) else {"base": style}
    base = changes.pop("base", "screen")
    if not isinstance(base, str) or base not in MEDIA:
        raise ValueError(unknown("figure_style", base, MEDIA))
    page = build(PageStyle, asdict(MEDIA[base]) | changes, "figure_style.")
    for side in ("width", "height"):
        if (inches := getattr(page, side)) and not 1 <= inches <= 60:
            raise ValueError(f"figure_style.{side} is in inches, from 1 to 60, not {inches:g}")
    # A figure that chooses its own size has about this one, or more.
    sides = (page.height or 0.6 * (page.width or 6)) * page.dpi, (page.width or 6) * page.dpi
    if sides[0] * sides[1] > _MAX_PIXELS:
        raise ValueError(
            f"figure_style.dpi={page.dpi} is above the limit of {_MAX_PIXELS:,} pixels in a "
            "picture; journals ask for 300 to 1200, and the PDF is sharp at any size"
        )
    return page


class StyledFigure(Figure):
    """A figure that keeps its page style's settings, whoever draws or saves it later."""

    settings: dict[Any, Any]

    def draw(self, renderer: Any) -> None:
        with matplotlib.rc_context(self.settings):
            super().draw(renderer)

    def savefig(self, *args: Any, **options: Any) -> None:
        with matplotlib.rc_context(self.settings):
            super().savefig(*args, **options)

    def _repr_png_(self) -> bytes:
        """Notebooks show it without pyplot."""
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=150)
        return file.getvalue()
