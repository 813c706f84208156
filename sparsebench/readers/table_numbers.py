"""From a table's cells to an array.

Whatever could be read in two ways is refused, with the key or the edit that settles it.
"""

import re
from collections.abc import Sequence

import numpy as np

from sparsebench.core.result import Array
from sparsebench.readers.cells import BOOLEANS, answers, is_word, parse_number
from sparsebench.readers.columns import data_columns
from sparsebench.readers.limits import check_array_size
from sparsebench.readers.notices import decided, some_of
from sparsebench.readers.summaries import drop_summaries
from sparsebench.readers.table import Table
from sparsebench.readers.text import HEADER_KEY, LOOK_AHEAD

_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def read_table(
    table: Table, name: str | None = None, without: str | None = None, header: bool | None = None
) -> Array:
    """The 2-D array of all the numbers but those of `without`, or of the columns that are named."""
    drop_summaries(table)
    if name is not None:
        columns = table.chosen(name)
    else:
        columns = data_columns(table, set(table.chosen(without)) if without else ())
        if without:
            decided(f"left out {without}, which is y{' or its weights' * ('+' in without)}")
    check_array_size((len(table.rows), len(columns)))
    stored = {column: table.stored(column) for column in columns}
    written = [column for column in columns if stored[column] is None]
    array = _parsed(table, written) if written else None
    if array is None or len(written) < len(columns):
        parsed = iter(() if array is None else array.T)
        array = np.array([next(parsed) if v is None else v for v in stored.values()]).T
        for row, place in np.argwhere(~np.isfinite(array))[:1]:
            raise _refusal(table, table.rows[row], columns[place], str(array[row, place]), columns)
    if header is None and not table.headings and _looks_like_header(array):
        decided(
            f"kept row {table.rows[0]} as numbers, though it looks like a header "
            f"(set {HEADER_KEY} to true or false)"
        )
    if name is None:
        _mention_sums(table, array, columns)
    return array


def _refusal(table: Table, row: int, column: int, cell: str, columns: Sequence[int]) -> ValueError:
    fault = f"holds {cell[:40]!r}, which is not a finite number" if cell else "is empty"
    hint = "; mend it, or choose columns with FILE:FIRST..LAST" * (len(columns) > 1)
    if row == table.rows[0] and not table.headings and len(columns) > 1:
        hint += f", or set {HEADER_KEY}=true if that row is a header"
    return ValueError(f"{table.place(row, column)} {fault}{hint}")


def _parsed(table: Table, columns: list[int]) -> Array:
    marks, rows, spellings = _DecimalMarks(table), [], _answer_spellings(table, columns)
    for row, cells in zip(table.rows, table.cells(columns, whole=True), strict=True):
        for place, spelling in spellings.items():
            cells[place] = spelling.get(cells[place].lower(), cells[place])
        rows.append(_row(table, row, columns, cells))
        marks.see(row, columns, cells)
    marks.check()
    return np.array(rows)


def _answer_spellings(table: Table, columns: list[int]) -> dict[int, dict[str, str]]:
    """For each place among the columns that holds yes and no, or the like, their digits."""
    first = table.first_row()
    places = [place for place, column in enumerate(columns) if is_word(first[column])]
    cells = zip(*table.cells([columns[place] for place in places]), strict=True) if places else ()
    pairs = {place: pair for place, s in zip(places, cells, strict=True) if (pair := answers(s))}
    for yes, no in dict.fromkeys(pairs.values()):
        named = [table.place(None, columns[p]) for p, pair in pairs.items() if pair == (yes, no)]
        decided(f"took {yes} and {no} for 1 and 0 in {some_of(named)}")
    return {place: {yes: "1", no: "0"} for place, (yes, no) in pairs.items()}


def _row(table: Table, row: int, columns: list[int], cells: list[str]) -> Array:
    try:
        values = np.array(cells, float)
        if np.isfinite(values).all() and "_" not in "".join(cells):
            return values
    except ValueError:
        pass
    numbers = [BOOLEANS.get(cell.lower(), parse_number(cell)) for cell in cells]
    for column, cell, number in zip(columns, cells, numbers, strict=True):
        if number is None or not np.isfinite(number):
            raise _refusal(table, row, column, cell, columns)
    if any(cell.lower() in BOOLEANS for cell in cells):
        decided("took true and false for 1 and 0")
    return np.array(numbers)


class _DecimalMarks:
    """Watches for a point or comma that might group thousands."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._first: dict[str, str] = {}
        self._certain = {table.usual_mark}

    def see(self, row: int, columns: list[int], cells: list[str]) -> None:
        joined = "".join(cells)
        for mark in ".,":
            if mark in joined and not (mark in self._first and mark in self._certain):
                marked = [(c, cell) for c, cell in zip(columns, cells, strict=True) if mark in cell]
                column, cell = marked[0]
                self._first.setdefault(mark, f"{cell!r} in {self._table.place(row, column)}")
                if not all(_GROUPED.fullmatch(cell) for _, cell in marked):
                    self._certain.add(mark)

    def _shown_by_other_columns(self, mark: str) -> bool:
        rows = self._table.cells(range(self._table.width))
        marked = (cell for row in rows for cell in row if mark in cell)
        return any(parse_number(s) is not None and not _GROUPED.fullmatch(s) for s in marked)

    def check(self) -> None:
        if len(self._first) == 2:
            raise ValueError(
                f"it mixes {' with '.join(self._first.values())}; use one decimal mark"
            )
        for mark in set(self._first) - self._certain:
            if not self._shown_by_other_columns(mark):
                raise ValueError(
                    f"{self._first[mark]} could have a decimal mark or a thousands separator; "
                    "remove the separators, or add a zero to the end of this number"
                )
        if "," in self._first:
            decided("took the comma for a decimal mark")


def _mention_sums(table: Table, array: Array, columns: list[int]) -> None:
    """A sum with no label to prove it stays, since a matrix may have such a row or column."""

    def ends_with_sum(lines: Array) -> bool:
        if len(lines) < 4 or lines.shape[1] < 3:
            return False
        with np.errstate(all="ignore"):
            sums = lines[:-1].sum(axis=0)
            return bool(sums.all() and (abs(sums - lines[-1]) <= 1e-3 * abs(sums)).all())

    if ends_with_sum(array):
        decided(f"kept row {table.rows[-1]}, though it is the sum of the others")
    if ends_with_sum(array.T):
        decided(f"kept {table.place(None, columns[-1])}, though it is the sum of the others")


def _looks_like_header(table: Array) -> bool:
    """Whether the first row is unlike the rest, as years or wavelengths are unlike measurements."""
    if min(table.shape) < 2 or table.dtype.kind == "c":
        return False
    first, rest = table[0], table[1 : 1 + LOOK_AHEAD]
    with np.errstate(all="ignore"):
        steps = np.diff(table[: 1 + LOOK_AHEAD])
        even: Array = np.all(abs(steps - steps[:, :1]) <= 1e-2 * abs(steps[:, :1]), axis=1)
    ordered = (steps[0] > 0).all() or (steps[0] < 0).all()
    apart = first.min() > abs(rest).max() or (len(first) > 2 and even[0] and not even[1:].any())
    whole = len(first) > 2 and not (first % 1).any() and (rest % 1).any(axis=1).all()
    return bool(ordered and (apart or whole))
