"""A table with named columns, whatever file it came from."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence

from sparsebench.core.result import Array
from sparsebench.util.messages import unknown


class Table(ABC):
    """Columns count from 0, and a row's position is its place in `rows`.

    Attributes:
        rows: The number in the file of each row of values.
        headings: One for each column, or none at all.
        other_headings: The header's upper rows, as when the last one gives units.
        quotes_row_names: Whether the first column alone is in quotes, as R writes row names.
        usual_mark: The decimal mark that needs no proof, or "".
    """

    width: int
    rows: Sequence[int]
    headings: list[str]
    other_headings: Sequence[list[str]] = ()
    quotes_row_names = False
    usual_mark = "."

    @abstractmethod
    def cells(self, columns: Sequence[int], whole: bool = False) -> Iterator[list[str]]:
        """These ascending columns, row by row. With `whole`, a row of another width is refused."""

    @abstractmethod
    def beginnings(self) -> Iterable[str]:
        """The start of each row, where its label would be."""

    @abstractmethod
    def drop(self, positions: Collection[int]) -> None:
        """Leave these rows out."""

    def first_row(self) -> list[str]:
        return next(self.cells(range(self.width)))

    def stored(self, column: int) -> Array | None:
        """A column that the file holds as numbers, and not as text."""
        return None

    def heading(self, column: int) -> str:
        return self.headings[column] if self.headings else ""

    def place(self, row: int | None, column: int) -> str:
        heading = self.heading(column)
        return f"row {row}, " * bool(row) + f"column {column + 1}" + f" ({heading})" * bool(heading)

    def chosen(self, name: str) -> list[int]:
        """The columns of `COLUMN`, of `FIRST..LAST`, or of several of those joined by +."""
        headings = {heading for row in (self.headings, *self.other_headings) for heading in row}
        first, dots, last = (name, "", "") if name in headings else name.partition("..")
        if "+" in name and not {first, last} - {""} <= headings:
            parts = [part for part in name.split("+") if part]
            return sorted({column for part in parts or ["0"] for column in self.chosen(part)})
        start = self._column(first) if first else 0
        stop = self._column(last) if last else self.width - 1 if dots else start
        if stop < start:
            raise ValueError(f"the column {last!r} comes before {first!r}")
        return list(range(start, stop + 1))

    def _column(self, name: str) -> int:
        """By heading, or else by number from 1."""
        for headings in (self.headings, *self.other_headings):
            if headings.count(name) > 1:
                raise ValueError(f"several columns are named {name!r}; choose one by its number")
            if name in headings:
                return headings.index(name)
        if name.isdecimal() and 1 <= int(name) <= self.width:
            return int(name) - 1
        if self.headings:
            raise ValueError(unknown("column", name, filter(None, self.headings)))
        raise ValueError(f"it has no header, so choose a column from 1 to {self.width}, not {name}")
