"""One trial of a finished run, again: its instance, or its solve in this process."""

import bdb
import contextlib
import functools
import inspect
import pdb
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from types import FrameType
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from sparsebench.commands import selection
from sparsebench.commands.saved_run import SavedRun
from sparsebench.config.multirun_jobs import parse_choices
from sparsebench.core.problem import Problem
from sparsebench.execution.plan import sources_of
from sparsebench.report import captions
from sparsebench.trials.search import Outcome, attempt_at
from sparsebench.trials.trial import Cell, outcome
from sparsebench.util.frames import users_frame
from sparsebench.util.messages import unknown

_SHOWN = ("error", "residual", "nonzeros", "iterations", "sweeps", "seconds")


def instance(saved: SavedRun, trial: int, axes: Mapping[str, Any]) -> Problem:
    with saved.at_hand(edited=False), threadpool_limits(1):
        found = selection.places(saved, axes)
        sources = sources_of([(place.experiment, place.point) for place in found])
        if len(set(map(id, sources))) > 1:
            raise selection.ambiguous(found)
        return sources[0].draw(selection.checked_trial(trial, selection.read_trials(saved))).problem


class Replay:
    """A trial that is ready to be solved again.

    Attributes:
        recorded: Its row in the run, if it has one.
    """

    def __init__(
        self, saved: SavedRun, solver: str | None, trial: int, axes: Mapping[str, Any]
    ) -> None:
        found = selection.places(saved, axes)
        names = list(dict.fromkeys(s.name for place in found for s in place.point.solvers))
        if solver is None and len(names) > 1:
            raise ValueError(f"choose a solver, as in solver={names[0]}, from: {', '.join(names)}")
        if (name := names[0] if solver is None else str(solver)) not in names:
            raise ValueError(unknown("solver", solver, names))
        pairs = [(place, s) for place in found for s in place.point.solvers if s.name == name]
        if len(pairs) > 1:
            raise selection.ambiguous([place for place, _ in pairs])
        ((place, config),) = pairs
        trials, cell = selection.read_trials(saved), place.entry(config).cell
        self.trial = selection.checked_trial(trial, trials)
        rows = selection.rows_at(trials.query("solver == @name and trial == @self.trial"), place)
        self.recorded: dict[str, Any] = rows.iloc[0].to_dict() if len(rows) else {}
        self.cell: Cell = replace(cell, setup=replace(cell.setup, timed=False))

    def solve(self) -> Outcome:
        """With one BLAS thread, as in a worker. A search keeps the choice that the run made."""
        cell, search = self.cell, self.cell.search
        with threadpool_limits(1):
            drawn = cell.source.draw(self.trial)
            chosen: list[Any] = (
                [self.recorded.get(name) for name in search.columns] if search else []
            )
            if search and not pd.isna(chosen).any():
                return attempt_at(cell.setup, search, drawn, chosen)
            return outcome(cell, drawn)


def _line(status: str, row: Mapping[str, Any]) -> str:
    values = [f"{n} {captions.number(row[n])}" for n in _SHOWN if not pd.isna(row.get(n))]
    return ", ".join(filter(None, [status, row.get("message"), *values]))


@contextlib.contextmanager
def _stopping_in(function: Callable[..., Any]) -> Iterator[None]:
    """Enter the debugger at the first line of this function."""
    while isinstance(function, functools.partial):
        function = function.func
    function = inspect.unwrap(function)
    code = getattr(function, "__code__", None) or getattr(type(function).__call__, "__code__", None)

    def watch(frame: FrameType, event: str, _: Any) -> None:
        if event == "call" and frame.f_code is code:
            sys.setprofile(None)
            pdb.Pdb().set_trace(frame)

    tracing = sys.gettrace()
    sys.setprofile(watch)
    try:
        yield
    finally:
        sys.setprofile(None)
        sys.settrace(tracing)


def replay(arguments: Sequence[str], debug: bool) -> int:
    """`debug` stops at the user's line that raises, or else at the start of the solver."""
    if not arguments:
        raise ValueError("write: replay FOLDER solver=NAME trial=NUMBER AXIS=VALUE")
    saved, axes = SavedRun(arguments[0]), parse_choices(arguments[1:])
    with saved.at_hand(edited=True):
        again = Replay(saved, axes.pop("solver", None), axes.pop("trial", 0), axes)
        if again.recorded:
            print(f"In the run: {_line(again.recorded['status'], again.recorded)}", flush=True)
        try:
            result, row = again.solve()
            print(f"Now: {_line(result.status, row)}", flush=True)
            if debug:
                with _stopping_in(again.cell.setup.method.body):
                    again.solve()
        except bdb.BdbQuit:
            pass
        except (Exception, SystemExit) as error:
            traceback.print_exception(error)
            if debug:
                if entry := users_frame(error):
                    entry.tb_next = None
                pdb.post_mortem(error.__traceback__)
            return 1
    return 0
