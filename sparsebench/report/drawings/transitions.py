"""Phase transitions: success over (m/n, k/m), with a fitted curve and the theory's."""

from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sparsebench.core.result import Array
from sparsebench.report.drawings.drawing import Drawing, fitted, literal, panel_width
from sparsebench.report.drawings.page_style import PageStyle
from sparsebench.report.drawings.ticks import set_ticks

# Pale, so that the curves show on it; and not white, which is where nothing ran.
_SHADES = LinearSegmentedColormap.from_list("success", ["#F2F2F2", "#E3BC3F"])
_THEORY: dict[str, Any] = {"linestyle": "--", "color": "#B2182B"}
_FIT: dict[str, Any] = {"color": "black", "marker": "o"}


class Transition(TypedDict):
    title: str
    at: dict[str, Any]
    # The success rate for each rho, at each delta.
    deltas: list[float]
    rhos: list[float]
    rates: list[list[Any]]
    # [delta, rho, low, high] of each fitted point.
    fit: list[list[Any]]


@dataclass(frozen=True, kw_only=True)
class Transitions(Drawing):
    panels: list[Transition]
    # [delta, rho] along the Donoho–Tanner curve.
    theory: list[list[float]]
    x_label: str
    y_label: str
    rate_label: str

    def numbers(self) -> pd.DataFrame:
        rows = []
        for panel in self.panels:
            rows += [
                {"series": "rate", **panel["at"], "delta": delta, "rho": rho, "success_rate": rate}
                for rho, rates in zip(panel["rhos"], panel["rates"], strict=True)
                for delta, rate in zip(panel["deltas"], rates, strict=True)
            ]
            rows += [
                {"series": "fit", **panel["at"], "delta": d, "rho": r, "low": low, "high": high}
                for d, r, low, high in panel["fit"]
            ]
        rows += [{"series": "theory", "delta": delta, "rho": rho} for delta, rho in self.theory]
        return pd.DataFrame(rows)

    def _draw(self, page: PageStyle) -> Figure:
        legend = [
            (Line2D([], [], **_FIT), "Fitted 50% curve"),
            (Line2D([], [], **_THEORY), "Donoho–Tanner ℓ1"),
        ]
        figure, grid, columns = self.panel_grid(page, len(self.panels), legend, aspect=0.85)
        room = 0.85 * panel_width(figure, columns, page)
        for number, (axes, panel) in enumerate(zip(grid, self.panels, strict=True)):
            x, y = _edges(np.array(panel["deltas"])), _edges(np.array(panel["rhos"]))
            rates = np.array(panel["rates"], float)
            shading = axes.pcolormesh(x, y, rates, cmap=_SHADES, clim=(0, 1), rasterized=True)
            axes.plot(*np.array(self.theory).T, **_THEORY)
            delta, rho, low, high = np.array(panel["fit"], float).T
            axes.plot(delta, rho, markersize=page.font_size / 3, **_FIT)
            axes.vlines(delta, np.nan_to_num(low), np.nan_to_num(high, nan=1), color="black")
            axes.set(xlim=(0, 1), ylim=(0, 1), title=fitted(panel["title"], room, page))
            if number + columns >= len(grid):
                axes.set_xlabel(fitted(self.x_label, room, page))
            if number % columns == 0:
                axes.set_ylabel(literal(self.y_label))
        set_ticks([axis for axes in grid for axis in (axes.xaxis, axes.yaxis)], page.font_size)
        aspect = 25 * -(-len(grid) // columns)
        figure.colorbar(shading, ax=grid, label=literal(self.rate_label), aspect=aspect, pad=0.02)
        return figure


def _edges(centres: Array) -> Array:
    halves = np.diff(centres) / 2 if len(centres) > 1 else np.array([0.025])
    return np.concatenate(
        [centres[:1] - halves[0], centres + np.append(halves, halves[-1])[: len(centres)]]
    )
