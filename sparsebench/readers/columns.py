"""Which of a table's columns are its data. A column that may be a predictor is never left out."""

import re
from collections.abc import Collection, Sequence
from itertools import groupby

import numpy as np

from sparsebench.readers.cells import (
    answers,
    are_quantities,
    are_row_numbers,
    counts,
    is_date,
    is_word,
    parse_number,
)
from sparsebench.readers.notices import decided, some_of
from sparsebench.readers.table import Table

INDEX_HEADING = re.compile(r"|unnamed: 0(\.\d+)?|index|idx|id|row|no\.?|nr\.?|#|varname1", re.I)
_NO_HEADING = re.compile(r"|unnamed: 0(\.\d+)?", re.I)
# What pandas and R call an index that was saved, and then loaded as a column.
_SAVED_INDEX = re.compile(r"Unnamed: 0(\.\d+)?|level_0|index|X(\.\d+)?|\.\.\.1")
# Headings of words that describe a row, and do not measure it.
_REMARK_HEADING = re.compile(
    r"(.*[ _.-])?(remark|comment|note|description|name|id|label|file|train|training|split|fold)s?",
    re.I,
)
_CLASS_HEADING = re.compile(r"class|species|target|sample|subject|units?|status|set|test", re.I)
_DATE_HEADING = re.compile(r"date|datetime|timestamp|datum", re.I)
# What people type in the rows that have a property, leaving the other rows empty.
_TICKS = ("yes", "y", "x", "ja", "✓", "✔")


class _Columns:
    """The cells of the columns that may not be data, gathered in one pass over the rows."""

    def __init__(self, table: Table) -> None:
        self.table, self.first = table, table.first_row()
        doubtful = [
            column
            for column, cell in enumerate(self.first)
            if table.stored(column) is None and parse_number(cell) is None
        ]
        cells = zip(*table.cells(doubtful), strict=True) if doubtful else ()
        self._cells: dict[int, Sequence[str]] = dict(zip(doubtful, cells, strict=True))

    def __getitem__(self, column: int) -> Sequence[str]:
        if column not in self._cells:
            self._cells[column] = tuple(cell for (cell,) in self.table.cells([column]))
        return self._cells[column]

    def is_blank(self, column: int) -> bool:
        return not (self.table.heading(column) or self.first[column] or any(self[column]))

    def holds_words(self, column: int) -> bool:
        if not is_word(self.first[column]) or len(self.table.rows) < 2:
            return False
        return any(self[column]) and all(map(is_word, set(self[column])))


def data_columns(table: Table, without: Collection[int] = ()) -> list[int]:
    """Every column but blank margins, an index, remarks, and those of `without`."""
    columns = _Columns(table)
    start, stop = 0, table.width
    while stop > 1 and columns.is_blank(stop - 1):
        stop -= 1
    while start < stop - 1 and columns.is_blank(start):
        start += 1
    margin = start
    while stop - start > 1 and (_is_second_index if start > margin else _is_index)(columns, start):
        start += 1
    if index := [table.place(None, column) for column in range(margin, start)]:
        decided(f"left out the index in {' and '.join(index)}")

    others = [column for column in range(start, stop) if column not in without]
    words = [c for c in others if columns.holds_words(c) and not _are_answers(columns, c)]
    kept = sorted(set(others) - set(words))
    for column in words if kept else ():
        _refuse_predictor(columns, column, kept)
    # Without a heading, words amid the numbers are refused as a cell is.
    remarks = {c for c in words if kept and (table.heading(c) or c == margin)}
    if remarks:
        decided(f"left out the words in {some_of([table.place(None, c) for c in sorted(remarks)])}")
    return [column for column in others if column not in remarks] or list(range(start, stop))


def _are_answers(columns: _Columns, column: int) -> bool:
    remark = _REMARK_HEADING.fullmatch(columns.table.heading(column))
    return not remark and bool(answers(columns[column]))


def _are_categories(cells: Sequence[str]) -> bool:
    """A few words that recur, such as male and female. Remarks leave most rows empty."""
    filled = [cell for cell in cells if cell]
    levels = len(set(filled))
    recur = 1 < levels <= max(len(filled) / 2, min(len(filled) - 1, 3))
    return recur and len(filled) > len(cells) / 2 and not is_date(filled[0])


def _share_a_unit(cells: Sequence[str]) -> bool:
    """As 10A, 25A and 7A do. The letters of names such as 1A, 1B and 2A differ."""
    found = [re.fullmatch(r"(\d+)([a-zA-Z])", cell) for cell in cells if cell]
    letters, numbers = {m and m[2] for m in found}, [m[1] for m in found if m]
    return len(letters) == 1 < len(set(numbers)) and not counts(numbers)


def _predictor_fault(columns: _Columns, column: int) -> str | None:
    """What is wrong with a column of words that may be a predictor."""
    cells, heading = columns[column], columns.table.heading(column)
    if _REMARK_HEADING.fullmatch(heading):
        return None
    if are_quantities(cells) or _share_a_unit(cells):
        position = next(place for place, cell in enumerate(cells) if re.search(r"\d", cell))
        return (
            f"{columns.table.place(columns.table.rows[position], column)} holds "
            f"{cells[position][:40]!r}, which is not a finite number; remove the units and signs"
        )
    place, found = columns.table.place(None, column), [*dict.fromkeys(filter(None, cells))]
    if len(found) == 1 and found[0].lower() in _TICKS and not all(cells):
        return f"{place} holds {found[0]!r} and empty cells; code them as 1 and 0"
    # In a header, a blank heading marks pandas' index, whose labels may recur.
    may_predict = not _CLASS_HEADING.fullmatch(heading) if heading else not columns.table.headings
    if may_predict and _are_categories(cells):
        levels = some_of([level[:20] for level in found])
        return f"{place} holds categories ({levels}); code them as numbers"
    return None


def _refuse_predictor(columns: _Columns, column: int, kept: list[int]) -> None:
    if fault := _predictor_fault(columns, column):
        runs = [
            [c + 1 for _, c in run] for _, run in groupby(enumerate(kept), lambda p: p[1] - p[0])
        ]
        ranges = [f"{run[0]}..{run[-1]}" if run[1:] else str(run[0]) for run in runs]
        choice = "+".join(ranges) if len(ranges) <= 12 else "FIRST..LAST+FIRST..LAST"
        raise ValueError(f"{fault}, or write FILE:{choice} to go without it")


def _is_index(columns: _Columns, column: int) -> bool:
    table = columns.table
    headings = [row[column] for row in (table.headings, *table.other_headings) if row]
    heading = next((h for h in headings if h and INDEX_HEADING.fullmatch(h)), table.heading(column))
    if table.quotes_row_names and not heading:
        return True
    if headings and INDEX_HEADING.fullmatch(heading) and "VarName2" not in table.headings:
        return _fits_its_heading(columns, column, heading)
    if columns.holds_words(column):
        return all(columns[column]) and not (
            _are_answers(columns, column) or _predictor_fault(columns, column)
        )
    if columns.first[column] in ("0", "1") and len(table.rows) > 2 and counts(columns[column]):
        raise _in_doubt(table, column, "counts the rows")
    if _DATE_HEADING.fullmatch(heading):
        decided(f"kept {table.place(None, column)}, since it holds numbers and not dates")
    return False


def _fits_its_heading(columns: _Columns, column: int, heading: str) -> bool:
    """Whether a column is the index that its heading suggests. NO is also a gas."""
    cells = [cell for cell in columns[column] if cell]
    if heading.lower() != "no" and "".join(cells).isdecimal():
        return True
    values = np.array([number for cell in cells if (number := parse_number(cell)) is not None])
    if 2 * len(values) <= len(cells):
        return heading.lower() != "no" or not are_quantities(cells)
    values = values[np.isfinite(values)]
    real = values.dtype.kind != "c"
    integers = real and not (values % 1).any()
    ordered = real and len(set(np.sign(np.diff(values))) - {0}) == 1
    if _NO_HEADING.fullmatch(heading) and not integers:
        # pandas saves an axis of times or wavelengths so.
        if not ordered and len(values) > 1:
            raise _in_doubt(columns.table, column, "has no heading, and holds non-integers")
        return True
    if not integers:
        decided(f"kept {columns.table.place(None, column)}, since it holds non-integers")
    elif heading in ("no", "NO") and not are_row_numbers(cells):
        raise _in_doubt(columns.table, column, f"is headed {heading}, and holds integers")
    return integers


def _in_doubt(table: Table, column: int, why: str) -> ValueError:
    first, second = (table.heading(c) or c + 1 for c in (column, column + 1))
    return ValueError(
        f"column {column + 1} {why}, so it could be an index or numbers; "
        f"write FILE:{second}.. to drop it or FILE:{first}.. to keep it"
    )


def _is_second_index(columns: _Columns, column: int) -> bool:
    heading = columns.table.heading(column)
    if not _SAVED_INDEX.fullmatch(heading):
        return False
    if heading.startswith("Unnamed"):
        return _fits_its_heading(columns, column, heading)
    return counts(columns[column])
