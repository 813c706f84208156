"""Parquet tables. Columns of numbers are taken as they are, and the others are read as text is."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import IO, Any

import numpy as np

from sparsebench.core.result import Array
from sparsebench.readers.limits import check_array_size
from sparsebench.readers.notices import decided, some_of
from sparsebench.readers.table import Table


def _as_text(values: Iterable[Any]) -> list[str]:
    return ["null" if value is None else " ".join(str(value).split()) for value in values]


class ParquetTable(Table):
    """Rows are numbered as in the same table's CSV, where the header is row 1."""

    def __init__(self, file: IO[bytes]) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        parquet = pq.ParquetFile(file)
        check_array_size((parquet.metadata.num_rows, parquet.metadata.num_columns))
        table = parquet.read(use_threads=False)
        listed = (table.schema.pandas_metadata or {}).get("index_columns", [])
        named = list(zip(table.column_names, table.columns, strict=True))
        index = [column for name, column in named if name in listed]
        if index:
            decided(f"left out the index {some_of([name for name, _ in named if name in listed])}")
        self.headings = _as_text(name for name, _ in named if name not in listed)
        self.width, self.rows = len(self.headings), range(2, table.num_rows + 2)
        if not self.width or not self.rows:
            raise ValueError("it holds no numbers")

        def converted(column: Any) -> Array:
            numeric = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
            if numeric and not column.null_count:
                return np.asarray(column.to_numpy())
            return np.array(_as_text(column.to_pylist()), object)

        self._columns = [converted(column) for name, column in named if name not in listed]
        texts = (converted(c) for c in [*index, *table.columns[:2]] if "string" in str(c.type))
        self._labels: Array = next(texts, np.array([], object))

    def stored(self, column: int) -> Array | None:
        values = self._columns[column]
        return None if values.dtype == object else values.astype(float, copy=False)

    def first_row(self) -> list[str]:
        return [str(values[0]) for values in self._columns]

    def cells(self, columns: Sequence[int], whole: bool = False) -> Iterator[list[str]]:
        rows = zip(*(self._columns[column].tolist() for column in columns), strict=True)
        return (list(map(str, row)) for row in rows)

    def beginnings(self) -> Iterable[str]:
        return self._labels

    def drop(self, positions: Collection[int]) -> None:
        self._columns = [np.delete(values, list(positions)) for values in self._columns]
        self.rows = [row for place, row in enumerate(self.rows) if place not in positions]
