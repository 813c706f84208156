"""A finished run's instances in one file, for solvers in other languages."""

import contextlib
import re
import zipfile
from collections.abc import Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from threadpoolctl import threadpool_limits

from sparsebench.commands import selection
from sparsebench.commands.saved_run import SavedRun
from sparsebench.config.multirun_jobs import parse_choices
from sparsebench.core.matrix.stored import Sparse, check_dense_size
from sparsebench.execution.plan import sources_of
from sparsebench.trials.instance import Instance
from sparsebench.util.files import replacing

# The variable that names the experiment. It also tells an export from a file of the user's.
_MARK = "sparsebench_experiment"
_ARRAYS = ("A", "y", "x")
# MATLAB reads no larger variable from this format.
_MAX_BYTES = 2**31


def export(arguments: Sequence[str]) -> int:
    if len(arguments) < 2 or Path(arguments[1]).suffix not in (".mat", ".npz"):
        raise ValueError("write: export FOLDER OUT.mat [AXIS=VALUE] [trials=N]; or OUT.npz")
    saved, axes = SavedRun(arguments[0]), parse_choices(arguments[2:])
    out = Path(arguments[1]).expanduser().absolute()
    if out.exists() and not _is_export(out):
        raise ValueError(f"{out} exists, and is no export; move it away, or choose another name")
    with saved.at_hand(edited=False), threadpool_limits(1):
        records = _records(saved, axes, keep_sparse=out.suffix == ".mat")
    with replacing(out) as temporary, temporary.open("wb") as file:
        if out.suffix == ".mat":
            variables = {"instances": _struct_array(records), _MARK: saved.needs.experiment}
            scipy.io.savemat(file, variables, long_field_names=True, oned_as="column")
        else:
            arrays: dict[str, Any] = _flat(records) | {_MARK: saved.needs.experiment}
            np.savez(file, **arrays)
    print(f"Wrote {len(records)} instances to {arguments[1]}, with {', '.join(_fields(records))}.")
    return 0


def _is_export(path: Path) -> bool:
    with contextlib.suppress(Exception):
        if path.suffix == ".mat":
            return any(name == _MARK for name, _, _ in scipy.io.whosmat(path))
        with zipfile.ZipFile(path) as archive:
            return f"{_MARK}.npy" in archive.namelist()
    return False


def _records(saved: SavedRun, axes: dict[str, Any], keep_sparse: bool) -> list[dict[str, Any]]:
    """One for each instance. Points that differ only in budget or solver options share theirs."""
    trials, chosen, first = (
        selection.read_trials(saved),
        axes.pop("trial", []),
        axes.pop("trials", None),
    )
    if first is not None and (type(first) is not int or first < 1):
        raise ValueError(f"trials must be a count of at least 1, not {first!r}")
    listed = chosen if isinstance(chosen, list) else [chosen]
    listed = [selection.checked_trial(trial, trials) for trial in listed]
    found = selection.places(saved, axes)
    sources = sources_of([(place.experiment, place.point) for place in found])
    sharing: dict[int, list[selection.Place]] = {}
    for place, source in zip(found, sources, strict=True):
        sharing.setdefault(id(source), []).append(place)

    records, size = [], 0
    for source in {id(source): source for source in sources}.values():
        places = sharing[id(source)]
        own = {a: v for a, v in places[0].axes.items() if all(p.axes.get(a) == v for p in places)}
        run = sorted(
            {trial for place in places for trial in selection.rows_at(trials, place)["trial"]}
        )
        for trial in (listed or run)[:first]:
            records.append(record := _record(source.draw(trial), own, keep_sparse))
            size += sum(getattr(record[name], "nbytes", 0) for name in _ARRAYS)
            if size > _MAX_BYTES:
                raise ValueError(
                    f"the first {len(records)} instances already exceed 2 GiB; export fewer, "
                    "with trials=N or AXIS=VALUE"
                )
    return records


def _record(instance: Instance, axes: dict[str, Any], keep_sparse: bool) -> dict[str, Any]:
    system, problem = instance.system, instance.problem
    if not (sparse := keep_sparse and isinstance(system.matrix, Sparse)):
        check_dense_size(system.matrix.shape, system.matrix.dtype, "the exported A")
    record = {
        "A": system.matrix.data if sparse else system.matrix.dense(),
        "y": system.like_y(system.Y),
        "x": np.zeros(0) if instance.truth is None else system.like_y(instance.truth),
        "trial": instance.trial,
        "block_size": problem.block_size,
    }
    facts = {name: value for name, value in problem.facts.items() if isinstance(value, Real)}
    with contextlib.suppress(ValueError):
        facts["k"] = instance.fact("k")
    for name, value in (axes | facts | axes).items():
        name = re.sub(r"^(?=[^A-Za-z])", "the_", re.sub(r"\W", "_", name, flags=re.ASCII))[:50]
        record[f"problem_{name}" if name in _ARRAYS else name] = value
    return record


def _fields(records: list[dict[str, Any]]) -> list[str]:
    return list(dict.fromkeys(name for record in records for name in record))


def _struct_array(records: list[dict[str, Any]]) -> Any:
    """Numbers are doubles, since MATLAB rounds whatever it computes from an integer."""
    array = np.empty((1, len(records)), [(name, object) for name in _fields(records)])
    for name in _fields(records):
        for number, record in enumerate(records):
            value = np.nan if record.get(name) is None else record[name]
            array[name][0, number] = float(value) if isinstance(value, Real) else value
    return array


def _flat(records: list[dict[str, Any]]) -> dict[str, Any]:
    """`A_7` is the matrix of instance 7, and `trial[7]` its trial. Nothing needs pickle."""
    arrays = {f"{name}_{n}": record[name] for n, record in enumerate(records) for name in _ARRAYS}
    for name in (name for name in _fields(records) if name not in _ARRAYS):
        values = [np.nan if record.get(name) is None else record[name] for record in records]
        numbers = all(isinstance(value, Real) for value in values)
        arrays[f"problem_{name}" if name in ("file", "allow_pickle") else name] = np.array(
            values if numbers else [*map(str, values)]
        )
    return arrays
