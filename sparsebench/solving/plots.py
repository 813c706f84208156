"""The pictures of a path and of a cross-validation, as glmnet draws them."""

from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sparsebench.core.result import Array

if TYPE_CHECKING:
    from sparsebench.solving.cross_validation import CrossValidation
    from sparsebench.solving.path import Path

# The least distance between two names, as a fraction of the height of the axes.
_LINE_HEIGHT = 0.045
_TOP_TICKS = 8


def plot_path(path: "Path", ax: Axes | None, labels: int) -> Axes:
    ax, xs = _new_axes() if ax is None else ax, path.xs
    if xs.ndim > 2 and (path.intercepts is None or path.intercepts.ndim == 1):
        xs = xs.reshape(len(xs), -1)  # an image
    is_signed = xs.ndim == 2 and xs.dtype.kind == "f"
    values = xs if is_signed else np.linalg.norm(xs.reshape(*xs.shape[:2], -1), axis=2)
    used = np.flatnonzero(values.any(axis=0))
    # The columns that enter first are named, whatever their units.
    used = used[np.lexsort((-abs(values[-1, used]), (values[:, used] != 0).argmax(axis=0)))]
    named, others = used[:labels], used[labels:]
    ax.axhline(0, color="black", linewidth=0.6)
    if len(others):
        ax.plot(path.lams, values[:, others], color="0.82", linewidth=0.7)
    lines = [
        ax.plot(path.lams, values[:, j], label=str(j if path.names is None else path.names[j]))[0]
        for j in named
    ]
    _falling_lam(ax, path.lams)
    ax.margins(x=0)
    ax.set_ylabel("Coefficient" if is_signed else "Norm of the coefficient")
    _count_nonzeros(ax, path.lams, np.count_nonzero(values, axis=1))
    _name_lines(ax, lines, values[-1, named])
    return ax


def plot_errors(found: "CrossValidation", ax: Axes | None) -> Axes:
    ax, values, errors = _new_axes() if ax is None else ax, found.values, found.errors
    bars = np.nan_to_num(found.standard_errors)
    ax.errorbar(
        values, errors, bars, fmt="o", markersize=3, color="C3", ecolor="0.75", elinewidth=0.8
    )
    best = int(errors.argmin())
    close = int(np.argmax(errors <= errors[best] + bars[best]))
    name = "λ" if found.k is None else "k"
    for place, label, style in ((best, "Least error", "--"), (close, "One standard error", ":")):
        label = f"{label}: {name} = {values[place]:.4g}"
        ax.axvline(values[place], color="0.2", linestyle=style, linewidth=1, label=label)
    if found.k is None:
        _falling_lam(ax, values)
        if found.nonzeros is not None:
            _count_nonzeros(ax, values, found.nonzeros)
    else:
        ax.set_xlabel("k")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if errors.max() > 30 * errors.min() > 0:
        ax.set_yscale("log")
    ax.set_ylabel("Mean squared error on held-out rows")
    ax.legend(framealpha=1)
    return ax


def _new_axes() -> Axes:
    return plt.subplots(layout="constrained")[1]


def _falling_lam(ax: Axes, lams: Array) -> None:
    """A logarithmic axis from the sparsest answer to the densest, with room for a lam of 0."""
    if lams.all():
        ax.set_xscale("log")
    elif lams.any():
        ax.set_xscale("symlog", linthresh=lams[lams > 0].min())
    ax.xaxis.set_inverted(True)
    ax.set_xlabel("λ")


def _count_nonzeros(ax: Axes, lams: Array, counts: Array) -> None:
    places = np.unique(np.linspace(0, len(lams) - 1, _TOP_TICKS).round().astype(int))
    if ax.get_xscale() == "symlog":  # above which a secondary axis is linear
        scale, ends = ax.xaxis.get_transform().transform, np.sort(ax.get_xlim())
        lams = np.interp(scale(lams), scale(ends), ends)
    top = ax.secondary_xaxis("top")
    top.set_xticks(lams[places], [f"{count:.0f}" for count in counts[places]])
    top.tick_params(which="minor", top=False, labeltop=False)
    top.set_xlabel("Nonzero coefficients")


def _name_lines(ax: Axes, lines: list[Any], ends: Array) -> None:
    """Put each name beside the end of its line, moved as little as keeps the names apart."""
    from scipy.optimize import isotonic_regression

    if not lines:
        return
    (low, high), order = ax.get_ylim(), np.argsort(ends)
    gaps = min(_LINE_HEIGHT, 1 / len(lines)) * np.arange(len(lines))
    wanted = (ends[order] - low) / (high - low)
    heights = np.clip(isotonic_regression(wanted - gaps).x, 0, 1 - gaps[-1]) + gaps
    for place, end, height in zip(order, wanted, heights, strict=True):
        colour = lines[place].get_color()
        ax.annotate(
            lines[place].get_label(),
            (1, end),
            (1.04, height),
            xycoords="axes fraction",
            arrowprops={"arrowstyle": "-", "color": colour, "linewidth": 0.6, "relpos": (0, 0.5)},
            color=colour,
            fontsize="small",
            va="center",
            parse_math=False,
        )
