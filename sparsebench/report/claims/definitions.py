"""The claims on an experiment: reading them, checking their names, and what each rests on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sparsebench.analysis.claims import Claim, is_measured, make_claim
from sparsebench.analysis.comparison import listed
from sparsebench.config.library import read_paper
from sparsebench.config.schema import Experiment, SolverConfig
from sparsebench.core.options.validation import build
from sparsebench.core.user_function import as_method
from sparsebench.report.run_data import RunData
from sparsebench.util.messages import naming, unknown

COUNTS = ("work", "cost", "sweeps")
# Overrides of these keys change what a paper's experiment tests.
_SETTINGS = ("problem", "solver.", "budget", "grid", "success")


@dataclass(frozen=True, kw_only=True)
class Caveat:
    """An entry of a paper's `caveats`. It applies to every claim that matches all its lists."""

    text: str
    experiments: list[str] = field(default_factory=list)
    solvers: list[str] = field(default_factory=list)
    metrics: list[str] = field(default_factory=list)

    def applies(self, experiment: str, solver: str, metric: str) -> bool:
        pairs = ((experiment, self.experiments), (solver, self.solvers), (metric, self.metrics))
        return all(name in names or not names for name, names in pairs)


def read_claims(paper: str) -> list[Claim]:
    return [
        make_claim(entry, f"{paper}.claims[{number}].")
        for number, entry in enumerate(read_paper(paper).get("claims") or [])
    ]


def claims_on(experiment: Experiment) -> list[Claim]:
    """Those in its paper's file, then those in its config."""
    paper = experiment.settings.paper
    claims = [c for c in (read_claims(paper) if paper else []) if c.experiment == experiment.name]
    return claims + _configured(experiment)


def _configured(experiment: Experiment) -> list[Claim]:
    claims = []
    for number, entry in enumerate(experiment.settings.claims):
        with naming(f"claims[{number}]"):
            claims.append(make_claim({**entry, "own": True}))
            _check_names(claims[-1], experiment)
    return claims


def check_claims(experiment: Experiment) -> list[str]:
    """Refuse a config's claim that cannot be judged. Returns the metrics that must exist."""
    return [claim.metric for claim in _configured(experiment) if claim.metric != "success"]


def _check_names(claim: Claim, experiment: Experiment) -> None:
    if claim.experiment not in ("", experiment.name):
        raise ValueError(f"it is about {claim.experiment!r}, but this is {experiment.name!r}")
    if claim.metric == "success" and experiment.settings.success is None:
        raise ValueError("the metric success needs a success rule; set success.below")
    solvers, axes = [solver.name for solver in experiment.solvers], experiment.axes
    for side in claim.selectors():
        if side["solver"] not in solvers:
            raise ValueError(unknown("solver", side["solver"], solvers))
    named = [item for side in claim.selectors() for item in side.items() if item[0] != "solver"]
    named += claim.where.items()
    for axis in [*claim.each, *dict(named)]:
        if axis not in (*axes, "entry"):
            raise ValueError(unknown("axis", axis, axes))
    for axis, wanted in (item for item in named if item[0] in axes):
        values = list(dict.fromkeys(point.axes[axis] for point in experiment.points))
        if not any(value in values for value in listed(wanted)):
            raise ValueError(f"{axis} is never {wanted!r} in this run; its values are {values}")


def on_seconds(claim: Claim, experiment: Experiment) -> bool:
    """Whether the claim depends on the machine: by its metric, or by a budget of time."""

    def is_selected(axes: Mapping[str, Any]) -> bool:
        return any(
            all(axes[axis] in listed(wanted) for axis, wanted in side.items() if axis in axes)
            for side in (claim.where | side for side in claim.selectors())
        )

    timed = [point for point in experiment.points if point.budget.seconds]
    return is_measured(claim.metric) or any(is_selected(point.axes) for point in timed)


def causes(claim: Claim, run_data: RunData) -> dict[str, list[str]]:
    """For each solver in the claim, whatever sets our test of it apart from the paper's."""
    experiment, settings = run_data.experiment, run_data.experiment.settings
    paper = read_paper(settings.paper) if settings.paper and not claim.own else {}
    caveats = [build(Caveat, entry, "caveats.") for entry in paper.get("caveats") or []]
    unchanged = (paper.get("same_as_published") or {}).get(experiment.name, [])
    notes = " ".join([settings.note, *map(str, run_data.trials["note"].dropna().unique())])
    changed = any(override.lstrip("+~").startswith(_SETTINGS) for override in experiment.overrides)
    resource = "memory" if claim.metric == "peak_mib" else "speed"

    def of(solver: SolverConfig) -> list[str]:
        is_variant = bool(paper) and solver.name not in unchanged and _is_variant(solver)
        marks = {
            "stand-in data": "stand-in" in notes.lower(),
            f"reconstructed algorithm ({solver.label})": "reconstruct" in solver.note,
            f"our variant of {solver.label}": is_variant,
            f"implementation {resource}": on_seconds(claim, experiment),
            "overridden settings": bool(paper) and changed,
        }
        stated = [c.text for c in caveats if c.applies(experiment.name, solver.name, claim.metric)]
        return [mark for mark, applies in marks.items() if applies] + stated

    involved = {side["solver"] for side in claim.selectors()}
    return {solver.name: of(solver) for solver in experiment.solvers if solver.name in involved}


def _is_variant(solver: SolverConfig) -> bool:
    """Whether it has a published form, and runs another."""
    has_form = "published" in as_method(solver.function, solver.operator).options
    return has_form and not solver.options.get("published")
