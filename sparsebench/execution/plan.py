"""From an experiment to its cells: their keys and seeds."""

import json
from collections.abc import Iterator, Mapping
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
from sparsebench.readers.limits import check_file, split_location
from sparsebench.store.descriptions import tidy
from sparsebench.store.fingerprints import Code, Survey, identity
from sparsebench.store.inputs import named_path, texts_in
from sparsebench.store.objects import Walk, holds_values
from sparsebench.trials.attempt import Setup
from sparsebench.trials.instance import SUPPLIED, Source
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


class _Planner:
    """Holds the hashes of one planning pass, so that each file is read once."""

    def __init__(self, experiment: Experiment) -> None:
        self.name, self.settings = experiment.name, experiment.settings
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
        values = _converted(options, problem.parameters, "problem.")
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
                    declared[location.removesuffix(f":{part}")] = path.absolute()
                stated[name] = f"{self.survey.contents(path.absolute())}:{part or ''}"
        seed = self.settings.seed
        described = {"generator": identity(problem.function), "parameters": stated, "seed": seed}
        drawn = {n: v for n, v in stated.items() if n not in options.annotated(Representation)}
        entropy = int(digest(_canonical(described | {"parameters": drawn})), 16)
        source = Source(problem.function, parameters, supplied, seed, entropy)
        code, held = self.code(problem.function, *_objects(problem.parameters))
        # A built-in generator declares its files.
        named = self._named(options, values) if code.has_users else {}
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

    def entry(self, solver: SolverConfig, point: Point, problem: _Problem) -> Entry:
        method, settings = self.method(solver.function, solver.operator), self.settings
        options = _converted(method.options, solver.options, f"solver.{solver.name}.")
        budget = point.budget if solver.budgeted else Budget()
        _check_budget(solver, method, budget)
        stated = {
            "method": identity(solver.function),
            "options": _changed(options, method.options),
            "given": solver.given,
            "search": solver.search and asdict(solver.search),
            "operator": solver.operator,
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
            prepare=solver.setup,
            metrics=self.metrics,
        )
        if setup.can_hand_over and options.get("hand_over"):
            # The function's default, but not an experiment's: so the key must tell the two apart.
            stated["options"] = _changed(options, method.options) | {"hand_over": True}
        code, held = self.code(solver.function, *_objects([solver.setup, solver.options]))
        inputs = self._solver_inputs(solver, method)
        if "rng" not in (method.supplied if isinstance(method, PlainMethod) else code.words):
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
        config |= {"metrics": self.metrics | {"": self.scoring}} if self.metrics else {}
        text = _canonical(config)
        codes = (problem.code, code, self.harness)
        reads = self.reads(codes, tuple((problem.inputs | inputs).items()))
        names = {"experiment": self.name, "solver": solver.name, "inputs": reads.input_digests}
        names["parameters"] = json.loads(_canonical(problem.typed))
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
