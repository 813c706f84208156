"""Reading an array from a user's file. The format comes from the contents, and no code is run."""

import bz2
import gzip
import io
import lzma
import re
import struct
import tokenize
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.io
from scipy.sparse import issparse

from sparsebench.readers import sheets, sparse_text
from sparsebench.readers.cells import decode
from sparsebench.readers.containers import read_mat, read_npy, read_npz
from sparsebench.readers.foreign import refuse_foreign
from sparsebench.readers.hdf5 import is_hdf5, read_hdf5
from sparsebench.readers.limits import (
    TooLarge,
    check_array_size,
    check_file,
    check_file_size,
    check_sparse_size,
    max_bytes,
    split_location,
)
from sparsebench.readers.notices import decided, reading
from sparsebench.readers.octave_text import is_octave_text, read_octave_text
from sparsebench.readers.parquet import ParquetTable
from sparsebench.readers.table_numbers import read_table
from sparsebench.readers.text import TextTable
from sparsebench.readers.text_size import check_text_size
from sparsebench.readers.variables import refuse_name

_PACKERS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
# What the libraries raise for a damaged file.
_DAMAGE = (
    *(OSError, EOFError, KeyError, IndexError, TypeError, OverflowError, RuntimeError),
    *(zlib.error, lzma.LZMAError, struct.error, zipfile.BadZipFile, tokenize.TokenError),
    scipy.io.matlab.MatReadError,
)


def read_array(
    location: str,
    *,
    names: Sequence[str] = (),
    sparse: bool = False,
    without: str | None = None,
    header: bool | None = None,
    transpose: bool = False,
) -> Any:
    """The float64 or complex128 array at `FILE` or `FILE:NAME`, oriented as its author saw it.

    One line on standard error tells whatever had to be decided.

    Args:
        location: NAME is a variable, a sheet, or in a table columns: `age`, `2..5`, `1+3..`.
        names: Variables to prefer, in this order, when the file has several and no NAME is given.
        sparse: Return a `scipy.sparse` array if the file holds one, instead of making it dense.
        without: A column or range to leave out of a table for which no columns are named.
        header: Whether a table's first row is a header. By default it is if it holds words.
        transpose: Reverse the axes.
    """
    path, name = split_location(location)
    with _opened(path) as file, reading(location) as announce:
        data = _unpacked(file)
        array = _read_binary(data, path.suffix.lower(), name, names, without, header)
        if array is None:
            array = _read_text(data, name, names, without, header)
        array = _as_numbers(array, sparse, transpose)
        announce(array.shape)
        return array


def refuse_oversized(location: str, names: Sequence[str] = ()) -> None:
    """Refuse a large file that is past the limits, in less time than it takes to hash the file.

    Its other faults are left to `read_array`.
    """
    path, name = split_location(location)
    if not path.is_file() or 16 * path.stat().st_size < max_bytes():
        return
    with _opened(path) as file, reading(location):
        try:
            read = _read_binary(file, path.suffix.lower(), name, names, None, None)
            if read is None and name is None and not _unpacker(file):
                check_text_size(file)
        except TooLarge:
            raise
        except ValueError:
            pass


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    try:
        check_file(path)
        with path.open("rb") as file:
            yield file
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except _DAMAGE as error:
        raise ValueError(f"{path}: cannot read it: {error or type(error).__name__}") from None


def _unpacker(file: IO[bytes]) -> Callable[..., Any] | None:
    head = file.read(8)
    file.seek(0)
    return next((unpack for mark, unpack in _PACKERS.items() if re.match(mark, head)), None)


def _unpacked(file: IO[bytes]) -> IO[bytes]:
    if not (unpack := _unpacker(file)):
        return file
    data = io.BytesIO()
    with unpack(file) as stream:
        while piece := stream.read(2**24):
            data.write(piece)
            check_file_size(data.tell())
    data.seek(0)
    return data


def _read_binary(
    file: IO[bytes],
    suffix: str,
    name: str | None,
    names: Sequence[str],
    without: str | None,
    header: bool | None,
) -> Any:
    """The array, or None if the file may be text."""
    head = file.read(1024)
    file.seek(0)
    if head.startswith(b"\x93NUMPY"):
        refuse_name(name)
        return read_npy(file)
    zipped = head.startswith(b"PK\x03\x04")
    if head.startswith(sheets.OLD_EXCEL) or (zipped and sheets.is_xlsx(file)):
        text, name, without = sheets.excel_text(file, name, names, without)
        return read_table(TextTable(text, header, "\t"), name, without, header)
    if zipped:
        return read_npz(file, name, names)
    if head.startswith(b"PAR1") and b"\x15" in head[:128]:
        return read_table(ParquetTable(file), name, without)
    if is_hdf5(file):
        return read_hdf5(file, name, names)
    # Version 4 has no signature, but starts with a small integer.
    if head[124:128] in (b"\0\1IM", b"\1\0MI") or (suffix == ".mat" and b"\0\0" in head[:4]):
        return read_mat(file, name, names)
    refuse_foreign(head)
    return None


def _read_text(
    file: IO[bytes],
    name: str | None,
    names: Sequence[str],
    without: str | None,
    header: bool | None,
) -> Any:
    if name is None:
        check_text_size(file)
    text = decode(file.read())
    if sparse_text.is_matrix_market(text):
        refuse_name(name)
        return sparse_text.read_matrix_market(text)
    if is_octave_text(text):
        return read_octave_text(text, name, names)
    if sparse_text.is_libsvm(text, name):
        return sparse_text.read_libsvm(text, name, names)
    return read_table(TextTable(text, header), name, without, header)


def _as_numbers(array: Any, sparse: bool, transpose: bool) -> Any:
    if 0 in array.shape:
        raise ValueError(f"the array is empty: its shape is {array.shape}")
    kind = complex if array.dtype.kind == "c" else float
    values = array.data if issparse(array) else array
    huge = array.dtype.kind in "iu" and array.dtype.itemsize == 8 and (abs(values) > 2**53).any()
    if huge or array.dtype.itemsize > np.dtype(kind).itemsize:
        decided(f"rounded its {array.dtype} values to doubles")
    if issparse(array):
        check_sparse_size(array.shape, array.nnz)
        if hasattr(array, "check_format"):
            # SciPy's compiled code trusts the indices.
            array.check_format(full_check=True)
    array = array.T if transpose else array
    if sparse and issparse(array):
        return scipy.sparse.csc_array(array, dtype=kind)
    check_array_size(array.shape, kind is complex)
    return np.asarray(array.toarray() if issparse(array) else array, kind, order="C")
