"""What the searches chose, and whether a choice lies at the edge of the values on offer."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sparsebench.config.schema import Experiment, SolverConfig
from sparsebench.config.search import Search, Searched

# An oracle chooses anew in each trial, so it meets the edge of a good list now and then.
_MIN_FRACTION = 0.1
_MAX_NAMED = 3


@dataclass(frozen=True)
class Choice:
    """What one solver's search chose for one option at one grid point.

    Attributes:
        value: Before its scale is applied. For an oracle, the median over the trials.
        edges: "lowest" or "highest" or both, if better values may lie beyond that end of the list.
    """

    solver: SolverConfig
    axes: dict[str, Any]
    searched: Searched
    value: float
    edges: dict[str, float]


def choices(experiment: Experiment, trials: pd.DataFrame) -> list[Choice]:
    solvers = {
        _key(solver.name, *point.axes.values()): (solver, point.axes)
        for point in experiment.points
        for solver in point.solvers
        if solver.search
    }
    if not solvers:
        return []
    trials = trials[trials["solver"].isin([name for name, *_ in solvers])]
    found = []
    cells = trials.groupby(["solver", *experiment.axes], dropna=False, observed=True, sort=False)
    for key, rows in cells:
        solver, axes = solvers.get(_key(*key), (None, {}))
        if solver and (search := solver.search):
            for part, column in zip(search.parts, search.columns, strict=True):
                if column in rows and len(chosen := rows.dropna(subset=column)):
                    edges = dict(_edges(search, part, chosen, column))
                    found.append(Choice(solver, axes, part, chosen[column].median(), edges))
    return found


def _key(*values: Any) -> tuple[Any, ...]:
    return tuple(None if pd.isna(value) else value for value in values)


def _edges(
    search: Search, part: Searched, rows: pd.DataFrame, column: str
) -> Iterator[tuple[str, float]]:
    """Nothing lies below zero, and nothing is better than a run that reached `stop_at`."""
    unsettled: Any = True
    if search.by == "oracle" and search.stop_at is not None and search.metric in rows:
        unsettled = rows[search.metric].map(search.loss) > search.loss(search.stop_at)
    for end, value in (("lowest", min(part.values)), ("highest", max(part.values))):
        fraction = ((rows[column] == value) & unsettled).mean()
        if len(set(part.values)) > 1 and value != 0 and fraction >= _MIN_FRACTION:
            yield end, value


def edge_column(experiment: Experiment, trials: pd.DataFrame, summary: pd.DataFrame) -> list[str]:
    """For each row of the summary, words such as "lam highest", or none."""
    words: dict[object, list[str]] = defaultdict(list)
    for choice in choices(experiment, trials):
        cell = _key(choice.solver.name, *choice.axes.values())
        words[cell] += [f"{choice.searched.option} {end}" for end in choice.edges]
    cells = summary[["solver", *experiment.axes]].itertuples(index=False)
    return [", ".join(words[_key(*cell)]) for cell in cells]


def scaled(value: float, searched: Searched) -> str:
    scale = searched.scale.strip()
    scale = scale if scale.isidentifier() else f"({scale})"
    return f"{value:g}" + f" × {scale}" * (scale != "(1)")


def by_option(found: list[Choice]) -> dict[tuple[str, str], list[Choice]]:
    """The choices at every point, by solver's name and option."""
    groups: dict[tuple[str, str], list[Choice]] = {}
    for choice in found:
        groups.setdefault((choice.solver.name, choice.searched.option), []).append(choice)
    return groups


def edge_warning(experiment: Experiment, trials: pd.DataFrame, brief: bool = False) -> str:
    """The sentence that goes wherever these trials are shown. A brief one counts the solvers."""
    listed, solvers = [], set()
    for (name, option), points in by_option(choices(experiment, trials)).items():
        if flagged := [choice for choice in points if choice.edges]:
            ends = " and ".join(
                dict.fromkeys(
                    f"its {end}, {scaled(value, choice.searched)}"
                    for choice in flagged
                    for end, value in choice.edges.items()
                )
            )
            where = f", at {len(flagged)} of {len(points)} points" * (len(points) > 1)
            listed.append(
                f"{option} of {points[0].solver.label}" + f" ({ends}{where})" * (not brief)
            )
            solvers.add(name)
    if brief and len(listed) > _MAX_NAMED:
        listed = [f"{len(solvers)} solver{'s' * (len(solvers) > 1)}"]
    lead = "Tuned to the edge of the searched values, so wider ones may do better"
    return f"{lead}: {'; '.join(listed)}." if listed else ""
