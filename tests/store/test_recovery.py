"""Nothing is lost or doubled when runs are killed, overlap, or meet a bad disk."""

import os
import resource
import shutil
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from sparsebench.store import shards as store
from sparsebench.store.descriptions import Catalogue
from sparsebench.store.shards import Store, Writer
from tests.workbench import Lab, gone, same, until


def save_constantly():
    """So that kills and overlaps meet saving and merging, and not only solving."""
    store._SAVE_SECONDS = (0, 0)
    store._MAX_SMALL_IN_A_RUN = store._MAX_SMALL_IN_A_STORE = 2


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    """The rows of a run that nothing disturbed."""
    lab = Lab(tmp_path_factory.mktemp("unbroken"))
    lab.run("trials=20", "grid.problem.n=[2,3,4]", "n_jobs=2", "output_dir=out")
    assert lab.rows()["first"].nunique() == 60
    return lab.rows()


def die(*arguments, **options):
    os.kill(os.getpid(), signal.SIGKILL)


def die_in_a_write():
    """The shard has its rows, but no footer."""
    pq.ParquetWriter.add_key_value_metadata = die


def die_in_a_merge():
    """The merged shard is in place, and those that it replaces are still there."""
    save_constantly()
    unlink = Path.unlink
    Path.unlink = lambda path, **o: (die if path.match("*.shard.parquet") else unlink)(path, **o)


def test_kills_in_a_write_and_in_a_merge_end_with_the_rows_of_an_unbroken_run(unbroken, tmp_path):
    lab = Lab(tmp_path)
    run = "trials=20", "grid.problem.n=[2,3,4]", "n_jobs=1", "output_dir=out"
    lab.run(*run, before=die_in_a_write, code=-signal.SIGKILL)
    assert not lab.store.shards() and [*(lab / "store").glob(".*.tmp")]

    lab.hold(3)
    running = lab.start(*run, before=die_in_a_merge)
    until(lambda: len(lab.store.read()) == 3 or gone([running.pid]))
    # Further rows make a second shard, if there is none yet, and with it a merge.
    lab.hold(6)
    assert running.finish().code == -signal.SIGKILL
    stored = len(lab.store.read())
    assert sum(pq.read_metadata(path).num_rows for path in lab.store.shards()) == 2 * stored > 0

    lab.release()
    assert "damaged" not in lab.run(*run).err
    assert lab.provenance()["trials_computed"] == 60 - stored
    same(lab.rows(), unbroken)


def test_three_runs_write_overlapping_cells_to_one_store(unbroken, tmp_path):
    lab, grids = Lab(tmp_path), [[2, 3], [3, 4], [4, 2]]
    common = "trials=20", "n_jobs=1"
    lab.hold(10)
    runs = [
        lab.start(*common, f"grid.problem.n={grid}", f"output_dir=out{i}", before=save_constantly)
        for i, grid in enumerate(grids)
    ]
    lab.waiting(3)
    lab.release()
    assert [run.finish().code for run in runs] == [0] * 3
    for i, grid in enumerate(grids):
        expected = pd.concat([unbroken[unbroken["n"] == n] for n in grid], ignore_index=True)
        same(lab.rows(f"out{i}"), expected)
    assert len(lab.store.read()) == 60


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_stop_keeps_finished_work_and_leaves_no_worker(tmp_path, number):
    if number == signal.SIGHUP and signal.getsignal(number) == signal.SIG_IGN:
        pytest.skip("under nohup, a run is meant to ignore a hang-up")
    lab = Lab(tmp_path)
    running = lab.start("experiment=faults", "solver=[hangs]", "solver.timeout=900", "n_jobs=1")
    stuck = lab.waiting(2)
    outcome = running.stop(number)
    assert outcome.code == 128 + number
    assert "run it again to resume" in outcome.err and "Traceback" not in outcome.err
    assert list(lab.store.read()["trial"]) == [0, 1]
    until(lambda: gone(stuck))


def test_rows_are_saved_while_a_solver_hangs_and_its_processes_die_with_the_run(tmp_path):
    lab = Lab(tmp_path)
    running = lab.start("experiment=faults", "solver=[hangs]", "solver.timeout=900", "n_jobs=1")
    stuck = lab.waiting(2)
    until(lambda: len(lab.store.read()) == 2)
    running.stop(signal.SIGKILL)
    until(lambda: gone(stuck))


def truncate(path):
    path.write_bytes(path.read_bytes()[:-100])


def spoil_a_metric(path):
    column = pq.read_metadata(path).row_group(0).column(pq.read_schema(path).names.index("error"))
    data = bytearray(path.read_bytes())
    data[column.data_page_offset - 1] ^= 1
    path.write_bytes(data)


def test_a_damaged_shard_is_reported_once_and_recomputed(tmp_path):
    lab = Lab(tmp_path)
    lab.run("n_jobs=1", "output_dir=whole")
    (shard,) = lab.store.shards()
    spoil_a_metric(copy := Path(shutil.copy(shard, lab / "store/copy.shard.parquet")))
    truncate(shard)
    outcome = lab.run("n_jobs=1", "output_dir=out")
    assert all(f"damaged shard store/{path.name}" in outcome.err for path in (shard, copy))
    assert "Computed 6" in outcome.out
    same(lab.rows(), lab.rows("whole"))
    assert "damaged" not in lab.run("output_dir=out").err


def fill_the_disk():
    """Writes beyond 2 kB then fail midway, as on a full disk."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))


def forbid_writing():
    def refuse(path, *arguments, **options):
        raise OSError(30, "Read-only file system", str(path))

    write = Path.write_text
    Path.write_text = lambda path, *a, **o: (refuse if "store" in path.parts else write)(
        path, *a, **o
    )


def test_a_disk_that_takes_nothing_gets_a_message_and_harms_nothing(tmp_path):
    lab = Lab(tmp_path)
    lab.run("n_jobs=1", "output_dir=out")

    def contents():
        paths = [*(lab / "store").rglob("*"), *(lab / "out").rglob("*")]
        return {path: path.read_bytes() for path in paths if path.is_file()}

    before = contents()
    for trouble, cause in [(fill_the_disk, "File too large"), (forbid_writing, "Read-only")]:
        errors = lab.run("trials=9", "n_jobs=1", "output_dir=out", code=2, before=trouble).err
        assert errors.splitlines()[-1].startswith(f"error: cannot write in store: {cause}")
        assert contents() == before


def write(target, key, trials, status="converged", **metrics):
    writer = Writer(target, Catalogue({key: {"about": key}}, {}))
    writer.add({"key": key, "trial": trial, "status": status, **metrics} for trial in trials)
    writer.close()


def test_the_first_result_counts_and_outranks_any_failure(tmp_path):
    target = Store(tmp_path)
    write(target, "a", [0, 1], "error", message="early")
    write(target, "a", [0], error=1.0)
    write(target, "a", [0], error=2.0)
    write(target, "a", [0, 1], "crashed", message="late")
    for _ in ("apart", "merged"):
        rows = target.read()
        assert list(rows["status"]) == ["converged", "crashed"] and rows["error"][0] == 1
        target.merge(target.shards())
    assert len(target.shards()) == 1


def test_many_short_runs_leave_few_files_and_keep_their_own_metrics(tmp_path):
    target = Store(tmp_path)
    for trial in range(35):
        write(target, "a", [trial], size=1.0)
        write(target, "b", [trial], size=[1.0, 2.0])
    abandoned, current = (tmp_path / f".{letter * 32}.tmp" for letter in "ab")
    abandoned.touch(), current.touch(), os.utime(abandoned, (0, 0))
    target.tidy()
    assert set(tmp_path.iterdir()) == {*target.shards(), current} and len(target.shards()) == 2
    assert list(target.read({"a"})["size"]) == [1.0] * 35
    assert np.array(target.read({"b"})["size"].tolist()).shape == (35, 2)
    cells = {pq.read_metadata(path).metadata[b"cells"] for path in target.shards()}
    assert cells == {b'{"a": {"about": "a"}}', b'{"b": {"about": "b"}}'}


def test_a_long_run_keeps_few_files_as_it_goes(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_SAVE_SECONDS", (0, 0))
    target = Store(tmp_path)
    writer = Writer(target, Catalogue({"a": {}}, {}))
    for trial in range(40):
        writer.add([{"key": "a", "trial": trial, "status": "converged"}])
        assert len(target.shards()) < 16
    assert list(target.read()["trial"]) == list(range(40))


def test_a_cell_shows_no_metric_of_its_neighbours_in_a_shard(tmp_path):
    target = Store(tmp_path)
    writer = Writer(target, Catalogue({"a": {}, "b": {}}, {}))
    writer.add([{"key": "a", "trial": 0, "status": "converged", "own": 1.0}])
    writer.add([{"key": "b", "trial": 0, "status": "converged"}])
    writer.close()
    assert "own" in target.read({"a"}) and "own" not in target.read({"b"})


def test_a_shard_of_format_1_always_opens_whole(tmp_path):
    """The file was written by the first release. Never write it again."""
    original = Path(shutil.copy(Path(__file__).parents[1] / "data/format1.shard.parquet", tmp_path))
    target, stored = Store(tmp_path), pq.read_table(original).to_pandas()
    rows = target.read()
    assert not target.damaged
    assert sorted(rows["status"]) == ["converged", "converged", "error", "error"]
    assert {"solution", "trace_error", "first", "pair"} <= set(stored) <= set(rows)
    rows, stored = (
        frame[list(stored)].astype(object).sort_values(["key", "trial"], ignore_index=True)
        for frame in (rows, stored)
    )
    same(rows, stored)


def test_a_later_format_is_refused_and_left_alone(tmp_path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(store, "FORMAT", 2)
        write(Store(tmp_path), "a", [0])
    with pytest.raises(ValueError, match="store format 2; upgrade"):
        Store(tmp_path).read()
