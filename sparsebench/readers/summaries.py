"""Rows that summarise a table's other rows, such as a last one that is labelled Total."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from sparsebench.core.result import Array
from sparsebench.readers.cells import parse_number
from sparsebench.readers.notices import decided, some_of
from sparsebench.readers.table import Table

_DEVIATIONS = (np.nanstd, partial(np.nanstd, ddof=1))
_TOTALS = (
    r"(?:sub|zwischen|gesamt)?-?(?:totals?|sums?|summe)|gesamt|totale|totaal|suma|somme|all|overall"
)
_STATISTICS: dict[str, tuple[Callable[..., Any], ...]] = {
    rf"{_TOTALS}|σ|∑|合计|合計|итого": (np.nansum, np.nanmean),
    r"means?|averages?|avg|mittelwert|moyenne": (np.nanmean,),
    r"median": (np.nanmedian,),
    r"sd|std|st[. ]*d?[. ]*dev|standard deviation": _DEVIATIONS,
    r"var|variance": (np.nanvar, partial(np.nanvar, ddof=1)),
    r"min|minimum": (np.nanmin,),
    r"max|maximum": (np.nanmax,),
    r"count|n": (lambda values, axis: np.isfinite(values).sum(axis),),
}
# The label may follow an index, a margin, or a word such as "Grand".
_LABEL = re.compile(
    r'[\s,;|"\d*]*+(?=[^-.])(?:[^\W\d]+[ _])?(?:'
    + "|".join(f"({s})" for s in _STATISTICS)
    + r")(?!\w)",
    re.I,
)
_COLUMNS_CHECKED = 12


def drop_summaries(table: Table) -> None:
    """A row is left out only if its label names a statistic, and its numbers are that statistic.

    The choice is the same whichever columns are read, so that A and y keep the same rows.
    """
    starts = list(table.beginnings())
    labels = {place: match for place, start in enumerate(starts) if (match := _LABEL.match(start))}
    statistics = {p: list(_STATISTICS.values())[(m.lastindex or 1) - 1] for p, m in labels.items()}
    if len(starts) > 2 and re.match(r"[,;\t]", starts[-1]) and not re.match(r"[,;\t]", starts[-2]):
        statistics.setdefault(len(starts) - 1, (np.nansum,))
    # Only a total stands amid the rows. Max, or N, is there a row's own name.
    last = next((place for place in reversed(range(len(starts))) if place not in statistics), 0)
    statistics = {
        p: s if p > last else s[:1] for p, s in statistics.items() if p > last or np.nansum in s
    }
    if not statistics or len(statistics) > max(len(_STATISTICS), len(starts) / 3):
        return
    columns = [c for c, cell in enumerate(table.first_row()) if parse_number(cell) is not None]
    if not columns or len(starts) - len(statistics) < 2:
        return
    values = np.array([_reals(row) for row in table.cells(columns[-_COLUMNS_CHECKED:])])
    is_data = ~np.isin(np.arange(len(values)), list(statistics))
    found, previous = [], 0
    for place, functions in sorted(statistics.items()):
        # A subtotal covers the rows since the last one.
        parts = values[is_data], values[previous:place]
        if any(_summarises(values[place], part, functions) for part in parts if len(part)):
            found.append(place)
        elif place == len(starts) - 1 and place in labels:
            decided(f"kept row {table.rows[place]}, whose numbers do not fit its label")
        previous = place + 1
    if found:
        names = [f"{table.rows[p]} ({starts[p].strip()[:20]!r})" for p in found]
        decided(f"left out row {some_of(names)}, which summarises the others")
        table.drop(set(found))


def _reals(cells: Sequence[str]) -> list[float]:
    numbers = map(parse_number, cells)
    return [np.nan if number is None else number.real for number in numbers]


def _summarises(row: Array, others: Array, functions: Sequence[Callable[..., Any]]) -> bool:
    """Within the rounding of the row, and of the numbers that went into it."""
    filled = np.isfinite(row) & (np.isfinite(others).sum(axis=0) >= min(2, len(others)))
    row, others = row[filled], np.where(np.isfinite(others), others, np.nan)[:, filled]
    if not row.size or (len(others) < 2 and np.nansum not in functions):
        return False
    fits = np.zeros(len(row), bool)
    with np.errstate(all="ignore"):
        digits = [next((d for d in range(12) if round(v, d) == v), 12) for v in row.tolist()]
        unit = 10.0 ** -max(digits)
        for function in functions:
            terms = np.sqrt(len(others)) if function is np.nansum and unit < 1 else 0.5
            rounding = np.minimum(unit * terms, 0.05 * abs(row) if unit == 1 else np.inf)
            error = abs(function(others, axis=0) - row)
            fits |= error <= rounding + 1e-5 * np.nanmax(abs(others), axis=0) + 1e-5 * abs(row)
    # A total may leave out a column such as a year, or an index.
    return bool(
        fits.mean() >= 0.5 and row[fits].any()
        if np.nansum in functions
        else fits[len(fits) > 2 :].all()
    )
