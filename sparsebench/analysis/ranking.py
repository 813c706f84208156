"""Ranking the solvers on one kind of problem, with intervals and ties."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri, stdtrit

from sparsebench.analysis.crossing import deviances, points_passed

_EFFORT = ["work", "seconds", "setup_seconds"]
_REJECTED = chdtri(1, 0.05)


def by_reach(trials: pd.DataFrame, along: str, level: float) -> pd.DataFrame:
    """Rank by the last value of `along` before the measured success rate first falls below `level`.

    Returns a row for each solver, the best first: `value`, its 95% likelihood interval from `low`
    to `high`, `rank`, `tied`, the median effort at `value`, and the percentage of trials that
    stopped `on_budget` at the next point. A value below the grid is 0. Solvers tie unless a
    likelihood-ratio test rejects every value that they could share.
    """
    rows, evidence = {}, {}
    # Selecting rows costs time for every column, and a leaderboard does it hundreds of times.
    trials = trials.filter(["solver", along, "success", "status", *_EFFORT])
    for solver, own in trials.groupby("solver", sort=False, observed=True):
        outcomes = own["success"].fillna(False).astype(float).groupby(own[along])
        wins, counts = outcomes.sum().to_numpy(), outcomes.size().to_numpy(float)
        grid = outcomes.size().index.to_numpy(float)
        values, passed = np.append(0.0, grid), points_passed(wins, counts, level)
        evidence[solver] = against = pd.Series(deviances(wins, counts, level), values)
        plausible = against.index[against <= _REJECTED]
        reached = own[own[along] == grid[max(passed - 1, 0)]]
        missed = own[own[along] == grid[min(passed, len(grid) - 1)]]
        interval = {"value": values[passed], "low": plausible[0], "high": plausible[-1]}
        rows[solver] = interval | _effort(reached) | _on_budget(missed)
    return _ranked(
        _in_order(rows, -1),
        lambda best, other: (evidence[best] + evidence[other]).min() <= _REJECTED,
    )


def by_mean(trials: pd.DataFrame, metric: str) -> pd.DataFrame:
    """Rank by the least mean of a metric; the columns are those of `by_reach`.

    Solvers tie if the interval of their paired difference holds zero. One that lacks the metric
    in any trial, as after a failure, has no value and comes last.
    """
    values = trials.pivot_table(metric, "trial", "solver", dropna=False, observed=True)
    rows = {}
    for solver, own in trials.groupby("solver", sort=False, observed=True):
        mean, half = _mean(own[metric])
        rows[solver] = {"value": mean, "low": mean - half, "high": mean + half}
        rows[solver] |= _effort(own) | _on_budget(own)

    def ties(best: str, other: str) -> bool:
        if np.isnan(rows[other]["value"]):
            return bool(np.isnan(rows[best]["value"]))
        difference, half = _mean((values[other] - values[best]).dropna())
        # Two solvers of the same convex problem differ only by their tolerances. Paired trials can
        # make that tiny difference significant, so a difference below 1% is a tie too.
        return not difference > max(half, 0.01 * abs(rows[best]["value"]))

    return _ranked(_in_order(rows, 1), ties)


def _mean(values: pd.Series) -> tuple[float, float]:
    """The mean, and half the width of its 95% t interval."""
    return values.mean(skipna=False), stdtrit(len(values) - 1, 0.975) * values.sem()


def _effort(trials: pd.DataFrame) -> dict[str, float]:
    return {name: trials.get(name, pd.Series()).dropna().median() for name in _EFFORT}


def _on_budget(trials: pd.DataFrame) -> dict[str, float]:
    return {"on_budget": 100 * trials.get("status", pd.Series()).eq("budget").mean()}


def _in_order(rows: dict[Any, dict[str, float]], sign: int) -> pd.DataFrame:
    """By rising sign·value, and by work where the values agree to the three figures shown."""
    table = pd.DataFrame.from_dict(rows, orient="index")
    shown = table.assign(value=[sign * float(f"{value:.3g}") for value in table["value"]])
    return table.loc[shown.sort_values(["value", "work"]).index]


def _ranked(table: pd.DataFrame, ties: Callable[[str, str], bool]) -> pd.DataFrame:
    """Going down, a solver shares the rank of the last leader until one is clearly worse."""
    ranks: list[int] = []
    for place, solver in enumerate(table.index, 1):
        ranks.append(ranks[-1] if ranks and ties(table.index[ranks[-1] - 1], solver) else place)
    tied = [ranks.count(rank) > 1 for rank in ranks]
    return table.assign(rank=ranks, tied=tied).rename_axis("solver").reset_index()
