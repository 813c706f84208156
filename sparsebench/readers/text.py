"""Tables of numbers in text, as programs and spreadsheets write them.

Whatever could be read in two ways is refused, with the key or the edit that settles it.
"""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from sparsebench.core.result import Array
from sparsebench.readers.cells import (
    BOOLEANS,
    Line,
    counts,
    find_delimiter,
    is_annotated,
    is_comment,
    is_word,
    parse_number,
    split_cells,
)
from sparsebench.readers.limits import check_array_size
from sparsebench.readers.notices import decided, some_of
from sparsebench.util.messages import unknown

_INDEX_HEADING = re.compile(r"|unnamed: 0(\.\d+)?|index|idx|id|row|no\.?|nr\.?|#|varname1", re.I)
# What pandas and R call an index that was saved, and then loaded as a column.
_SAVED_INDEX = re.compile(r"Unnamed: 0(\.\d+)?|level_0|index|X(\.\d+)?|\.\.\.1")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_HEADER_KEY = "problem.header"
_LOOK_AHEAD = 20


class _Table:
    """The rows of numbers, their headings if any, and the columns that are not blank margins."""

    def __init__(self, text: str, header: bool | None, delimiter: str | None) -> None:
        numbered = [(row, line) for row, line in enumerate(text.split("\n"), 1)]
        lines = [(row, line) for row, line in numbered if re.search(r"[^\s,;|]", line)]
        stated = re.fullmatch(r'"?sep=(.)"? *', lines[0][1]) if lines else None
        lines = [entry for entry in lines[bool(stated) :] if not is_comment(entry[1])]
        if not lines:
            raise ValueError("it holds no numbers")
        self.delimiter = stated[1] if stated else delimiter or find_delimiter(lines)
        self.width = len(self.cells(lines[(len(lines) + 1) // 2 - (len(lines) == 1)]))
        self.headings: list[str] = []
        self._header, start = header, 0
        while start < len(lines) and self._precedes_numbers(lines, start):
            start += 1
        self.rows = lines[start:]
        if not self.rows:
            raise ValueError("it holds no numbers")
        self._account_for(lines[:start], numbered)
        if not self.headings and self.rows[0][0] > 1:
            # numpy.savetxt writes its header as a comment.
            above = numbered[self.rows[0][0] - 2][1]
            if is_comment(above):
                self._take_headings(split_cells(above.strip().lstrip("#% "), self.delimiter))

    def cells(self, line: Line) -> list[str]:
        return split_cells(line[1], self.delimiter)

    def _account_for(self, above: Sequence[Line], everything: Sequence[Line]) -> None:
        """Name the lines that give no numbers, and refuse one that may have been meant to."""
        last = self.cells(above[-1]) if above else []
        if len(last) == self.width == 1 and is_annotated(last[0]) and not self._header:
            raise ValueError(
                f"row {above[-1][0]} holds {last[0][:40]!r}, which is not a finite number; "
                "mend it, or put # before it if it is a heading"
            )
        headed = bool(above) and bool(self.headings)
        if titles := [
            f"{row} ({line.strip()[:30]!r})" for row, line in above[: len(above) - headed]
        ]:
            decided(f"skipped the title in row {some_of(titles)}")
        if headed and not self._header:
            decided(f"took row {above[-1][0]} for a header ({some_of([*filter(None, last)])})")
        kept = {row for row, _ in self.rows}
        if gaps := [
            row for row, _ in everything[self.rows[0][0] : self.rows[-1][0]] if row not in kept
        ]:
            decided(f"skipped the blank or comment row {some_of(gaps)}")

    def _take_headings(self, cells: list[str]) -> None:
        # R leaves out the heading of its row names.
        cells = [""] * (len(cells) == self.width - 1 > 1) + cells
        # A title fills one cell of its row, wherever it stands.
        title = self.width > 2 and sum(map(bool, cells)) < 2
        if len(cells) == self.width and (self.width == 1 or any(cells[1:])) and not title:
            self.headings = cells

    def _precedes_numbers(self, lines: Sequence[Line], index: int) -> bool:
        """Whether the line is a title or the header; a header is kept."""
        cells = self.cells(lines[index])
        if not any(cells):
            following = self.cells(lines[index + 1]) if index + 1 < len(lines) else []
            return any(following) and all(map(is_word, following))
        if self._header and self.headings:
            return False
        if all(map(is_word, cells)):
            self._take_headings(cells)
            return True
        first = next(filter(None, cells))
        if is_word(first) and not cells[-1] and self._header_follows(lines, index):
            return True
        if len(cells) != self.width:
            labelled = bool(cells[0]) and is_word(cells[0])
            return labelled and (not self.headings or self._header_follows(lines, index))
        if self._header:
            self.headings = cells
        if self._header is not None:
            return self._header
        if self.headings or index + 1 == len(lines) or self.width == 1:
            return False
        # pandas numbers the columns that have no name.
        if _INDEX_HEADING.fullmatch(cells[0]) and counts(cells[1:]):
            self.headings = cells
        elif counts(cells, [0]):
            fractions = any("." in line for _, line in lines[index + 1 : index + 1 + _LOOK_AHEAD])
            if not fractions or self.width == 2:
                raise ValueError(
                    f"row {lines[index][0]} counts 0, 1, …, so it could be a header or numbers; "
                    f"set {_HEADER_KEY} to true or false, or put a header of names above it"
                )
            self.headings = cells
        return bool(self.headings)

    def _header_follows(self, lines: Sequence[Line], index: int) -> bool:
        for line in lines[index + 1 : index + 1 + _LOOK_AHEAD]:
            words = [*filter(None, self.cells(line))]
            if len(words) > 1 and all(map(is_word, words)):
                return True
            if words and not is_word(words[0]):
                break
        return False

    def column(self, name: str) -> int:
        """By heading, or else by number from 1."""
        if self.headings.count(name) > 1:
            raise ValueError(f"several columns are named {name!r}; choose one by its number")
        if name in self.headings:
            return self.headings.index(name)
        if name.isdecimal() and 1 <= int(name) <= self.width:
            return int(name) - 1
        if self.headings:
            raise ValueError(unknown("column", name, filter(None, self.headings)))
        raise ValueError(f"it has no header, so choose a column from 1 to {self.width}, not {name}")

    def chosen(self, name: str) -> range:
        first, dots, last = (name, "", "") if name in self.headings else name.partition("..")
        start = self.column(first) if first else 0
        stop = self.column(last) if last else self.width - 1 if dots else start
        if stop < start:
            raise ValueError(f"the column {last!r} comes before {first!r}")
        return range(start, stop + 1)

    def numeric(self) -> list[int]:
        """Every column but blank margins, an index, and remarks under a heading."""
        start, stop = 0, self.width
        while stop > 1 and self._is_blank(stop - 1):
            stop -= 1
        while start < stop - 1 and self._is_blank(start):
            start += 1
        margin = start
        while stop - start > 1 and (self._is_second_index if start > margin else self._is_index)(
            start
        ):
            start += 1
        if index := [self.place(None, column) for column in range(margin, start)]:
            decided(f"left out the index in {' and '.join(index)}")
        first_row = self.cells(self.rows[0])
        remarks = [c for c in range(start + 1, stop) if self._holds_remarks(c, first_row)]
        if remarks:
            decided(f"left out the words in {some_of([self.place(None, c) for c in remarks])}")
        return [column for column in range(start, stop) if column not in remarks]

    def _holds_remarks(self, column: int, first_row: list[str]) -> bool:
        if not any(self.headings[column : column + 1]) or len(self.rows) < 2:
            return False
        first = "".join(first_row[column : column + 1])
        if first and not _is_label(first):  # most columns, without splitting a row for each
            return False
        cells = filter(None, self._values(column))
        return _is_label(next(cells, "")) and all(map(_is_label, cells))

    def _values(self, column: int) -> Iterable[str]:
        return ("".join(self.cells(row)[column : column + 1]) for row in self.rows)

    def _is_blank(self, column: int) -> bool:
        return not any(self.headings[column : column + 1]) and not any(self._values(column))

    def _is_index(self, column: int) -> bool:
        if self.headings and _INDEX_HEADING.fullmatch(self.headings[column]):
            return True
        if len(self.rows) > 1 and all(map(_is_label, self._values(column))):
            return True
        if next(iter(self._values(column))) not in ("0", "1") or len(self.rows) < 3:
            return False
        if counts(list(self._values(column))):
            first, second = map(self._name, (column, column + 1))
            raise ValueError(
                f"column {column + 1} counts the rows, so it could be an index or numbers; "
                f"write FILE:{second}.. to drop it or FILE:{first}.. to keep it"
            )
        return False

    def _is_second_index(self, column: int) -> bool:
        heading = "".join(self.headings[column : column + 1])
        if not _SAVED_INDEX.fullmatch(heading):
            return False
        return heading.startswith("Unnamed") or counts(list(self._values(column)))

    def _name(self, column: int) -> str:
        return "".join(self.headings[column : column + 1]) or str(column + 1)

    def place(self, row: int | None, column: int) -> str:
        heading = "".join(self.headings[column : column + 1])
        return f"row {row}, " * bool(row) + f"column {column + 1}" + f" ({heading})" * bool(heading)


def _is_label(cell: str) -> bool:
    """A name, and not a measurement such as 0.5 mV."""
    return bool(cell) and is_word(cell) and not re.match(r"[-+<>~]?\d*[.,]\d+ ?[^\d\s.,]*$", cell)


def _row(table: _Table, line: Line, columns: list[int]) -> tuple[Array, list[str]]:
    cells = table.cells(line)
    if len(cells) <= columns[-1] or any(cells[table.width :]):
        raise ValueError(f"row {line[0]} has {len(cells)} cells, but others have {table.width}")
    cells = [cells[column] for column in columns]
    try:
        values = np.array(cells, float)
        if np.isfinite(values).all() and "_" not in line[1]:
            return values, cells
    except ValueError:
        pass
    numbers = [BOOLEANS.get(cell.lower(), parse_number(cell)) for cell in cells]
    for column, cell, number in zip(columns, cells, numbers, strict=True):
        if number is None or not np.isfinite(number):
            fault = f"holds {cell[:40]!r}, which is not a finite number" if cell else "is empty"
            hint = "; mend it, or choose columns with FILE:FIRST..LAST" * (len(columns) > 1)
            if line == table.rows[0] and not table.headings and len(columns) > 1:
                hint += f", or set {_HEADER_KEY}=true if that row is a header"
            raise ValueError(f"{table.place(line[0], column)} {fault}{hint}")
    if any(cell.lower() in BOOLEANS for cell in cells):
        decided("took true and false for 1 and 0")
    return np.array(numbers), cells


class _DecimalMarks:
    """Watches for a point or comma that might group thousands."""

    def __init__(self, table: _Table) -> None:
        self._table = table
        self._first: dict[str, str] = {}
        self._certain = set() if table.delimiter == ";" else {"."}

    def see(self, row: int, columns: list[int], cells: list[str]) -> None:
        joined = "".join(cells)
        for mark in ".,":
            if mark in joined and not (mark in self._first and mark in self._certain):
                marked = [(c, cell) for c, cell in zip(columns, cells, strict=True) if mark in cell]
                column, cell = marked[0]
                self._first.setdefault(mark, f"{cell!r} in {self._table.place(row, column)}")
                if not all(_GROUPED.fullmatch(cell) for _, cell in marked):
                    self._certain.add(mark)

    def check(self) -> None:
        if len(self._first) == 2:
            raise ValueError(
                f"it mixes {' with '.join(self._first.values())}; use one decimal mark"
            )
        for mark in set(self._first) - self._certain:
            raise ValueError(
                f"{self._first[mark]} could have a decimal mark or a thousands separator; "
                "remove the separators, or add a zero to the end of this number"
            )
        if "," in self._first:
            decided("took the comma for a decimal mark")


def _looks_like_header(table: Array) -> bool:
    """Whether the first row is unlike the rest, as years or wavelengths are unlike measurements."""
    if min(table.shape) < 2 or table.dtype.kind == "c":
        return False
    first, rest = table[0], table[1 : 1 + _LOOK_AHEAD]
    with np.errstate(all="ignore"):
        steps = np.diff(table[: 1 + _LOOK_AHEAD])
        even: Array = np.all(abs(steps - steps[:, :1]) <= 1e-2 * abs(steps[:, :1]), axis=1)
    ordered = (steps[0] > 0).all() or (steps[0] < 0).all()
    apart = first.min() > abs(rest).max() or (len(first) > 2 and even[0] and not even[1:].any())
    whole = len(first) > 2 and not (first % 1).any() and (rest % 1).any(axis=1).all()
    return bool(ordered and (apart or whole))


def read_table(
    text: str,
    name: str | None,
    without: str | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
) -> Array:
    """The 2-D array of all the numbers, or of the column or range `FIRST..LAST` that is named."""
    table = _Table(text, header, delimiter)
    columns = list(table.numeric() if name is None else table.chosen(name))
    if name is None and without is not None:
        columns = sorted(set(columns) - set(table.chosen(without))) or columns
        decided(f"left out {without}, which is y")
    check_array_size((len(table.rows), len(columns)))
    marks, rows = _DecimalMarks(table), []
    for line in table.rows:
        values, cells = _row(table, line, columns)
        marks.see(line[0], columns, cells)
        rows.append(values)
    marks.check()
    array = np.array(rows)
    if header is None and not table.headings and _looks_like_header(array):
        decided(
            f"kept row {table.rows[0][0]} as numbers, though it looks like a header "
            f"(set {_HEADER_KEY} to true or false)"
        )
    return array
