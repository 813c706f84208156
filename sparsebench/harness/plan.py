"""From an experiment to its cells: keys, seeds, and every check that can precede the trials."""

import json
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any

import numpy as np

from sparsebench.core.fingerprint import content_digest, digest, source_digest
from sparsebench.core.names import unknown
from sparsebench.core.options import InputPath, Options
from sparsebench.core.plain import PlainMethod, as_method
from sparsebench.core.result import Result
from sparsebench.core.run import Budget
from sparsebench.harness import trial
from sparsebench.harness.attempt import Setup
from sparsebench.harness.config import Experiment, Point, ProblemConfig, SolverConfig
from sparsebench.harness.facts import OBSERVABLE, names_in
from sparsebench.harness.instance import SUPPLIED, Instance, Source
from sparsebench.harness.targets import fingerprint, identity
from sparsebench.harness.trial import Cell
from sparsebench.problems._limits import check_file, split_location

_OPTIONAL_METRICS = ("peak_mib", "searched", "search_runs", "search_seconds")


@dataclass(frozen=True)
class Entry:
    """One solver at one grid point. Entries that would compute the same thing share a key."""

    solver: SolverConfig
    point: Point
    cell: Cell
    # What the key stands for, in plain data; the store keeps it beside the rows.
    description: dict[str, Any]


def told(solver: SolverConfig) -> list[str]:
    """The facts about the truth that the solver's config asks for."""
    expressions = [*solver.given.values(), solver.search.scale if solver.search else "1"]
    names = {name for expression in expressions for name in names_in(expression)}
    return sorted((names | set(solver.copied)) - set(OBSERVABLE))


def _canonical(value: Any) -> str:
    def plain(other: Any) -> Any:
        if isinstance(other, np.ndarray | np.generic):
            return digest(str(other.dtype), str(other.shape), other.tobytes())
        return f"{identity(other)}:{fingerprint(other)}"

    return json.dumps(value, sort_keys=True, default=plain)


def _changed(values: Mapping[str, Any], options: Options) -> dict[str, Any]:
    """Without the defaults, so that a new parameter in a later release changes no instance."""
    defaults = options.defaults
    plain = (bool, int, float, str, list, type(None))
    return {
        name: value
        for name, value in values.items()
        if not (name in defaults and isinstance(value, plain) and value == defaults[name])
    }


def _converted(options: Options, values: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    try:
        return options.convert(values, prefix)
    except TypeError as error:
        name = str(error).split()[0]
        if not isinstance(values.get(name.removeprefix(prefix)), list):
            raise
        raise TypeError(f"{error}; to sweep it, set grid.{name} instead") from None


@contextmanager
def _blaming(subject: str) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        # A method names itself, which says nothing new if the solver has the same name.
        message = str(error).removeprefix(f"{subject.split()[-1]}: ")
        raise ValueError(
            message if message.startswith(subject) else f"{subject}: {message}"
        ) from None


class _Planner:
    """Holds the hashes of one planning pass, so that each file is read once."""

    def __init__(self, experiment: Experiment) -> None:
        self.settings = experiment.settings
        self.harness = source_digest(trial.__name__, trial.__file__)
        self.fingerprint: Callable[[Any], str] = cache(fingerprint)
        self.contents = cache(content_digest)
        self.method = cache(as_method)

    def _file_identity(self, name: str, location: str) -> str:
        with _blaming(f"problem.{name}"):
            path, part = split_location(location)
            if not path.is_dir():
                check_file(path)
        return f"{self.contents(path)}:{part or ''}"

    def source(self, problem: ProblemConfig) -> tuple[Source, dict[str, Any]]:
        options = Options(problem.function, skip=1)
        supplied = tuple(name for name in SUPPLIED if name in options)
        if clash := set(supplied) & set(problem.parameters):
            raise ValueError(f"problem.{clash.pop()} is set by the harness; remove it")
        values = _converted(options, problem.parameters, "problem.")
        options.require({**values, **dict.fromkeys(supplied)}, "problem.")
        stated = _changed(values, options)
        for name in options.annotated(InputPath):
            if (location := (options.defaults | values).get(name)) is not None:
                stated[name] = self._file_identity(name, location)
        seed = self.settings.seed
        described = {"generator": identity(problem.function), "parameters": stated, "seed": seed}
        parameters = {n: v for n, v in (options.defaults | values).items() if n not in supplied}
        entropy = int(digest(_canonical(described)), 16)
        source = Source(problem.function, parameters, supplied, seed, entropy)
        return source, described | {"source": self.fingerprint(problem.function)}

    def entry(
        self, solver: SolverConfig, point: Point, source: Source, problem: dict[str, Any]
    ) -> Entry:
        method, settings = self.method(solver.function, solver.operator), self.settings
        options = _converted(method.options, solver.options, f"solver.{solver.name}.")
        budget = point.budget if solver.budgeted else Budget()
        deaf = isinstance(method, PlainMethod) and "callback" not in method.supplied
        if not method.traits.counts_cost and (budget.sweeps or (budget.seconds and deaf)):
            raise ValueError(
                f"solver {solver.name} cannot count its cost, so it cannot keep to the budget; "
                f"to run it marked as unbudgeted, set solver.{solver.name}.budgeted=false"
            )
        stated = {
            "method": identity(solver.function),
            "options": _changed(options, method.options),
            "given": solver.given,
            "search": solver.search and asdict(solver.search),
            "operator": solver.operator,
        }
        description = {
            "problem": problem,
            "solver": stated | {"source": self.fingerprint(solver.function)},
            "budget": asdict(budget),
            "trace": settings.trace,
            "memory": settings.memory,
            "harness": self.harness,
        }
        setup = Setup(
            function=solver.function,
            operator=solver.operator,
            options=options,
            given=solver.given,
            budget=budget,
            entropy=int(digest(_canonical(stated)), 16),
            trace=settings.trace,
            memory=settings.memory,
            timeout=solver.timeout or settings.timeout,
        )
        text = _canonical(description)
        return Entry(
            solver, point, Cell(digest(text), source, setup, solver.search), json.loads(text)
        )


def make_plan(experiment: Experiment) -> list[Entry]:
    planner = _Planner(experiment)
    sources: dict[str, Source] = {}
    plan = []
    for point in experiment.points:
        source, described = planner.source(point.problem)
        # Points that differ only in budget or solver options draw each instance once.
        source = sources.setdefault(_canonical(described), source)
        entries = [planner.entry(solver, point, source, described) for solver in point.solvers]
        if experiment.settings.skip_unsupported:
            instance = _first_instance(source)
            entries = [entry for entry in entries if _supports(entry, instance)]
        plan += entries
    if not plan:
        raise ValueError("none of the chosen solvers supports this problem")
    return plan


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
            zero = instance.system.like_y(np.zeros(instance.system.shape[1:]))
            available = [*instance.metrics(Result(zero)), *_OPTIONAL_METRICS]
        search = entry.cell.search
        for metric in [*metrics, *([search.metric] if search else [])]:
            if metric not in available:
                raise ValueError(unknown("metric", metric, available))
        with _blaming(f"solver {entry.solver.name}"):
            _rehearse_solver(entry, instance)


def _first_instance(source: Source) -> Instance:
    with _blaming("problem"):
        try:
            return source.draw(0)
        except (TypeError, ValueError):
            raise
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            cause = f"{type(error).__name__}: {error} ({place.filename}:{place.lineno})"
            raise ValueError(cause) from None


def _rehearse_solver(entry: Entry, instance: Instance) -> None:
    setup, search = entry.cell.setup, entry.cell.search
    if _refuses_noise(entry, instance):
        raise ValueError(
            "it fits y exactly, so noise is not supported; to run it all the same, set "
            f"solver.{entry.solver.name}.ignore_noise=true"
        )
    for searched in [search.options(instance, v) for v in search.values] if search else [{}]:
        setup.options_for(instance, searched)
