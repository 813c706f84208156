"""The typed form of an experiment. Everything below the entry point works from these."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from sparsebench.config.expressions import OBSERVABLE, names_in
from sparsebench.config.search import Search
from sparsebench.core.options.validation import Count, Fraction, Natural, Positive
from sparsebench.core.run import Budget


@dataclass(frozen=True)
class Success:
    """A trial succeeds if its `metric`, or the square of it, is `below` or `above` a threshold."""

    metric: str = "error"
    below: float | None = None
    above: float | None = None
    squared: bool = False
    # The rule in words, where the formula would say little.
    text: str = ""

    def __post_init__(self) -> None:
        if (self.below is None) == (self.above is None):
            raise ValueError("success needs exactly one of success.below and success.above")

    def describe(self) -> str:
        metric = "relative error" if self.metric == "error" else self.metric.replace("_", " ")
        bound = f"< {self.below:g}" if self.above is None else f"> {self.above:g}"
        return self.text or f"{'squared ' * self.squared}{metric} {bound}"


@dataclass(frozen=True)
class Refine:
    """Every point gets `first` trials; only those near the boundary `along` an axis get all.

    With a `rate`, the boundary is where success first falls below it, and points far beyond the
    boundary get no trials.
    """

    along: str
    first: Count = 3
    rate: Fraction | None = None


@dataclass(frozen=True)
class Style:
    color: str | None = None
    marker: str | None = None


@dataclass(frozen=True)
class SolverConfig:
    """One entry of `solver`, at one grid point."""

    name: str
    function: Callable[..., Any]
    options: dict[str, Any] = field(default_factory=dict)
    # Options worked out from each instance: option -> expression over its facts.
    given: dict[str, str] = field(default_factory=dict)
    # The problem's parameters that `options` copied by interpolation.
    copied: list[str] = field(default_factory=list)
    search: Search | None = None
    operator: bool = False
    budgeted: bool = True
    ignore_noise: bool = False
    timeout: Positive | None = None
    # Files that the solver reads, beside those that its options name.
    files: list[str] = field(default_factory=list)
    # f(A, **setup_options) -> state, run once for each matrix.
    setup: Callable[..., Any] | None = None
    setup_options: dict[str, Any] = field(default_factory=dict)
    label: str = ""
    note: str = ""
    style: Style = Style()

    @property
    def told(self) -> list[str]:
        """The facts about the truth that this config asks for."""
        scales = [part.scale for part in self.search.parts] if self.search else []
        expressions = [*self.given.values(), *scales]
        names = {name for expression in expressions for name in names_in(expression)}
        return sorted((names | set(self.copied)) - set(OBSERVABLE))


@dataclass(frozen=True)
class ProblemConfig:
    function: Callable[..., Any]
    parameters: dict[str, Any]


@dataclass(frozen=True)
class Point:
    """One combination of the grid's values."""

    axes: dict[str, Any]
    problem: ProblemConfig
    budget: Budget
    solvers: list[SolverConfig]


@dataclass(frozen=True)
class Settings:
    """The keys of a config that hold for the whole grid."""

    title: str = ""
    paper: str | None = None
    note: str = ""
    trials: Count = 100
    seed: Natural = 0
    success: Success | None = None
    # Leave a solver out at the grid points that it does not support, instead of refusing.
    skip_unsupported: bool = False
    refine: Refine | None = None
    # Add trials until every claim is decided, up to this many in a cell.
    until_decided: Count | None = None
    trace: bool = False
    memory: bool = False
    save_solutions: bool = False
    # Overrides that make a quick first pass; by default a fiftieth of the trials.
    preview: list[str] = field(default_factory=list)
    timeout: Positive | None = None
    n_jobs: int | None = None
    scheduler: str | None = None
    output_dir: str | None = None
    store_dir: str = "results/store"
    # Measure again whatever is stored: for every solver, or for those listed.
    recompute: bool | list[str] = False
    # "any" also accepts rows that other versions of the code computed.
    # "reference" takes the built-in solvers' rows from the leaderboard that ships in the package.
    reuse: Literal["same", "any", "reference"] = "same"
    # Further metrics by name: each f(x, problem) -> float, or its `module.function`.
    metrics: dict[str, Any] = field(default_factory=dict)
    claims: list[dict[str, Any]] = field(default_factory=list)
    figure_style: str | dict[str, Any] = "screen"
    # The solvers that stand out in figures and tables; by default the user's own.
    highlight: str | list[str] | None = None
    labels: dict[str, str] = field(default_factory=dict)
    figures: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.n_jobs == 0:
            raise ValueError("n_jobs must be at least 1, or negative (-1 for all CPUs), not 0")
        if self.until_decided and self.refine:
            raise ValueError("refine and until_decided both choose a cell's trials; keep one")
        if self.until_decided and self.until_decided < self.trials:
            raise ValueError(
                f"until_decided={self.until_decided} is the maximum number of trials in a cell, "
                f"so it must be at least trials={self.trials}"
            )


@dataclass(frozen=True)
class Experiment:
    name: str
    settings: Settings
    points: list[Point]
    # As typed, without `experiment=NAME`.
    overrides: list[str] = field(default_factory=list)
    # The whole config as plain data, for `config.yaml`.
    document: dict[str, Any] = field(default_factory=dict)
    # The user's folders of configs.
    config_dirs: list[Path] = field(default_factory=list)

    @property
    def axes(self) -> list[str]:
        return list(self.points[0].axes)

    @property
    def solvers(self) -> list[SolverConfig]:
        """Each solver's config at the first point that has it, since a case may leave some out."""
        first: dict[str, SolverConfig] = {}
        for point in self.points:
            for solver in point.solvers:
                first.setdefault(solver.name, solver)
        return list(first.values())
