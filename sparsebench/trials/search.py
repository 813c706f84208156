"""Parameter search: an oracle on the scored instance, or tuning on pilot instances."""

import json
import math
from statistics import fmean
from typing import Any

from sparsebench.config.search import Candidate, Search
from sparsebench.core.result import Result
from sparsebench.trials import shared_work
from sparsebench.trials.attempt import Setup, attempt
from sparsebench.trials.instance import Instance

Outcome = tuple[Result, dict[str, Any]]
_choices: dict[str, Candidate] = {}


def attempt_at(setup: Setup, search: Search, instance: Instance, values: Candidate) -> Outcome:
    result, row = attempt(setup, instance, search.options(instance.fact, values))
    return result, row | dict(zip(search.columns, values, strict=True))


def oracle(setup: Setup, search: Search, instance: Instance) -> Outcome:
    """The best run, the first on a tie. Its cost and time are those of that run alone."""
    listed = [instance.fact(name) in values for name, values in search.exhaustive.items()]
    stops = search.stop_at is not None and not (listed and all(listed))
    best, least, seconds, limits = None, math.inf, [], []
    for values in search.candidates:
        result, row = attempt_at(setup, search, instance, values)
        seconds.append(result.seconds)
        limits.append(row["runs_at_limit"])
        if best is None or search.loss(row[search.metric]) < least:
            best, least = (result, row), search.loss(row[search.metric])
        if stops and least <= search.loss(search.stop_at or 0):
            break
    assert best is not None
    return best[0], best[1] | {
        "search_runs": float(len(seconds)),
        "search_seconds": sum(seconds),
        "run_seconds": fmean(seconds),
        "runs_at_limit": fmean(limits),
    }


def tuned(key: str, setup: Setup, search: Search, instance: Instance) -> Outcome:
    """The run at the values that did best on the pilots. One worker tunes a cell for all."""

    def tune() -> Candidate:
        pilots = [instance.source.draw(-1 - number) for number in range(search.pilots)]

        def mean_loss(values: Candidate) -> float:
            rows = [attempt_at(setup, search, pilot, values)[1] for pilot in pilots]
            return search.loss(fmean(row[search.metric] for row in rows))

        return min(search.candidates, key=mean_loss)

    if key not in _choices:
        _choices[key] = shared_work.once(setup.store, f"{key}.json", tune, json)
    return attempt_at(setup, search, instance, _choices[key])
