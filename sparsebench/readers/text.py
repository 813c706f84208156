"""The layout of a table in text: its titles, its header and its rows."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence

from sparsebench.readers.cells import (
    Line,
    are_row_numbers,
    counts,
    find_delimiter,
    is_annotated,
    is_comment,
    is_date,
    is_label,
    is_word,
    split_cells,
    split_lines,
)
from sparsebench.readers.columns import INDEX_HEADING
from sparsebench.readers.notices import decided, some_of
from sparsebench.readers.table import Table

HEADER_KEY = "problem.header"
LOOK_AHEAD = 20


class TextTable(Table):
    def __init__(self, text: str, header: bool | None = None, delimiter: str | None = None) -> None:
        numbered = list(enumerate(split_lines(text), 1))
        lines = [(row, line) for row, line in numbered if re.search(r"[^\s,;|]", line)]
        stated = re.fullmatch(r'"?sep=(.)"? *', lines[0][1]) if lines else None
        lines = [entry for entry in lines[bool(stated) :] if not is_comment(entry[1])]
        if not lines:
            raise ValueError("it holds no numbers")
        self._delimiter = stated[1] if stated else delimiter or find_delimiter(lines)
        self.width = len(self._split(lines[(len(lines) + 1) // 2 - (len(lines) == 1)]))
        self.headings, self.other_headings = [], []
        self._header, self._shorter_heading, start = header, list[str](), 0
        while start < len(lines) and self._precedes_numbers(lines, start):
            start += 1
        self._lines = lines[start:]
        if not self._lines:
            raise ValueError("it holds no numbers")
        self.rows = [row for row, _ in self._lines]
        self.quotes_row_names = self._quotes_row_names()
        self._head_row_names(lines[start - 1][1])
        self._account_for(lines[:start], numbered)
        if not self.headings and self.rows[0] > 1 and is_comment(numbered[self.rows[0] - 2][1]):
            # numpy.savetxt writes its header as a comment.
            comment = numbered[self.rows[0] - 2][1]
            self._take_headings(split_cells(comment.strip().lstrip("#% "), self._delimiter))
            self._head_row_names(comment)
        # Semicolons come from places where 1.234 is a thousand and more. So may one column in
        # which only some numbers have a point.
        if self._delimiter == ";" and (self.width > 1 or any("." not in s for _, s in self._lines)):
            self.usual_mark = ""

    def cells(self, columns: Sequence[int], whole: bool = False) -> Iterator[list[str]]:
        needed = columns[-1] + 1
        for row, line in self._lines:
            cells = split_cells(line, self._delimiter, None if whole else needed)
            if whole and (len(cells) < needed or any(cells[self.width :])):
                raise ValueError(f"row {row} has {len(cells)} cells, but others have {self.width}")
            cells += [""] * (needed - len(cells))
            yield [cells[column] for column in columns]

    def beginnings(self) -> Iterable[str]:
        return (line[:60] for _, line in self._lines)

    def drop(self, positions: Collection[int]) -> None:
        self._lines = [line for place, line in enumerate(self._lines) if place not in positions]
        self.rows = [row for row, _ in self._lines]

    def _split(self, line: Line) -> list[str]:
        return split_cells(line[1], self._delimiter)

    def _quotes_row_names(self) -> bool:
        if self.width == 1 or not all(re.match(r' *".*[^"\s] *$', s) for _, s in self._lines):
            return False
        names = [name for (name,) in self.cells([0])]
        # R calls a second copy of row 4 "4.1".
        known = {name for name in names if name.isdecimal()}
        return len(set(names)) == len(names) and all(s.partition(".")[0] in known for s in names)

    def _head_row_names(self, line: str) -> None:
        """R gives its row names no heading. A title may have one word too few by chance."""
        if not self._shorter_heading or self.headings:
            return
        first = [name for (name,) in self.cells([0])]
        if self.width > 2 and not is_comment(line) and (self._delimiter != " " or '"' in line):
            named = True
        elif '"' in line:
            named = all(row.lstrip().startswith('"') for _, row in self._lines)
            named = named or self._are_numbered(first)
        elif is_comment(line) or re.fullmatch(r"[A-Z][a-z]+( [a-z]+)+\W?", line.strip()):
            named = self.width > 2 and counts(first)
        else:
            named = self.width > 2 and self._are_numbered(first)
        if named or self.quotes_row_names or all(map(is_label, first)):
            self.headings = ["", *self._shorter_heading]

    def _are_numbered(self, first: list[str]) -> bool:
        """Whether the first column may be what is left of the numbers of a larger table's rows."""
        only_integers = all(re.fullmatch(r"[-+]?\d+", cell) for cell in self.first_row())
        distinct = len(set(first)) == len(first) and all(map(str.isdecimal, first))
        return are_row_numbers(first) or (distinct and not only_integers)

    def _account_for(self, above: Sequence[Line], everything: Sequence[Line]) -> None:
        """Name the lines that give no numbers, and refuse one that may have been meant to."""
        last = self._split(above[-1]) if above else []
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
        kept = set(self.rows)
        if gaps := [row for row, _ in everything[self.rows[0] : self.rows[-1]] if row not in kept]:
            decided(f"skipped the blank or comment row {some_of(gaps)}")

    def _take_headings(self, cells: list[str]) -> None:
        self._shorter_heading = cells if len(cells) == self.width - 1 and any(cells) else []
        # A title fills one cell of its row, wherever it stands.
        title = self.width > 2 and sum(map(bool, cells)) < 2
        if len(cells) == self.width and (self.width == 1 or any(cells[1:])) and not title:
            if self.headings:
                self.other_headings = [self.headings, *self.other_headings]
            if self.headings and all(self.headings):
                # A column that has no unit keeps its name.
                cells = [cell or name for cell, name in zip(cells, self.headings, strict=True)]
            self.headings = cells

    def _precedes_numbers(self, lines: Sequence[Line], index: int) -> bool:
        """Whether the line is a title or the header; a header is kept."""
        cells = self._split(lines[index])
        following = self._split(lines[index + 1]) if index + 1 < len(lines) else []
        if not any(cells):
            return any(following) and all(map(is_word, following))
        if self._header and self.headings:
            return False
        if all(map(is_word, cells)):
            self._take_headings(cells)
            return True
        headed = bool(self.headings) or len(self._shorter_heading) > 1
        if self._header and (headed or (self._shorter_heading and '"' in lines[index - 1][1])):
            return False
        first = next(filter(None, cells))
        if is_word(first) and not cells[-1] and self._header_follows(lines, index):
            return True
        if len(cells) != self.width:
            labelled = bool(cells[0]) and is_word(cells[0])
            return labelled and (not headed or self._header_follows(lines, index))
        if self._header:
            self.headings = cells
        if self._header is not None:
            return self._header
        if headed or not following or self.width == 1:
            return False
        named = is_word(cells[0]) and not is_date(cells[0])
        # pandas numbers the columns that have no name.
        numbered = INDEX_HEADING.fullmatch(cells[0]) and counts(cells[1:])
        if numbered or (named and is_date(following[0])):
            self.headings = cells
        elif counts(cells, [0]) or (named and self.width > 3 and counts(cells[1:], [0])):
            fractions = any("." in line for _, line in lines[index + 1 : index + 1 + LOOK_AHEAD])
            if not fractions or self.width == 2:
                raise ValueError(
                    f"row {lines[index][0]} counts 0, 1, …, so it could be a header or numbers; "
                    f"set {HEADER_KEY} to true or false, or put a header of names above it"
                )
            self.headings = cells
        return bool(self.headings)

    def _header_follows(self, lines: Sequence[Line], index: int) -> bool:
        for line in lines[index + 1 : index + 1 + LOOK_AHEAD]:
            words = [*filter(None, self._split(line))]
            if len(words) > 1 and all(map(is_word, words)):
                return True
            if words and not is_word(words[0]):
                break
        return False
