"""The content-keyed store: immutable Parquet shards, so that many jobs need no lock."""

import json
import time
import uuid
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from sparsebench.harness.files import replacing

FORMAT = 1
FAILURES = ("error", "timeout", "crashed")
TRACES = ("trace_sweeps", "trace_seconds", "trace_error")
_SCHEMA = pa.schema(
    [
        ("key", pa.string()),
        ("trial", pa.int64()),
        ("status", pa.string()),
        ("message", pa.string()),
        ("error", pa.float64()),
        ("iterations", pa.int64()),
        ("cost", pa.float64()),
        ("sweeps", pa.float64()),
        ("seconds", pa.float64()),
        ("residual", pa.float64()),
        ("nonzeros", pa.float64()),
        ("note", pa.string()),
        ("cpu", pa.string()),
        ("written", pa.float64()),
        ("solution", pa.large_binary()),
        *[(name, pa.list_(pa.float64())) for name in TRACES],
    ]
)
_ALWAYS_READ = ("key", "trial", "status", "written")
_LARGEST_MERGED_BYTES = 64 * 2**20


class Store:
    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder).expanduser()
        self.damaged: dict[Path, str] = {}

    def shards(self) -> list[Path]:
        return sorted(self.folder.rglob("*.shard.parquet"))

    def read(
        self, keys: Collection[str] | None = None, columns: Collection[str] | None = None
    ) -> pd.DataFrame:
        """One row for each key and trial: the first result, or else the latest failure."""
        tables = self._read_shards(None if keys is None else set(keys), columns)
        wanted = [f for f in _SCHEMA if columns is None or f.name in {*columns, *_ALWAYS_READ}]
        table = pa.concat_tables(
            [pa.schema(wanted).empty_table(), *tables], promote_options="permissive"
        )
        rows = table.to_pandas(
            categories=[n for n in ("key", "cpu", "note") if n in table.schema.names]
        )
        failed = rows["status"].isin(FAILURES).to_numpy()
        age = np.where(failed, -rows["written"], rows["written"])
        order = np.lexsort((age, failed, rows["trial"], rows["key"].cat.codes))
        return rows.iloc[order].drop_duplicates(["key", "trial"]).reset_index(drop=True)

    def _read_shards(self, keys: set[str] | None, columns: Collection[str] | None) -> list[Any]:
        tables, seen = [], set[Path]()
        # A shard can vanish as its writer merges it into another, so list until nothing is new.
        while fresh := [path for path in self.shards() if path not in seen]:
            seen.update(fresh)
            vanished = False
            for path in fresh:
                try:
                    tables += _read_shard(path, keys, columns)
                except FileNotFoundError:
                    vanished = True
                except (OSError, pa.ArrowException, KeyError, UnicodeError) as error:
                    self.damaged[path] = str(error)
            if not vanished:
                break
        return tables

    def write(self, table: pa.Table, descriptions: Mapping[str, Any]) -> Path:
        cells = {key: descriptions[key] for key in pc.unique(table["key"]).to_pylist()}
        metadata = {"format": str(FORMAT), "keys": " ".join(cells), "cells": json.dumps(cells)}
        path = self.folder / f"{uuid.uuid4().hex}.shard.parquet"
        with (
            replacing(path, durable=True) as temporary,
            pq.ParquetWriter(
                temporary, table.schema, compression="zstd", write_page_checksum=True
            ) as writer,
        ):
            writer.write_table(table)
            writer.add_key_value_metadata(metadata)
        return path


def _read_shard(path: Path, keys: set[str] | None, columns: Collection[str] | None) -> list[Any]:
    with pq.ParquetFile(path, page_checksum_verification=True) as shard:
        metadata = shard.metadata.metadata or {}
        if (found := metadata[b"format"].decode()) != str(FORMAT):
            raise ValueError(f"{path} has store format {found}; upgrade sparsebench to read it")
        present = set(metadata[b"keys"].decode().split())
        if keys is not None and not keys & present:
            return []
        names = shard.schema_arrow.names
        table = shard.read([n for n in names if columns is None or n in {*columns, *_ALWAYS_READ}])
    if keys is not None and not present <= keys:
        table = table.filter(pc.is_in(table["key"], pa.array(sorted(keys & present))))
    return [table.replace_schema_metadata()]


def _as_table(rows: list[dict[str, Any]]) -> pa.Table:
    own = sorted({name for row in rows for name in row} - set(_SCHEMA.names))
    arrays = {f.name: pa.array([row.get(f.name) for row in rows], f.type) for f in _SCHEMA}
    return pa.table(arrays | {name: pa.array([row.get(name) for row in rows]) for name in own})


class Writer:
    """Saves rows every few seconds, and merges its own small shards to keep the files few."""

    def __init__(self, store: Store, descriptions: Mapping[str, Any]) -> None:
        self._store = store
        self._descriptions = descriptions
        self._rows: list[dict[str, Any]] = []
        self._unmerged: dict[Path, pa.Table] = {}
        self._started = self._saved = time.monotonic()

    def add(self, rows: Iterable[dict[str, Any]]) -> None:
        written = time.time()
        self._rows += [row | {"written": written} for row in rows]
        now = time.monotonic()
        # Often at first, since a short run is the likeliest to be killed by hand.
        if now - self._saved >= min(10, max(1, (now - self._started) / 10)):
            self._save()
            if sum(table.nbytes for table in self._unmerged.values()) > _LARGEST_MERGED_BYTES:
                self._merge()

    def close(self) -> None:
        self._save()
        self._merge()

    def _save(self) -> None:
        if self._rows:
            table = _as_table(self._rows)
            self._unmerged[self._store.write(table, self._descriptions)] = table
            self._rows = []
        self._saved = time.monotonic()

    def _merge(self) -> None:
        if len(self._unmerged) > 1:
            merged = pa.concat_tables(self._unmerged.values(), promote_options="permissive")
            self._store.write(merged, self._descriptions)
            for path in self._unmerged:
                path.unlink(missing_ok=True)
        self._unmerged = {}
