"""The progress of many experiments, in which a trial counts by the time that its cell's take."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

import pandas as pd

from sparsebench.commands.job import Job, local_count
from sparsebench.commands.refine import trial_counts
from sparsebench.execution.progress import Progress
from sparsebench.trials.trial import Row

_MOST = 0.8
# Until about this many seconds of solving have been seen, the harness is taken to add a fifth.
_SETTLING_SECONDS, _USUAL_OVERHEAD = 300.0, 1.2


def _seconds_a_trial(job: Job) -> pd.Series:
    """By key. A cell without stored trials is taken to be like its solver's others."""
    solvers = pd.Series({entry.cell.key: entry.solver.name for entry in job.plan})
    # Not a trial's whole time, which in a preview is mostly start-up and compilation.
    rows = job.store.read(set(solvers.index), columns=["seconds", "search_seconds"])
    times = rows.reindex(columns=["search_seconds", "seconds"]).astype(float)
    times = times["search_seconds"].fillna(times["seconds"])
    typical = times.groupby(rows["key"].astype(str)).mean().reindex(solvers.index)
    return typical.fillna(typical.groupby(solvers).transform("mean")).fillna(typical.mean())


def _trials_left(job: Job) -> dict[str, int]:
    """By key, with those that `refine` would add if it judged by the first trials so far."""
    settings = job.experiment.settings
    left = {item.entry.cell.key: int(item.trials.sum()) for item in job.missing}
    if refine := settings.refine:
        now = trial_counts(settings, job.plan, job.store)
        for first in reversed(range(1, min(refine.first, settings.trials) + 1)):
            sooner = replace(settings, refine=replace(refine, first=first))
            counts = trial_counts(sooner, job.plan, job.store)
            if settings.trials in counts.values():
                return {key: left.get(key, 0) + max(counts[key] - now[key], 0) for key in now}
    return left


class Forecast:
    """It gives the time left only if it has stored trials by which to judge most of the work."""

    def __init__(self, title: str, jobs: Sequence[Job]) -> None:
        left: dict[str, int] = {}
        seconds: dict[str, float] = {}
        for job in jobs:
            seconds |= _seconds_a_trial(job).dropna().to_dict()
            # Experiments share cells, and a trial is computed once.
            left |= {key: max(n, left.get(key, 0)) for key, n in _trials_left(job).items()}
        judged = sum(count for key, count in left.items() if key in seconds)
        predictable = bool(seconds) and judged >= _MOST * sum(left.values())
        # A preview at other sizes leaves its experiment's cells unknown. They count as average.
        average = fmean(seconds.values()) if predictable else 1.0
        self._weights = dict.fromkeys(left, average) | seconds
        self._ahead = sum(count * self._weights[key] for key, count in left.items())
        self._solved = 0.0
        self._workers = local_count(jobs[0].experiment.settings) if jobs else 1
        self._time_left = self._at_present_pace if predictable else None
        self._progress = Progress(title, sum(left.values()), predictable=predictable)

    def hear(self, rows: list[Row]) -> None:
        for row in rows:
            self._ahead -= self._weights.get(row["key"], 0.0)
            self._solved += row.get("search_seconds") or row.get("seconds") or 0.0
        self._progress.advance(len(rows), self._time_left)

    def _at_present_pace(self, elapsed: float) -> float:
        """The solving that lies ahead, times the wall time that a second of it has taken."""
        usual = _SETTLING_SECONDS * _USUAL_OVERHEAD / self._workers
        return max(self._ahead, 0.0) * (elapsed + usual) / (self._solved + _SETTLING_SECONDS)

    def close(self) -> None:
        self._progress.close()
