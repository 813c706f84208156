"""Ticks that never collide, and that are decimals wherever those are short."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, NullFormatter, NullLocator

from sparsebench.core.result import Array


def _decimal(value: float) -> str:
    return f"{value:z.10g}".replace("-", "−")


def _power(value: float) -> str:
    digits, exponent = f"{value:.3e}".split("e")
    factor = "" if float(digits) == 1 else f"{float(digits):g}{{\\times}}"
    return f"$\\mathdefault{{{factor}10^{{{int(exponent)}}}}}$"


def _letters(label: str) -> float:
    """A label's length, in digits."""
    if not label.startswith("$"):
        return len(label)
    return 7.5 if "times" in label else 4.2


class _Fitting(Locator):
    """The densest round ticks whose labels have room, at the size that the axis has by then."""

    def __init__(self, spell: Callable[[float], str], size: float, integer: bool) -> None:
        self.spell, self.size, self.integer = spell, size, integer

    def _candidates(self, low: float, high: float, log: bool) -> Iterator[Array]:
        if log and high > 5 * low:  # a narrower range may hold only one of 1, 2 and 5
            exponents = np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
            if high < 300 * low:
                yield from (np.outer(10.0**exponents, m).ravel() for m in ([1, 2, 5], [1, 3]))
            yield from (10.0 ** exponents[exponents % n == 0] for n in (1, 2, 3, 4, 5, 10, 50, 100))
        else:
            for bins in (8, 6, 4, 3, 2, 1):
                even = MaxNLocator(bins, steps=[1, 2, 5, 10], integer=self.integer)
                yield np.asarray(even.tick_values(low, high))

    def __call__(self) -> Any:
        axis: Any = self.axis
        (low, high), log = sorted(axis.get_view_interval()), axis.get_scale() == "log"
        across, box = axis.axis_name == "x", axis.axes.bbox
        points = (box.width if across else box.height) * 72 / axis.axes.figure.dpi
        scale: Any = np.log if log else np.asarray
        previous = np.array([low, high])
        for ticks in self._candidates(low, high, log):
            ticks = ticks[(ticks >= low - 1e-9 * abs(low)) & (ticks <= high + 1e-9 * abs(high))]
            if len(ticks) < 2:
                break
            gaps = np.diff(scale(ticks)) / (scale(high) - scale(low)) * points
            widths = np.array([0.62 * _letters(self.spell(tick)) for tick in ticks])
            needed = (widths[1:] + widths[:-1]) / 2 + 0.7 if across else 1.7
            if len(ticks) <= 9 and (gaps >= needed * self.size).all():
                return ticks
            previous = ticks
        return previous[[0, -1]]

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        if self.axis.get_scale() == "log":  # type: ignore[union-attr]
            low = v0 if v0 > 0 else self.axis.get_minpos()  # type: ignore[union-attr]
            return (low, v1) if low < v1 else (low / 2, low * 2)
        return super().nonsingular(v0, v1)


def set_ticks(axes: Sequence[Axis], size: float, integer: bool = False) -> None:
    """Call it on the x or the y axes of all panels, once they have their data."""
    for axis in axes:
        log, (low, high) = axis.get_scale() == "log", axis.get_view_interval()
        spell = _power if log and not (low > 1e-4 and high < 5e4) else _decimal
        axis.set_major_locator(_Fitting(spell, size, integer))
        axis.set_major_formatter(FuncFormatter(lambda value, _, spell=spell: spell(value)))
        axis.set_minor_formatter(NullFormatter())
        if log and high > 1e4 * low:
            axis.set_minor_locator(NullLocator())
