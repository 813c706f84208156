"""Where a data file is, and how much it may hold. Checks come before the memory is taken."""

import os
from collections.abc import Sequence
from pathlib import Path

from sparsebench.core.matrix.stored import check_dense_size


class TooLarge(ValueError):
    """A file, or an array in it, is past the limit."""


def max_bytes() -> float:
    return float(os.environ.get("SPARSEBENCH_MAX_GIB", 2)) * 2**30


def split_location(location: str) -> tuple[Path, str | None]:
    """The existing file or folder, and the NAME, of `FILE` or `FILE:NAME`."""
    cuts = [len(location), *(i for i in reversed(range(len(location))) if location[i] == ":")]
    for cut in cuts:
        if cut and (path := Path(location[:cut]).expanduser()).exists():
            return path, location[cut + 1 :] or None
    raise ValueError(f"there is no file or folder {location[: cuts[-1]]!r}")


def _check_bytes(size: float, what: str, allowance: int = 1) -> None:
    if size > (limit := allowance * max_bytes()):
        raise TooLarge(
            f"{what} is above the limit of {limit / 2**30:g} GiB; "
            "set SPARSEBENCH_MAX_GIB to raise it"
        )


def check_file(path: Path) -> None:
    if not path.is_file():
        raise ValueError("it is not an ordinary file")
    check_file_size(path.stat().st_size)


def check_file_size(size: int) -> None:
    # As text, a number takes about three times its room in memory.
    _check_bytes(size, f"the file, at {size / 2**30:.3g} GiB or more,", allowance=4)


def check_array_size(shape: Sequence[int], is_complex: bool = False) -> None:
    try:
        check_dense_size(tuple(shape), complex if is_complex else float, "it")
    except ValueError as error:
        raise TooLarge(str(error)) from None


def check_sparse_size(shape: Sequence[int], entries: int) -> None:
    """Counts the entries with their indices, and one vector along each side."""
    what = f"a sparse {'×'.join(map(str, shape))} matrix of {entries:,} entries"
    _check_bytes(16.0 * entries + 8.0 * sum(shape), what)
