"""The leaderboard's rows that ship in the package, for `reuse=reference`.

A row is found by what its cell asks for, and not by the code, so the rows serve on any machine.
They hold no times, since those would be compared with another machine's.
"""

from functools import cache
from pathlib import Path

import pandas as pd

from sparsebench.store.shards import read_frame
from sparsebench.util.files import replacing

FILE = Path(__file__).with_name("leaderboard.parquet")


@cache
def _read(path: Path, modified: int) -> pd.DataFrame:
    return read_frame(path)


def read_shipped() -> pd.DataFrame:
    """Rows as in a store, with `cell` for a key, and a hash of the `sources` behind them."""
    if not FILE.is_file():
        raise ValueError(f"reuse=reference needs {FILE}, which is missing; run `make reference`")
    return _read(FILE, FILE.stat().st_mtime_ns)


def write_shipped(rows: pd.DataFrame) -> None:
    with replacing(FILE) as temporary:
        # Measurements seldom repeat, so a dictionary of them would only add to the size.
        coded = list(rows.select_dtypes(exclude="number"))
        rows.to_parquet(
            temporary, index=False, compression="zstd", compression_level=19, use_dictionary=coded
        )
