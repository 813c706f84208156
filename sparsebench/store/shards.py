"""The content-keyed store: immutable Parquet shards, so that many jobs need no lock."""

import contextlib
import json
import time
import uuid
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from sparsebench.core.result import FAILURES, Array
from sparsebench.store.descriptions import Catalogue
from sparsebench.util.files import replacing

FORMAT = 1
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
        # Rows of a later generation replace those of an earlier one. The first is 0.
        ("_generation", pa.int64()),
        # JSON: the hashes of the files of code that the trial may have run, beside its key's.
        ("_loaded", pa.string()),
        # The wall time of the whole trial: drawing, solving, searching and scoring.
        ("_elapsed", pa.float32()),
        ("_release", pa.string()),
        ("_libraries", pa.string()),
        ("_workers", pa.int64()),
        ("_cpus", pa.int64()),
        ("_finished_by", pa.string()),
        ("_infeasible", pa.bool_()),
        ("solution", pa.large_binary()),
        *[(name, pa.list_(pa.float64())) for name in TRACES],
    ]
)
_ALWAYS_READ = ("key", "trial", "status", "written", "_generation")
_REPETITIVE = ["key", "cpu", "note", "_loaded", "_release", "_libraries", "_finished_by"]
_UNREADABLE = (OSError, pa.ArrowException, KeyError, UnicodeError, json.JSONDecodeError)
# Shards below this size are merged, into files of up to twice that.
_SMALL_BYTES = 4 * 2**20
_MAX_SMALL_IN_A_RUN = 16
_MAX_SMALL_IN_A_STORE = 64
# The time between saves grows with the run, since a short one is the likeliest to be killed.
_SAVE_SECONDS = (1.0, 10.0)
_DAY = 86_400


class Store:
    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder).expanduser()
        self.damaged: dict[Path, Exception] = {}

    def shards(self) -> list[Path]:
        # Hidden files are the temporaries of copying tools.
        return sorted(self.folder.rglob("[!.]*.shard.parquet"))

    def read(
        self, keys: Collection[str] | None = None, columns: Collection[str] | None = None
    ) -> pd.DataFrame:
        """One row for each key and trial: of the last generation, the first result, or else the
        latest failure."""
        table = pa.concat_tables(
            self._tables(None if keys is None else set(keys), columns), promote_options="permissive"
        )
        names = table.schema.names
        own = sorted(set(names) - set(_SCHEMA.names))
        counted = _counted(table)
        # A column at a time, and Arrow told to return what it frees, to keep the peak low.
        converted = {}
        for name in [name for name in names if name not in own] + own:
            converted[name] = table[name].take(counted).to_pandas(use_threads=False)
            table = table.drop_columns(name)
            pa.default_memory_pool().release_unused()
        rows = pd.DataFrame(converted, copy=False)
        # The categories must not tell which shards the rows came from.
        for name in set(_REPETITIVE) & set(names):
            used = rows[name].cat.remove_unused_categories()
            rows[name] = used.cat.reorder_categories(sorted(used.cat.categories))
        return rows

    def _tables(self, keys: set[str] | None, columns: Collection[str] | None) -> list[pa.Table]:
        coded = pa.dictionary(pa.int32(), pa.string())
        schema = pa.schema([f.with_type(coded) if f.name in _REPETITIVE else f for f in _SCHEMA])
        tables, seen = [_only(schema.empty_table(), columns)], set[Path]()
        self.damaged = {}
        # Shards vanish as they are merged into new ones, so list until nothing is new.
        while fresh := [path for path in self.shards() if path not in seen]:
            seen.update(fresh)
            for path in fresh:
                try:
                    tables += [_only(table, columns) for table in _read_shard(path, keys)]
                except FileNotFoundError:
                    continue
                except _UNREADABLE as error:
                    self.damaged[path] = error
        return tables

    def catalogue(self) -> Catalogue:
        """What every stored key stands for."""
        found = Catalogue({}, {})
        for path in self.shards():
            with contextlib.suppress(*_UNREADABLE):
                found.update(_catalogue(path, _state(path)))
        return found

    def holding(self, keys: set[str]) -> list[Path]:
        """The shards with rows of these keys, and any that cannot be read."""

        def holds(path: Path) -> bool:
            with contextlib.suppress(*_UNREADABLE):
                return not keys.isdisjoint(_keys(path, _state(path)))
            return True

        return [*filter(holds, self.shards())]

    def write(self, table: pa.Table, catalogue: Catalogue) -> Path:
        cells = {key: catalogue.cells[key] for key in pc.unique(table["key"]).to_pylist()}
        metadata = {"format": str(FORMAT), "keys": " ".join(cells), "cells": json.dumps(cells)}
        metadata["parts"] = json.dumps(catalogue.parts)
        path = self.folder / f"{uuid.uuid4().hex}.shard.parquet"
        with (
            replacing(path, durable=True) as temporary,
            temporary.open("wb") as file,
            pq.ParquetWriter(
                file, table.schema, compression="zstd", write_page_checksum=True
            ) as writer,
        ):
            writer.write_table(table)
            writer.add_key_value_metadata(metadata)
        return path

    def report_damage(self, set_aside: bool) -> list[str]:
        """A sentence for each shard that the last read skipped. One set aside is reported once."""
        reports = []
        for path, error in self.damaged.items():
            reason = " ".join(str(error).split())
            reports.append(f"Skipped the damaged shard {path} ({reason}).")
            # An error with a number is the system's, such as a denied permission, and may pass.
            if set_aside and not getattr(error, "errno", None):
                with contextlib.suppress(OSError):
                    path.rename(f"{path}.damaged")
                    reports[-1] += " It now ends in .damaged, and its trials are computed again."
        self.damaged = {}
        return reports

    def merge(self, paths: Iterable[Path]) -> list[Path]:
        """Replace small shards by fewer, and return the small ones that are left.

        Nothing is deleted until its rows are on disk in another shard. If two runs merge the same
        shards at once, rows are stored twice, and count once.
        """
        groups: dict[Any, list[list[Path]]] = defaultdict(lambda: [[]])
        sizes = _small(paths)
        for path in sorted(sizes, key=sizes.__getitem__):
            with contextlib.suppress(*_UNREADABLE):
                with _opened(path) as shard:
                    alike = groups[shard.schema_arrow.remove_metadata()]
                if sum(sizes[other] for other in alike[-1]) > _SMALL_BYTES:
                    alike.append([])
                alike[-1].append(path)
        left = []
        for group in (group for alike in groups.values() for group in alike):
            # Merging is housekeeping: on a full disk, or beside another merger, it can wait.
            with contextlib.suppress(*_UNREADABLE):
                group = [self._merge_alike(group)] if len(group) > 1 else group
            left += group
        return list(_small(left))

    def _merge_alike(self, paths: list[Path]) -> Path:
        catalogue = Catalogue({}, {})
        for path in paths:
            catalogue.update(_catalogue(path, _state(path)))
        table = pa.concat_tables(map(_whole, paths))
        merged = self.write(table.take(_counted(table)), catalogue)
        for path in paths:
            path.unlink(missing_ok=True)
        return merged

    def remove(self, doomed: pd.DataFrame) -> None:
        """Delete the rows with these keys and trials. Those that stay are on disk throughout."""
        unwanted = pd.MultiIndex.from_arrays([doomed["key"].astype(str), doomed["trial"]])
        for path in self.holding(set(doomed["key"])):
            try:
                table, catalogue = _whole(path), _catalogue(path, _state(path))
            except _UNREADABLE:
                continue
            places = pd.MultiIndex.from_arrays(
                [table[name].to_numpy() for name in ("key", "trial")]
            )
            if (gone := places.isin(unwanted)).any():
                if not gone.all():
                    self.write(table.filter(pa.array(~gone)), catalogue)
                path.unlink(missing_ok=True)

    def tidy(self) -> None:
        """Keep the files few, after many short runs or killed ones."""
        if len(small := _small(self.folder.glob("[!.]*.shard.parquet"))) > _MAX_SMALL_IN_A_STORE:
            self.merge(small)
        for path in self.folder.glob(f".{'[0-9a-f]' * 32}.tmp"):
            with contextlib.suppress(OSError):
                if path.stat().st_mtime < time.time() - _DAY:
                    path.unlink()


def _small(paths: Iterable[Path]) -> dict[Path, int]:
    sizes = {}
    for path in paths:
        with contextlib.suppress(OSError):
            sizes[path] = path.stat().st_size
    return {path: size for path, size in sizes.items() if size < _SMALL_BYTES}


@contextlib.contextmanager
def _opened(path: Path, **options: Any) -> Iterator[pq.ParquetFile]:
    """Arrow is never given a name, since it takes one such as run:1 for a URI."""
    with path.open("rb") as file, pq.ParquetFile(file, **options) as shard:
        yield shard


def read_frame(path: Path) -> pd.DataFrame:
    """Read without Arrow's threads, which in pyarrow 17 can abort Python at exit."""
    with _opened(path) as file:
        return file.read(use_threads=False).to_pandas(use_threads=False)


def _state(path: Path) -> tuple[int, int]:
    """Shards never change, unless they are damaged."""
    stat = path.stat()
    return stat.st_size, stat.st_ctime_ns


def _metadata(path: Path) -> dict[bytes, bytes]:
    with _opened(path) as shard:
        metadata = shard.metadata.metadata or {}
    if (found := metadata[b"format"].decode()) != str(FORMAT):
        raise ValueError(f"{path} has store format {found}; upgrade sparsebench to read it")
    return metadata


@lru_cache(maxsize=4096)
def _keys(path: Path, state: tuple[int, int]) -> frozenset[str]:
    return frozenset(_metadata(path)[b"keys"].decode().split())


@lru_cache(maxsize=256)
def _catalogue(path: Path, state: tuple[int, int]) -> Catalogue:
    metadata = _metadata(path)
    return Catalogue(json.loads(metadata[b"cells"]), json.loads(metadata.get(b"parts", b"{}")))


def _whole(path: Path, coded: Collection[str] = ()) -> pa.Table:
    # Earlier releases wrote fewer columns.
    with _opened(path) as shard:
        coded = [name for name in shard.schema_arrow.names if name in coded]
    with _opened(path, page_checksum_verification=True, read_dictionary=coded) as shard:
        return shard.read(use_threads=False).replace_schema_metadata()


def _read_shard(path: Path, keys: set[str] | None) -> list[pa.Table]:
    """Every column is read, so that damage anywhere is found before the work is planned."""
    present = _keys(path, _state(path))
    if keys is not None and keys.isdisjoint(present):
        return []
    table = _whole(path, _REPETITIVE)
    if keys is not None and not present <= keys:
        table = table.filter(pc.is_in(table["key"], pa.array(sorted(keys & present))))
    # Metrics of the shard's other cells must not leak into these.
    own = set(table.schema.names) - set(_SCHEMA.names)
    return [table.drop_columns([name for name in own if table[name].null_count == len(table)])]


def _only(table: pa.Table, columns: Collection[str] | None) -> pa.Table:
    names = table.schema.names
    return table.select([n for n in names if columns is None or n in {*columns, *_ALWAYS_READ}])


def _counted(table: pa.Table) -> Array:
    """The number of the row that counts for each key and trial, with each key's trials in order."""
    keys = table["key"].dictionary_encode().combine_chunks().indices.to_numpy()
    trials, written = table["trial"].to_numpy(), table["written"].to_numpy()
    failed = pc.is_in(table["status"], pa.array(FAILURES)).to_numpy()
    later = (
        -table["_generation"].fill_null(0).to_numpy()
        if "_generation" in table.schema.names
        else 0 * trials
    )
    order = np.lexsort((np.where(failed, -written, written), failed, later, trials, keys))
    first = np.ones(len(order), bool)
    first[1:] = (np.diff(keys[order]) != 0) | (np.diff(trials[order]) != 0)
    return order[first]


def _column(rows: list[dict[str, Any]], name: str, kind: Any = None) -> pa.Array:
    values = [row.get(name) for row in rows]
    try:
        return pa.array(values, kind)
    except UnicodeEncodeError:
        # As in an error that quotes a file name which is not UTF-8.
        escaped = [v and v.encode(errors="backslashreplace").decode() for v in values]
        return pa.array(escaped, kind)


def _as_table(rows: list[dict[str, Any]]) -> pa.Table:
    own = sorted({name for row in rows for name in row} - set(_SCHEMA.names))
    arrays = {f.name: _column(rows, f.name, f.type) for f in _SCHEMA}
    return pa.table(arrays | {name: _column(rows, name) for name in own})


class Writer:
    """Saves rows every few seconds, and merges its own small shards to keep the files few."""

    def __init__(self, store: Store, catalogue: Catalogue) -> None:
        self._store = store
        self._catalogue = catalogue
        self._rows: list[dict[str, Any]] = []
        self._small: list[Path] = []
        self._started = self._saved = time.monotonic()

    def add(self, rows: Iterable[dict[str, Any]]) -> None:
        written = time.time()
        self._rows += [row | {"written": written} for row in rows]
        now = time.monotonic()
        if self._rows and now - self._saved >= np.clip((now - self._started) / 10, *_SAVE_SECONDS):
            self._save()
            if len(self._small) >= _MAX_SMALL_IN_A_RUN:
                self._small = self._store.merge(self._small)

    def close(self) -> None:
        if self._rows:
            self._save()
        self._store.merge(self._small)

    def _save(self) -> None:
        self._small.append(self._store.write(_as_table(self._rows), self._catalogue))
        self._rows, self._saved = [], time.monotonic()
