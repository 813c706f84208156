"""Ranking the solvers on one kind of problem, with intervals and ties."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from sparsebench.analysis.intervals import wilson
from sparsebench.analysis.phase import half_point

_EFFORT = ["work", "seconds", "setup_seconds"]


def by_reach(trials: pd.DataFrame, along: str, level: float) -> pd.DataFrame:
    """Rank by the largest value of `along` at which a fraction `level` of the trials succeed.

    Returns a row for each solver, the best first: `value`, `low`, `high`, `rank`, `tied`, and the
    median effort at the last point of the grid within `value`. A value below the grid is 0, and
    one above it is the grid's end. Solvers tie if their intervals overlap.
    """
    rows = {}
    for solver, own in trials.groupby("solver", sort=False, observed=True):
        outcomes = own["success"].fillna(False).astype(float).groupby(own[along])
        wins, counts = outcomes.sum().to_numpy(), outcomes.size().to_numpy(float)
        grid = outcomes.size().index.to_numpy(float)
        # Success falls off in proportion to k, so it is nearer to logistic in log k.
        value, low, high = np.exp(half_point(np.log(grid), wins, counts, level))
        # What the fit puts beyond the grid lies on the side that the pooled rate points to.
        rate = wins.sum() / counts.sum()
        lowest, highest = wilson(rate, counts.sum())
        if np.isnan(value):
            value = grid[-1] if rate >= level else 0.0
        if np.isnan(low):
            low = value if lowest >= level and value == grid[-1] else 0.0
        if np.isnan(high):
            high = grid[0] if highest < level and value == 0 else grid[-1]
        reached = own[own[along] == grid[grid <= value].max(initial=grid[0])]
        rows[solver] = {"value": value, "low": low, "high": high, **_effort(reached)}
    return _ranked(
        _in_order(rows, -1), lambda best, other: rows[other]["high"] >= rows[best]["low"]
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
        rows[solver] = {"value": mean, "low": mean - half, "high": mean + half, **_effort(own)}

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
