"""From a cell and a trial number to a row. The code that this reaches is part of every key."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from sparsebench.config.search import Search
from sparsebench.trials.attempt import Setup, attempt
from sparsebench.trials.instance import Instance, Source
from sparsebench.trials.search import Outcome, oracle, tuned
from sparsebench.util.frames import describe

Row = dict[str, Any]


@dataclass(frozen=True)
class Cell:
    """One solver on one problem under one budget. `key` is a hash of all that decides its rows."""

    key: str
    source: Source
    setup: Setup
    search: Search | None


def run_trials(work: Iterable[tuple[Cell, int]]) -> Iterator[Row]:
    """One row for each (cell, trial), in order. Neighbours share an instance where they can."""
    instance = None
    for cell, trial in work:
        try:
            if instance is None or instance.source is not cell.source or instance.trial != trial:
                instance = cell.source.draw(trial)
            yield _row(cell, instance)
        except (Exception, SystemExit) as error:
            yield failure(cell.key, trial, "error", describe(error))


def failure(key: str, trial: int, status: str, message: str) -> Row:
    return {"key": key, "trial": trial, "status": status, "message": message}


def outcome(cell: Cell, instance: Instance) -> Outcome:
    if cell.search is None:
        return attempt(cell.setup, instance, {})
    if cell.search.by == "oracle":
        return oracle(cell.setup, cell.search, instance)
    return tuned(cell.key, cell.setup, cell.search, instance)


def _row(cell: Cell, instance: Instance) -> Row:
    result, row = outcome(cell, instance)
    row |= {"key": cell.key, "trial": instance.trial, "status": result.status, "message": ""}
    row["note"] = instance.problem.note
    if instance.trial == 0:
        buffer, answer = io.BytesIO(), instance.problem.answer
        np.save(buffer, answer(result) if answer else result.x)
        row["solution"] = buffer.getvalue()
    return row
