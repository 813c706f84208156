"""What a run prints when it ends."""

import json
import re
import shlex
import sys
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sparsebench.config.overrides import quoted
from sparsebench.report import captions, tuning
from sparsebench.report.base_spec import split
from sparsebench.report.claims import verdicts
from sparsebench.report.figures_and_tables import FiguresAndTables
from sparsebench.report.run_data import RunData

_MAX_ROWS = 40
_MAX_POINTS = 8


def print_results(
    run_data: RunData, specs: FiguresAndTables, folder: Path, computed: int | None
) -> None:
    """The experiment's first table, its verdicts, every failure, and where the files are."""
    for name, spec in list(specs.tables.items())[:1]:
        table = spec.tabulate(run_data)
        if (hidden := len(table.rows) - _MAX_ROWS) > 0:
            del table.rows[_MAX_ROWS:]
            table.notes.insert(0, f"{hidden} more rows are in {name}.md.")
        print(f"\n{table.plain()}\n", flush=True)
    _print_choices(run_data)
    _print_verdicts(run_data)
    print_failures(run_data, folder)
    print_files(run_data, specs, folder, computed)


def _print_choices(run_data: RunData) -> None:
    """What each search chose: at each grid point, or in how many if they are too many to list."""
    experiment = run_data.experiment
    groups = tuning.by_option(tuning.choices(experiment, run_data.trials))
    for number, ((_, option), points) in enumerate(groups.items()):
        axes = [axis for axis in experiment.axes if len({p.axes[axis] for p in points}) > 1]
        places: dict[str, list[str]] = {}
        for choice in sorted(points, key=lambda choice: choice.value):
            value = tuning.scaled(choice.value, choice.searched) + " (edge)" * bool(choice.edges)
            place = captions.place(experiment, {axis: choice.axes[axis] for axis in axes})
            places.setdefault(value, []).append(place)
        words = [
            f"{value} at {'; '.join(at) if len(points) <= _MAX_POINTS else len(at)}"
            for value, at in places.items()
        ]
        listed = " | ".join(words) + f" of {len(points)} points" * (len(points) > _MAX_POINTS)
        solver = points[0].solver
        median = ", median" * bool(solver.search and solver.search.by == "oracle")
        line = f"{solver.label}, {option}{median}: {listed if len(places) > 1 else value}"
        print("Chosen by search:\n" * (number == 0), end="")
        print(textwrap.fill(line, 100, initial_indent="  ", subsequent_indent="      "))
    if warning := tuning.edge_warning(experiment, run_data.trials):
        print(textwrap.fill(f"Warning: {warning}", 100, subsequent_indent="  "))
    print(end="\n" * bool(groups), flush=True)


def _replay_command(folder: Path, values: Mapping[str, Any]) -> str:
    def typed(value: Any) -> str:
        if not isinstance(value := _exact(getattr(value, "item", lambda: value)()), str):
            return json.dumps(value)
        return (
            value
            if re.fullmatch(r"(?!(?i:true|false|null|inf|nan)$)[A-Za-z_]\w*", value, re.ASCII)
            else quoted(value)
        )

    words = [f"{name}={typed(value)}" for name, value in values.items()]
    return shlex.join(["python", "-m", "sparsebench", "replay", str(folder), *words])


def _print_verdicts(run_data: RunData) -> None:
    rulings = verdicts.rulings(run_data)
    for ruling in rulings:
        print(
            textwrap.fill(f"{ruling.verdict.upper()}: {ruling.claim}", 100, subsequent_indent="  ")
        )
        print(textwrap.indent(textwrap.fill(ruling.evidence, 96), "    "))
    if rulings:
        print(f"{verdicts.describe(rulings)}\n", flush=True)


def _sizes(run_data: RunData) -> list[int]:
    """The number of rows of each entry of the plan."""
    keys = ["solver", *run_data.experiment.axes]
    sizes = run_data.trials.groupby(keys, dropna=False, observed=True).size().reset_index()
    counts = {tuple(map(_exact, row[:-1])): row[-1] for row in sizes.itertuples(index=False)}
    places = ((entry.solver.name, *entry.point.axes.values()) for entry in run_data.plan)
    return [counts.get(tuple(map(_exact, place)), 0) for place in places]


def _exact(value: Any) -> Any:
    """In a frame, None becomes NaN, which equals nothing."""
    return None if value != value else value


def print_files(
    run_data: RunData, specs: FiguresAndTables, folder: Path, computed: int | None
) -> None:
    if computed is not None:
        # Entries that share a cell show the same trials.
        sizes = dict(zip((e.cell.key for e in run_data.plan), _sizes(run_data), strict=True))
        stored = max(sum(sizes.values()) - computed, 0)
        print(f"Computed {computed} trials; {stored} came from the store.")
    figures = ", ".join(f"{name}.png" for name in specs.figures)
    print(f"Files: {folder}" + (f" ({figures})" if figures else ""), flush=True)


def print_failures(run_data: RunData, folder: Path | None = None) -> None:
    """The first trial that failed in each way comes with the command that replays it."""
    experiment, shown = run_data.experiment, set()
    if not run_data.failures.empty:
        print(
            f"{len(run_data.failures)} trials failed; the next run retries them:", file=sys.stderr
        )
    for key, part in split(run_data.failures, ["solver", *experiment.axes, "status", "message"]):
        point = captions.place(experiment, {axis: key[axis] for axis in experiment.axes})
        numbers = ", ".join(map(str, part["trial"][:10])) + ", …" * (len(part) > 10)
        where = ", ".join(filter(None, [key["solver"], point, f"trials {numbers}"]))
        print(f"  {where}: {key['status']} ×{len(part)}: {key['message']}", file=sys.stderr)
        if folder and (fault := (key["solver"], key["message"])) not in shown:
            shown.add(fault)
            first = {"solver": key["solver"], "trial": part["trial"].iloc[0]}
            command = _replay_command(folder, first | {axis: key[axis] for axis in experiment.axes})
            print(f"    To replay it: {command}", file=sys.stderr)
    if "metric_errors" in run_data.trials:
        errors = run_data.trials.groupby("solver", sort=False)["metric_errors"]
        for solver, texts in errors:
            if len(texts := texts.dropna()):
                where = f"{len(texts)} trials of {solver}"
                print(f"A metric raised, and is NaN, in {where}: {texts.iloc[0]}", file=sys.stderr)


def print_missing(jobs: Sequence[tuple[RunData, Mapping[str, int], Mapping[str, Any]]]) -> None:
    """What the store lacks. Each job comes with its trials wanted by key, and its varied values."""
    lines, total = [], 0
    for run_data, wanted, varied in jobs:
        lacking: dict[str, list[int]] = {}
        for entry, size in zip(run_data.plan, _sizes(run_data), strict=True):
            if size < wanted[entry.cell.key]:
                lacking.setdefault(entry.solver.name, []).append(wanted[entry.cell.key] - size)
        job = " ".join(f"{key}={value}" for key, value in varied.items())
        points = len(run_data.experiment.points)
        for solver, counts in lacking.items():
            where = ", ".join(filter(None, [job, solver]))
            lines.append(f"  {where}: {sum(counts)} trials, at {len(counts)} of {points} points")
            total += sum(counts)
    if lines:
        print(f"{total} trials are missing from the store:", *lines, sep="\n", file=sys.stderr)
