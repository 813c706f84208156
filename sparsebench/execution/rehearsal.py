"""Checking a plan against the first instance of each grid point, before any trial runs."""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from sparsebench.core.groups import norm
from sparsebench.core.penalty import PLAIN
from sparsebench.core.result import Result
from sparsebench.execution.plan import Entry
from sparsebench.execution.progress import notify
from sparsebench.trials import scoring
from sparsebench.trials.instance import Instance, Source
from sparsebench.util.frames import describe, users_frame
from sparsebench.util.messages import naming, unknown

_OPTIONAL_METRICS = ("peak_mib", "products", "searched", "search_runs", "search_seconds")
# Two draws that differ by less than this are one instance, even in single precision.
_ROUNDING = 1e-5
_OTHER_COLUMNS = (
    *("solver", "key", "trial", "trials", "status", "success", "message", "note", "cpu"),
    *("written", "solution", "label", "given", "budgeted", "metric_errors"),
)


def supported(plan: Iterable[Entry]) -> list[Entry]:
    """The entries whose solver supports its problem."""
    kept = []
    for _, entries in itertools.groupby(plan, lambda entry: id(entry.point)):
        at_point = list(entries)
        instance = _first_instance(at_point[0].cell.source)
        kept += [entry for entry in at_point if _supports(entry, instance)]
    if not kept:
        raise ValueError("none of the chosen solvers supports this problem")
    return kept


def _refuses_noise(entry: Entry, instance: Instance) -> bool:
    tolerant = entry.cell.setup.method.traits.noise or entry.solver.ignore_noise
    return instance.problem.noisy and not tolerant


def _supports(entry: Entry, instance: Instance) -> bool:
    """By the solver's declarations alone: a bad option is still an error."""
    method = entry.cell.setup.method
    try:
        method.check_support(instance.system, entry.cell.setup.budget)
    except (TypeError, ValueError):
        return False
    fits_blocks = method.takes_blocks or instance.problem.block_size == 1
    return fits_blocks and not _refuses_noise(entry, instance)


def rehearse(entries: Iterable[Entry], metrics: Iterable[str]) -> None:
    """Check each entry against its first instance, and that these metrics will exist."""
    instance = None
    for entry in sorted(entries, key=lambda entry: entry.cell.source.entropy):
        if instance is None or instance.source is not entry.cell.source:
            instance = _first_instance(entry.cell.source)
            built_in, complete = _metric_names(instance)
        search, own = entry.cell.search, entry.cell.setup.metrics
        for name in own:
            if (
                name in (*built_in, *_OTHER_COLUMNS, *entry.point.axes)
                or not str(name).isidentifier()
            ):
                raise ValueError(f"metrics.{name} needs a plain name that no other column has")
        available = [*built_in, *own]
        for metric in [*metrics, *([search.metric] if search else [])]:
            if complete and metric not in available and not metric.startswith("searched_"):
                raise ValueError(unknown("metric", metric, available))
        with naming(f"solver {entry.solver.name}"):
            _rehearse_solver(entry, instance)


def _metric_names(instance: Instance) -> tuple[list[str], bool]:
    """The metrics of a trial, and whether those of the problem's `score` are among them.

    A `score` may need what only a real solve gives, such as its `info` or a nonzero x.
    """
    zero = Result(instance.system.like_y(np.zeros(instance.system.shape[1:])))
    try:
        return [*scoring.metrics(instance, zero, None, PLAIN), *_OPTIONAL_METRICS], True
    except Exception:
        if instance.problem.score is None:
            raise
    plain = Instance(instance.source, instance.trial, replace(instance.problem, score=None))
    return _metric_names(plain)[0], False


def check_repeatable(plan: Sequence[Entry]) -> None:
    """Refuse to pair the trials of a user's generator that draws another instance each time."""
    cells = Counter(id(entry.cell.source) for entry in plan)
    for source in {id(e.cell.source.function): e.cell.source for e in plan}.values():
        if not source.streams.wanted:
            continue
        first, again = (_first_instance(source).system.Y for _ in range(2))
        if first.shape == again.shape and norm(first - again) <= _ROUNDING * norm(first):
            continue
        fault = "the generator gave two different instances for one trial; draw from its `rng`"
        if cells[id(source)] > 1:
            raise ValueError(f"problem: {fault}, so that every solver gets the same instances")
        _note(f"{fault}, so that the run can be repeated")


def note_unkeyed(plan: Sequence[Entry]) -> None:
    codes = {code for entry in plan for code in entry.reads.codes}
    if names := sorted({name for code in codes for name in code.unkeyed}):
        _note(
            f"the store cannot notice a change in {', '.join(names)}; "
            "after changing such a value, run with recompute=true"
        )


@cache
def _note(text: str) -> None:
    """Once, however many jobs there are."""
    notify(f"Note: {text}.")


def _first_instance(source: Source) -> Instance:
    with naming("problem"):
        try:
            return source.draw(0)
        except Exception as error:
            if isinstance(error, TypeError | ValueError) and not users_frame(error):
                raise
            raise ValueError(describe(error)) from None


def _rehearse_solver(entry: Entry, instance: Instance) -> None:
    setup, search = entry.cell.setup, entry.cell.search
    if _refuses_noise(entry, instance):
        raise ValueError(
            "it fits y exactly, so noise is not supported; to run it all the same, set "
            f"solver.{entry.solver.name}.ignore_noise=true"
        )
    if search and instance.truth is None and search.metric in scoring.OF_THE_TRUTH:
        raise ValueError(
            f"its {search.by} search needs the true x for the metric {search.metric}, "
            "and this problem has none; give it x, or set "
            f"solver.{entry.solver.name}.search.metric"
        )
    if (
        setup.prepare
        and "state" not in setup.method.options
        and not setup.method.options.open_ended
    ):
        raise ValueError(
            "it has a setup, so it needs a parameter named state to receive the result"
        )
    for values in search.candidates if search else [()]:
        setup.options_for(instance, search.options(instance.fact, values) if search else {})
