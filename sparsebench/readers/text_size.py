"""Refusing a huge text file from a sample of it, since decoding it all would take minutes."""

import io
import math
from contextlib import suppress
from typing import IO

from sparsebench.readers import sparse_text
from sparsebench.readers.cells import decode, find_delimiter, is_comment, parse_number, split_cells
from sparsebench.readers.limits import TooLarge, check_array_size, max_bytes
from sparsebench.readers.octave_text import is_octave_text

_SAMPLES = 48
_LONGEST_LINE = 2**22
# The estimate may be this much too high. Nearer the limit, the table is counted as it is read.
_MARGIN = 1.03


def check_text_size(file: IO[bytes]) -> None:
    """For a file whose columns are all to be read."""
    size = file.seek(0, io.SEEK_END)
    try:
        # A number and its delimiter take two bytes at least.
        if 4 * size > max_bytes():
            file.seek(0)
            head = decode(file.read(2**20))
            if sparse_text.is_matrix_market(head):
                sparse_text.check_header(head)
            elif not is_octave_text(head) and not sparse_text.is_libsvm(head, None):
                _check_table(file, size)
    finally:
        file.seek(0)


def _check_table(file: IO[bytes], size: int) -> None:
    sample = []
    for step in range(_SAMPLES):
        file.seek(size * (2 * step + 1) // (2 * _SAMPLES))
        _, *pair = (file.readline(_LONGEST_LINE) for _ in range(3))
        sample += pair
    texts = [line.replace(b"\0", b"").decode(errors="replace").strip() for line in sample]
    lines = [(0, text) for text in texts if text and not is_comment(text)]
    if not lines or max(map(len, sample)) == _LONGEST_LINE:
        return
    cells: list[str] = []
    with suppress(ValueError):  # the reader will say what is wrong, and where
        cells = split_cells(lines[0][1], find_delimiter(lines[:1]))
    columns = sum(parse_number(cell) is not None for cell in cells)
    rows = size * len(lines) / sum(map(len, sample))
    # Two of the columns may be an index and y.
    if 8 * rows * (columns - 2) > _MARGIN * max_bytes():
        try:
            check_array_size((math.ceil(rows), columns))
        except TooLarge as error:
            raise TooLarge(f"judging by a sample of its rows, {error}") from None
