"""The claims on an experiment: reading them, checking their names, and what each rests on."""

from sparsebench.analysis.claims import Claim, is_measured, make_claim
from sparsebench.analysis.comparison import listed, matches
from sparsebench.config.library import read_paper
from sparsebench.config.schema import Experiment, SolverConfig
from sparsebench.core.user_function import as_method
from sparsebench.util.messages import naming, unknown

COUNTS = ("work", "cost", "sweeps")
# Overrides of these keys change what a paper's experiment tests.
_SETTINGS = ("problem", "solver.", "budget", "grid", "success", "cases")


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
    if experiment.settings.until_decided and not claims_on(experiment):
        raise ValueError("until_decided needs a claim to decide; add one under `claims`")
    return [claim.metric for claim in _configured(experiment) if claim.metric != "success"]


def _check_names(claim: Claim, experiment: Experiment) -> None:
    if claim.experiment not in ("", experiment.name):
        raise ValueError(f"it is about {claim.experiment!r}, but this is {experiment.name!r}")
    if claim.metric == "success" and experiment.settings.success is None:
        raise ValueError("the metric success needs a success rule; set success.below")
    solvers, axes = [solver.name for solver in experiment.solvers], experiment.axes
    for name in sorted(claim.solvers() - set(solvers)):
        raise ValueError(unknown("solver", name, solvers))
    for name in sorted(set(claim.rests_on) - {"all", *claim.solvers()}):
        raise ValueError(f"`rests_on` names {name!r}, which is neither `all` nor a solver of it")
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
    sides = [claim.where | side for side in claim.selectors()]
    timed = [point.axes for point in experiment.points if point.budget.seconds]
    return is_measured(claim.metric) or any(matches(at, side) for at in timed for side in sides)


def departures(claim: Claim, experiment: Experiment) -> dict[str, list[str]]:
    """For each solver in the claim, the departures from the paper that bear on the claim."""
    paper = experiment.settings.paper if not claim.own else None
    unchanged = (read_paper(paper) if paper else {}).get("same_as_published") or {}
    names = {solver.name for solver in experiment.solvers}

    def of(solver: SolverConfig) -> list[str]:
        found = [claim.rests_on[name] for name in ("all", solver.name) if name in claim.rests_on]
        if not paper:
            return found
        if _is_variant(solver) and solver.name not in unchanged.get(experiment.name, []):
            found.append(f"The claim is about the published {solver.label}, and our variant ran.")
        others = tuple(f"solver.{name}." for name in names - {solver.name})
        changes = [
            override
            for override in experiment.overrides
            if (key := override.lstrip("+~")).startswith(_SETTINGS) and not key.startswith(others)
        ]
        return found + [f"The paper's settings are overridden: {' '.join(changes)}."] * bool(
            changes
        )

    involved = claim.solvers()
    return {solver.name: of(solver) for solver in experiment.solvers if solver.name in involved}


def _is_variant(solver: SolverConfig) -> bool:
    """Whether it has a published form, and runs another."""
    has_form = "published" in as_method(solver.function, solver.operator).options
    return has_form and not solver.options.get("published")
