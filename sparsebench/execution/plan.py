"""From an experiment to its cells: their keys and seeds."""

import contextlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, Literal, get_origin

import numpy as np

from sparsebench.config.schema import Experiment, Point, ProblemConfig, SolverConfig
from sparsebench.config.targets import find_target
from sparsebench.core.options.validation import InputPath, Options, Representation
from sparsebench.core.run import Budget
from sparsebench.core.solver import Method
from sparsebench.core.user_function import PlainMethod, as_method
from sparsebench.readers.arrays import refuse_oversized
from sparsebench.readers.limits import check_file, split_location
from sparsebench.store.descriptions import family, tidy
from sparsebench.store.fingerprints import Code, Survey, identity
from sparsebench.store.inputs import named_path, texts_in
from sparsebench.store.modules import is_ours
from sparsebench.store.objects import Walk, holds_values
from sparsebench.trials.attempt import Setup
from sparsebench.trials.global_streams import GlobalStreams
from sparsebench.trials.instance import SUPPLIED, Source
from sparsebench.trials.preparation import Preparation
from sparsebench.trials.trial import Cell, run_trials
from sparsebench.util.hashes import digest
from sparsebench.util.messages import naming


@dataclass(frozen=True, eq=False)
class Reads:
    """The code that a cell can run, and the files that its config names, by their text."""

    codes: tuple[Code, ...]
    inputs: dict[str, Path]
    input_digests: dict[str, str]

    @cached_property
    def digests(self) -> dict[Path, str]:
        """Every file, with the hash that it had when the plan was made."""
        found = {path: self.input_digests[text] for text, path in self.inputs.items()}
        for code in self.codes:
            found |= {path: code.parts[name] for name, path in code.files.items()}
            found |= {package.metadata: package.checksum for package in code.packages.values()}
        return found

    @cached_property
    def sources(self) -> str:
        """A hash of the source files alone. Unlike a key, it is the same in every installation."""
        parts = {name: code.parts[name] for code in self.codes for name in code.files}
        return digest(*(parts[name] for name in sorted(parts)))[:16]

    @property
    def has_users(self) -> bool:
        return any(code.has_users for code in self.codes)

    @property
    def imports_by_name(self) -> bool:
        return any(code.imports_by_name for code in self.codes)


@dataclass(frozen=True)
class Entry:
    """One solver at one grid point. Entries that would compute the same thing share a key."""

    solver: SolverConfig
    point: Point
    cell: Cell
    # What the key stands for, in plain data; the store keeps it beside the rows.
    description: dict[str, Any]
    reads: Reads

    @cached_property
    def shipped_name(self) -> str:
        """What finds the cell among the rows that ship in the package: its config, not its code."""
        return digest(family(self.description))[:16]


@dataclass(frozen=True)
class _Problem:
    source: Source
    described: dict[str, Any]
    # Its parameters as the config has them, where `described` has the hashes of files.
    typed: dict[str, Any]
    code: Code
    inputs: dict[str, Path]


def _canonical(value: Any) -> str:
    def plain(other: Any) -> Any:
        if isinstance(other, np.ndarray | np.generic):
            return digest(str(other.dtype), str(other.shape), other.tobytes())
        return identity(other) if callable(other) else Walk().follow(other)

    return json.dumps(value, sort_keys=True, default=plain)


def _entropy(value: Any) -> int:
    return int(digest(_canonical(value)), 16)


def _objects(value: Any) -> Iterator[Any]:
    """What an option holds beside plain data: callables, and objects that may have methods."""
    if isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _objects(item)
    elif not isinstance(value, str | int | float | np.ndarray | np.generic | None):
        yield value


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
        raise TypeError(f"{error}; to vary it, set grid.{name} instead") from None


def _streams(function: Any, code: Code) -> GlobalStreams:
    built_in = is_ours(str(getattr(function, "__module__", ""))) and not code.has_users
    return GlobalStreams(wanted=not built_in, torch="torch" in code.packages)


class _Planner:
    """Holds the hashes of one planning pass, so that each file is read once."""

    def __init__(self, experiment: Experiment) -> None:
        self.name, self.settings = experiment.name, experiment.settings
        self.store = Path(self.settings.store_dir).expanduser().absolute()
        self.survey = Survey()
        self.method = cache(as_method)
        self.options = cache(Options)
        self.path = cache(partial(named_path, store=self.settings.store_dir))
        self.reads = cache(self._reads)
        self._codes: dict[tuple[int, ...], tuple[Code, str]] = {}
        self.metrics = {name: find_target(f) for name, f in self.settings.metrics.items()}
        self.harness, self.scoring = self.code(run_trials, *self.metrics.values())

    def code(self, *roots: Any) -> tuple[Code, str]:
        """Their code, and a hash of the values that partials and closures among them hold."""
        if (known := tuple(map(id, roots))) not in self._codes:
            held = [Walk().follow(root) for root in roots if holds_values(root)]
            self._codes[known] = self.survey.code(*roots), digest(*held) if held else ""
        return self._codes[known]

    def _named(self, options: Options, values: Mapping[str, Any]) -> dict[str, Path]:
        """The files that options name, though no annotation says that they do."""
        found: dict[str, Path] = {}
        for name, value in {**options.defaults, **values}.items():
            if get_origin(options.hints.get(name)) is not Literal:
                found |= {text: path for text in texts_in(value) if (path := self.path(text))}
        return found

    def _reads(self, codes: tuple[Code, ...], inputs: tuple[tuple[str, Path], ...]) -> Reads:
        return Reads(codes, dict(inputs), self._digests(dict(inputs)))

    def _digests(self, inputs: Mapping[str, Path]) -> dict[str, str]:
        return {text: self.survey.file_digest(path) for text, path in inputs.items()}

    def problem(self, problem: ProblemConfig) -> _Problem:
        options = self.options(problem.function, skip=1)
        supplied = tuple(name for name in SUPPLIED if name in options)
        if clash := set(supplied) & set(problem.parameters):
            raise ValueError(f"problem.{clash.pop()} is set by the harness; remove it")
        written, stream = dict(problem.parameters), None
        if "stream" not in options and not options.open_ended:
            stream = written.pop("stream", None)
        values = _converted(options, written, "problem.")
        options.require({**values, **dict.fromkeys(supplied)}, "problem.")
        typed = _changed(values, options)
        parameters = {n: v for n, v in (options.defaults | values).items() if n not in supplied}
        stated, declared = dict(typed), {}
        for name in options.annotated(InputPath):
            if (location := parameters.get(name)) is not None:
                with naming(f"problem.{name}"):
                    path, part = split_location(location)
                    if not path.is_dir():
                        check_file(path)
                    # A user's generator may read a file of any size in its own way.
                    if getattr(problem.function, "__module__", "").startswith(
                        "sparsebench.problems."
                    ):
                        refuse_oversized(location, [name])
                    declared[location.removesuffix(f":{part}")] = path.absolute()
                stated[name] = f"{self.survey.contents(path.absolute())}:{part or ''}"
        seed = self.settings.seed
        described = {"generator": identity(problem.function), "parameters": stated, "seed": seed}
        drawn = {n: v for n, v in stated.items() if n not in options.annotated(Representation)}
        seeds = described | ({} if stream is None else {"generator": str(stream)})
        entropy = _entropy(seeds | {"parameters": drawn})
        one_matrix = "fixed_matrix" in stated and str(stated["fixed_matrix"]) == "grid"
        matrix = _entropy(seeds | {"parameters": None}) if one_matrix else entropy
        code, held = self.code(problem.function, *_objects(problem.parameters))
        streams = _streams(problem.function, code)
        source = Source(problem.function, parameters, supplied, seed, entropy, matrix, streams)
        described |= {} if stream is None else {"stream": str(stream)}
        # A built-in generator declares its files.
        named = self._named(options, values) | code.data if code.has_users else {}
        named = {text: path for text, path in named.items() if text not in declared}
        described |= {"source": code.digest, "files": self._digests(named), "held": held}
        return _Problem(source, described, typed, code, declared | named)

    def _solver_inputs(self, solver: SolverConfig, method: Method) -> dict[str, Path]:
        inputs = self._named(method.options, solver.options)
        for text in solver.files:
            if not (path := Path(text).expanduser().absolute()).exists():
                raise ValueError(f"solver.{solver.name}.files: there is no file or folder {text!r}")
            inputs[text] = path
        return inputs

    def _preparation(
        self, solver: SolverConfig, options: Mapping[str, Any], inputs: dict[str, Path]
    ) -> Preparation | None:
        """The setup also gets those of the solver's `options` that it names. Adds to `inputs`."""
        if solver.setup is None:
            return None
        takes = Options(lambda: None)
        with contextlib.suppress(ValueError):  # a compiled function may have no signature
            takes = Options(solver.setup, skip=1)
        prefix = f"solver.{solver.name}.setup."
        shared = {name: value for name, value in options.items() if name in takes}
        own = _converted(takes, shared | solver.setup_options, prefix)
        searched = [part.option for part in solver.search.parts] if solver.search else []
        takes.require(own | dict.fromkeys(["rng", "block_size", *solver.given, *searched]), prefix)
        code, held = self.code(solver.setup, *_objects(own))
        files = self._named(takes, own) | code.data
        inputs |= files
        files |= {text: inputs[text] for text in solver.files}
        seeds = [identity(solver.setup), self.settings.seed]
        key = digest(_canonical([seeds, own, code.digest, held, self._digests(files)]))
        streams, names = _streams(solver.setup, code), frozenset(takes.parameters)
        return Preparation(solver.setup, own, names, key, _entropy(seeds), streams)

    def entry(self, solver: SolverConfig, point: Point, problem: _Problem) -> Entry:
        method, settings = self.method(solver.function, solver.operator), self.settings
        options = _converted(method.options, solver.options, f"solver.{solver.name}.")
        budget = point.budget if solver.budgeted else Budget()
        _check_budget(solver, method, budget)
        stated = {
            "method": identity(solver.function),
            "options": _changed(options, method.options),
            "given": solver.given,
            "search": solver.search and solver.search.described(),
            "operator": solver.operator,
        }
        held_by = [solver.setup, solver.options, solver.setup_options]
        code, held = self.code(solver.function, *_objects(held_by))
        inputs = self._solver_inputs(solver, method) | code.data | self.harness.data
        setup = Setup(
            function=solver.function,
            operator=solver.operator,
            options=options,
            given=solver.given,
            budget=budget,
            entropy=_entropy(stated),
            trace=settings.trace,
            memory=settings.memory,
            timeout=solver.timeout or settings.timeout,
            prepare=self._preparation(solver, options, inputs),
            metrics=self.metrics,
            streams=_streams(solver.function, code),
            store=self.store,
        )
        if setup.can_hand_over and options.get("hand_over"):
            # The function's default, but not an experiment's: so the key must tell the two apart.
            stated["options"] = _changed(options, method.options) | {"hand_over": True}
        if not isinstance(method, PlainMethod) and "rng" not in code.words:
            # `given` seeds a solver's random stream as it is spelled. This solver draws nothing, so
            # its key can ignore spelling: `2*k` and `2 * k` then share their stored rows.
            stated["given"] = {name: tidy(text) for name, text in solver.given.items()}
        config = {
            "problem": problem.described,
            "solver": stated
            | {"source": code.digest, "files": self._digests(inputs), "held": held},
            "budget": asdict(budget),
            "trace": settings.trace,
            "memory": settings.memory,
            "harness": self.harness.digest,
        }
        config |= {"setup": solver.setup} if solver.setup else {}
        config |= {"setup_options": solver.setup_options} if solver.setup_options else {}
        config |= {"metrics": self.metrics | {"": self.scoring}} if self.metrics else {}
        text = _canonical(config)
        codes = (problem.code, code, self.harness)
        reads = self.reads(codes, tuple((problem.inputs | inputs).items()))
        names = {"experiment": self.name, "solver": solver.name, "inputs": reads.input_digests}
        names["parameters"] = json.loads(_canonical(problem.typed))
        names |= {"state": setup.prepare.key} if setup.prepare else {}
        cell = Cell(digest(text), problem.source, setup, solver.search)
        return Entry(solver, point, cell, json.loads(text) | {"names": names}, reads)


def _check_budget(solver: SolverConfig, method: Method, budget: Budget) -> None:
    reports_no_iterates = isinstance(method, PlainMethod) and "callback" not in method.supplied
    if not method.traits.counts_cost and (
        budget.sweeps or (budget.seconds and reports_no_iterates)
    ):
        raise ValueError(
            f"solver {solver.name} cannot count its cost, so it cannot keep to the budget; "
            f"to run it marked as unbudgeted, set solver.{solver.name}.budgeted=false"
        )


def sources_of(points: Sequence[tuple[Experiment, Point]]) -> list[Source]:
    """What draws each point's instances. Points that have the same instances share one."""
    planners = {id(experiment): experiment for experiment, _ in points}
    problems = {number: _Planner(experiment).problem for number, experiment in planners.items()}
    found = (problems[id(experiment)](point.problem) for experiment, point in points)
    shared: dict[str, Source] = {}
    return [shared.setdefault(_canonical(problem.described), problem.source) for problem in found]


def make_plan(experiment: Experiment) -> list[Entry]:
    planner = _Planner(experiment)
    problems: dict[str, _Problem] = {}
    plan = []
    for point in experiment.points:
        problem = planner.problem(point.problem)
        # Points that differ only in budget or solver options draw each instance once.
        problem = problems.setdefault(_canonical(problem.described), problem)
        plan += [planner.entry(solver, point, problem) for solver in point.solvers]
    return plan
