"""Running an experiment from Python, and loading a finished one."""

import json
import os
import re
import weakref
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sparsebench.commands import replay
from sparsebench.commands.job import execute, prepare
from sparsebench.commands.saved_run import SavedRun, check_finished
from sparsebench.commands.terminal import any_encoding
from sparsebench.config import compose
from sparsebench.config.library import Library, read_yaml
from sparsebench.config.overrides import Override, is_for_hydra_itself
from sparsebench.core.problem import Problem
from sparsebench.core.result import Array, Result
from sparsebench.execution.backends import address_of
from sparsebench.report.output.console import print_results
from sparsebench.report.output.redraw import saved_figure
from sparsebench.store.fingerprints import fingerprint, identity
from sparsebench.store.shards import read_frame
from sparsebench.util.hashes import digest


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """A finished run.

    Attributes:
        trials: A row for each solver, grid point and trial.
        summary: A row for each solver and grid point.
        solutions: The saved answers, by file name without `.npy`.
        config, provenance: What was run, and on what.
        folder: Where these are, with the figures and tables.
    """

    trials: pd.DataFrame
    summary: pd.DataFrame
    solutions: dict[str, Array]
    config: dict[str, Any]
    provenance: dict[str, Any]
    folder: Path

    def __repr__(self) -> str:
        brief = self.summary.iloc[:, : list(self.summary).index("sweeps_median") + 1]
        return f"Results in {self.folder}\n{brief.to_string(max_rows=40)}"

    def figure(self, name: str, style: str | Mapping[str, Any] | None = None) -> Figure:
        """One of the run's figures, to change or to save. No solver or generator is needed.

        Args:
            name: Its key under `figures` in the experiment.
            style: A value of `figure_style`, such as "ieee"; by default the run's own.

        Returns:
            A new Matplotlib figure.

        Example:
            >>> import sparsebench
            >>> results = sparsebench.run(
            ...     problem={"generator": "gaussian", "m": 20, "n": 40},
            ...     grid={"problem.k": [2, 9]},
            ...     solver="sp",
            ...     figures={"recovery": {"kind": "rate", "x": "k"}},
            ...     trials=3,
            ... )
            <BLANKLINE>
            ...
            >>> float(results.figure("recovery", "ieee").get_figwidth())
            3.5
        """
        return saved_figure(self.folder, name, style)

    def instance(self, trial: int = 0, **axes: Any) -> Problem:
        """The instance that every solver got in one trial. It runs the generator again.

        Args:
            trial: The trial's number.
            **axes: The grid point, as in `snr=40`. An axis that has one value, or that does not
                change the instances, may be left out.

        Returns:
            The `Problem`, with `A`, `y` and `x`.

        Example:
            >>> import sparsebench
            >>> small = {"generator": "gaussian", "m": 20, "n": 40}
            >>> grid = {"problem.k": [2, 3]}
            >>> results = sparsebench.run(problem=small, grid=grid, solver="sp", trials=3)
            <BLANKLINE>
            ...
            >>> int((results.instance(trial=1, k=3).x != 0).sum())
            3
        """
        return replay.instance(SavedRun(self.folder, _documents.get(self)), trial, axes)

    def replay(self, solver: str | None = None, trial: int = 0, **axes: Any) -> Result:
        """Solve one trial again, in this process: an exception reaches you, and a breakpoint stops.

        It has the trial's options, budget and random streams, but no `timeout`, and stores no row.

        Args:
            solver: The solver's name in the run. It may be left out if there is only one.
            trial: The trial's number.
            **axes: The grid point, as in `snr=40`.

        Returns:
            The solver's `Result`.

        Example:
            >>> import sparsebench
            >>> small = {"generator": "gaussian", "m": 20, "n": 40, "k": 2}
            >>> results = sparsebench.run(problem=small, solver="sp", trials=3)
            <BLANKLINE>
            ...
            >>> results.replay("sp", trial=2).status
            'converged'
        """
        saved = SavedRun(self.folder, _documents.get(self))
        with saved.at_hand(edited=True):
            return replay.Replay(saved, solver, trial, axes).solve()[0]


# The configs of this process's own runs, with objects that their folders may be unable to keep.
_documents: weakref.WeakKeyDictionary[Results, dict[str, Any]] = weakref.WeakKeyDictionary()


def load(folder: str | os.PathLike[str]) -> Results:
    """The results in a run's output folder. Nothing is computed, and no code in it is run.

    Args:
        folder: The `output_dir` of a run, or the folder that its last line named.

    Returns:
        The run's `Results`.

    Example:
        >>> import sparsebench
        >>> problem = [[1, 0], [0, 1]], [3, 0]
        >>> _ = sparsebench.run(problem=problem, solver="pdipa", output_dir="out")
        <BLANKLINE>
        ...
        >>> sparsebench.load("out").trials["status"].tolist()
        ['converged']
    """
    check_finished(folder := Path(folder).expanduser())
    words = ["solver", "label", "note", "given"]
    summary = pd.read_csv(
        folder / "summary.csv",
        converters=dict.fromkeys(words, str),
        keep_default_na=False,
        na_values=[""],
    )
    config = read_yaml(folder / "config.yaml")
    # An earlier run in the same folder may have left others.
    saved = sorted(folder.glob("solutions/*.npy")) if config.get("save_solutions") else []
    own = "|".join(map(re.escape, summary["solver"].unique()))
    return Results(
        read_frame(folder / "trials.parquet"),
        # Without the apostrophe that keeps a spreadsheet from running text.
        summary.replace(r"^'(?=\s*[=+\-@])", "", regex=True),
        {
            path.stem: np.load(path)
            for path in saved
            if re.fullmatch(f"({own})(-.*=.*)?", path.stem)
        },
        config,
        json.loads((folder / "provenance.json").read_text(encoding="utf-8")),
        folder,
    )


def run(
    experiment: str | None = None,
    *overrides: str,
    config_dir: str | os.PathLike[str] | None = None,
    **values: Any,
) -> Results:
    """Run an experiment as the command line does, write its folder, and return its results.

    Args:
        experiment: A name from the listing, or None to build one from `values` alone.
        *overrides: As on the command line: "problem.k=13".
        config_dir: A folder of your own configs.
        **values: Further overrides as objects: `trials=20`, `problem={"k": 13}`. `problem` may
            also be a generator function, a `Problem` or `(A, y, x)`. `solver` chooses the solvers:
            a list of names and functions, or a mapping from names to functions or entries.
            `scheduler` may be a Dask `Client`. An active `joblib.parallel_config` runs the trials.

    Returns:
        The run's `Results`. Failed trials raise nothing: they are printed, and are rows with a
        `status` and a `message`.

    Example:
        >>> small = {"generator": "gaussian", "m": 20, "n": 40, "k": 2}
        >>> results = run(problem=small, solver=["sp"], trials=3, n_jobs=1)
        <BLANKLINE>
        ...
        >>> results.summary["success_rate"].tolist()
        [1.0]
    """
    arguments = [*([] if experiment is None else [f"experiment={experiment}"]), *overrides]
    if "=" in str(experiment) or not isinstance(experiment, str | None):
        raise ValueError(f"experiment must be a name or None, not {experiment!r}")
    for text in overrides:
        if not isinstance(text, str) or is_for_hydra_itself(text):
            raise ValueError(f"an override must be text such as 'problem.k=13', not {text!r}")
    library = Library([] if config_dir is None else [Path(config_dir).expanduser()])
    if isinstance(values.get("budget"), str):
        arguments.append(f"budget={values.pop('budget')}")
    objects = [(Override(key, _describe(value)), value) for key, value in _as_overrides(values)]
    with any_encoding():
        job = prepare(compose.load_experiment(arguments, library, objects))
        print_results(execute(job), job.specs, job.folder, job.missing_trials)
    results = load(job.folder)
    _documents[results] = job.experiment.document
    return results


def _as_overrides(values: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each dotted key with its value."""
    if "scheduler" in values:
        values["scheduler"] = address_of(values["scheduler"])
    if "solver" in values:
        entries = _solver_entries(values.pop("solver"))
        yield "solver", list(entries)
        yield from _leaves("solver", entries)
    if isinstance(problem := values.get("problem"), Problem | tuple):
        values = {"trials": 1, "save_solutions": True} | values | {"problem": _fixed(problem)}
    if callable(values.get("problem")):
        values["problem"] = {"_target_": values["problem"]}
    for key, value in values.items():
        yield from _leaves(key, value)


def _solver_entries(solvers: Any) -> dict[str, Any]:
    if not isinstance(solvers, Mapping):
        listed = list(solvers) if isinstance(solvers, list | tuple) else [solvers]
        names = [s if isinstance(s, str) else getattr(s, "__name__", "") for s in listed]
        if not all(names) or "<lambda>" in names or len(set(names)) < len(names):
            raise ValueError("each solver needs a name of its own: solver={'NAME': function, ...}")
        solvers = {n: {} if n is s else s for n, s in zip(names, listed, strict=True)}
    entries = {name: {"_target_": s} if callable(s) else s or {} for name, s in solvers.items()}
    for name, entry in entries.items():
        if not isinstance(entry, Mapping):
            raise ValueError(
                f"solver maps names to functions or entries, but {name!r} has {entry!r}"
            )
    return entries


def _fixed(problem: Problem | tuple[Any, ...]) -> Callable[..., Any]:
    def fixed_problem(rng: np.random.Generator) -> Any:
        return problem

    return fixed_problem


def _leaves(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping):
        for name, inner in value.items():
            yield from _leaves(f"{key}.{name}", inner)
    elif isinstance(value, np.ndarray) and key.startswith("grid."):
        yield key, value.tolist()
    else:
        yield key, _plain(value)


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if isinstance(value, np.generic) else value


def _describe(value: Any) -> str:
    """The value in the record of the command, and in the default folder's name."""
    if isinstance(value, list):
        return f"[{','.join(map(_describe, value))}]"
    if isinstance(value, np.ndarray):
        return f"array-{digest(value.tobytes())[:8]}"
    if callable(value):
        # Only its code and data tell one closure or notebook function from the next.
        name = identity(value)
        return f"{name}-{fingerprint(value)[:8]}" if re.search(r"<|^__main__", name) else name
    return json.dumps(value) if isinstance(value, bool | None) else str(value)
