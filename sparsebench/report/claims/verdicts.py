"""The verdicts on a run's claims, in words, and their totals."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace

import numpy as np
import pandas as pd

from sparsebench.analysis.claims import WORST_FIRST, Claim, comparisons, judge_claim
from sparsebench.analysis.comparison import Selector
from sparsebench.report import captions
from sparsebench.report.claims.definitions import COUNTS, causes, claims_on, on_seconds
from sparsebench.report.run_data import RunData
from sparsebench.report.text_table import Table

WORDS = ("holds", "fails", "differs here", "inconclusive")
EXPLANATION = (
    "A claim holds if the 95% interval of each of its comparisons lies where it says, and fails if "
    "one lies wholly outside, allowing for their number. A paper's claim “differs here” instead if "
    "the contrary result rests on something that is not the paper's, such as stand-in data. Speed "
    "is judged on counted work wherever every solver counts it. A verdict on seconds or memory "
    "describes one run of this code on one machine, and is totalled apart. A claim that is tested "
    "in several parts counts once, by its worst part."
)
_HEADINGS = {
    ("paper", False): "The papers' claims",
    ("own", False): "Own checks",
    ("paper", True): "The papers' claims, on seconds or memory",
    ("own", True): "Own checks, on seconds or memory",
}


@dataclass(frozen=True)
class Ruling:
    """A row of `verdicts.csv`. The effect is that of the comparison that is worst for the claim.

    Attributes:
        stand_in: Everything that the verdict rests on.
        origin: "paper" for a published claim, and "own" for any other.
        counted_as: Rulings that share this are parts of one claim.
        trials_needed: About how many trials would decide an inconclusive claim.
    """

    experiment: str
    claim: str
    source: str
    verdict: str
    evidence: str
    stand_in: str
    effect: float
    low: float
    high: float
    origin: str = "paper"
    on_seconds: bool = False
    counted_as: str = ""
    trials_needed: float = math.nan


def rulings(run_data: RunData) -> list[Ruling]:
    claims = claims_on(run_data.experiment)
    single = bool(claims) and _single_instance(run_data)
    return [_ruling(claim, run_data, single) for claim in claims]


def _single_instance(run_data: RunData) -> bool:
    """Whether there is one trial, and a second would have drawn the same problem."""
    if run_data.experiment.settings.trials > 1:
        return False
    sources = {id(entry.cell.source): entry.cell.source for entry in run_data.plan}.values()
    return all(np.array_equal(s.draw(0).system.Y, s.draw(1).system.Y) for s in sources)


def _ruling(claim: Claim, run_data: RunData, single: bool) -> Ruling:
    experiment, by_solver = run_data.experiment, causes(claim, run_data)
    # Only a paper's claim can be tested otherwise than it is stated.
    excused = [] if claim.own else [name for name, own in by_solver.items() if own]
    worst = judge_claim(claim, run_data.trials, single, excused)
    marks = dict.fromkeys(mark for own in by_solver.values() for mark in own)
    return Ruling(
        experiment.name,
        claim.text,
        claim.source,
        worst.word,
        " ".join(filter(None, _evidence(claim, worst, run_data))),
        "" if worst.word == "fails" and not claim.own else "; ".join(marks),
        *(worst.effect, worst.low, worst.high),
        origin="own" if claim.own else "paper",
        on_seconds=on_seconds(claim, experiment),
        counted_as=claim.id and f"{experiment.settings.paper or experiment.name}.{claim.id}",
        trials_needed=np.ceil(worst.needed * worst.trials / max(worst.clusters, 1)),
    )


def _evidence(claim: Claim, worst: pd.Series, run_data: RunData) -> list[str]:
    experiment = run_data.experiment
    labels = {
        solver.name: captions.solver_label(solver, experiment) for solver in experiment.solvers
    }
    sign = "÷" if claim.scale == "ratio" else "−"

    def name(side: Selector | float) -> str:
        if not isinstance(side, dict):
            return captions.number(side)
        at = captions.place(experiment, {k: v for k, v in side.items() if k != "solver"})
        return labels.get(solver := str(side["solver"]), solver) + (f" ({at})" if at else "")

    pair = f"{name(worst.subject)} {sign} {name(worst.rival)}"
    pair += f", relative to {name({'solver': claim.relative_to})}" if claim.relative_to else ""
    pair += f" at {captions.place(experiment, worst.place)}" if worst.place else ""
    metric = captions.label(experiment, claim.metric)
    if worst.trials == 0:
        return [f"Trials are missing for {pair}, or have no usable value of {claim.metric}."]
    return [
        f"{metric}, {pair}: {captions.number(worst.effect)} ({_spread(worst)}).",
        "" if claim.margin is None else f"Margin: {claim.margin:g}.",
        _standing(claim, worst),
        _within_cluster(claim, worst, run_data.trials),
        _seconds(claim, worst, run_data.trials),
        _needed(worst),
    ]


def _spread(row: pd.Series) -> str:
    if row.kind == "exact":
        return "one instance"
    if row.trials == 1:
        return "one trial, so no interval" if row.kind == "mean" else "one trial"
    if row.clusters == 1:
        return f"{row.trials} trials in one cluster, which cannot speak for others"
    count = f"{row.trials} trials"
    count += f" in {row.clusters} clusters" if row.clusters < row.trials else ""
    if math.isinf(row.high):
        return f"{count}, too few for an interval"
    return f"95% interval {captions.number(row.low)} to {captions.number(row.high)}, {count}"


def _standing(claim: Claim, worst: pd.Series) -> str:
    if worst.comparisons == 1:
        return ""
    held = f"{worst.held} {'holds' if worst.held == 1 else 'hold'}"
    allowed = f", after {claim.exceptions} excepted" if claim.exceptions else ""
    return f"The worst of {worst.comparisons} comparisons{allowed}; {held}."


def _narrowed(claim: Claim, worst: pd.Series) -> Claim:
    """The claim's worst comparison alone."""
    than = claim.than if isinstance(claim.than, float) else [worst.rival]
    return replace(claim, than=than, where=claim.where | worst.place, each=[])


def _within_cluster(claim: Claim, worst: pd.Series, trials: pd.DataFrame) -> str:
    if worst.clusters > 1 or worst.trials == 1:
        return ""
    row = comparisons(_narrowed(claim, worst), trials.drop(columns="cluster")).iloc[0]
    return f"For that cluster alone: {_spread(row)}."


def _seconds(claim: Claim, worst: pd.Series, trials: pd.DataFrame) -> str:
    """The times of the pair that a count of work compares."""
    if claim.metric not in COUNTS or not isinstance(worst.rival, dict):
        return ""
    timed = replace(_narrowed(claim, worst), metric="seconds", scale="ratio", margin=1.0)
    ratio = comparisons(timed, trials)["effect"].iloc[0]
    return (
        "" if math.isnan(ratio) else f"In our code's seconds the ratio is {captions.number(ratio)}."
    )


def _needed(worst: pd.Series) -> str:
    if worst.word == "inconclusive" and worst.clusters == 1:
        return f"It would take more {'trials' if worst.trials == 1 else 'clusters'} to decide it."
    if math.isnan(worst.needed):
        return ""
    if math.isinf(worst.needed):
        return "The effect is so near the claim's limit that a million trials would not decide it."
    unit = "clusters" if worst.clusters < worst.trials else "trials"
    return f"About {worst.needed:,.0f} such {unit} would decide it."


def groups(found: Sequence[Ruling]) -> dict[str, list[Ruling]]:
    """The rulings under the heading of each total that has any."""
    parts = {
        heading: [ruling for ruling in found if (ruling.origin, ruling.on_seconds) == key]
        for key, heading in _HEADINGS.items()
    }
    return {heading: part for heading, part in parts.items() if part}


def _count(found: Sequence[Ruling]) -> dict[str, int]:
    """Each claim counts once, with the verdict of its worst part."""
    worst = {
        ruling.counted_as or number: ruling.verdict
        for number, ruling in enumerate(sorted(found, key=lambda r: -WORST_FIRST.index(r.verdict)))
    }
    return {word: list(worst.values()).count(word) for word in WORDS}


def totals(found: Sequence[Ruling]) -> dict[str, dict[str, int]]:
    return {heading: _count(part) for heading, part in groups(found).items()}


def describe(found: Sequence[Ruling]) -> str:
    """The totals, a line for each."""
    return "\n".join(
        f"{heading}: {', '.join(f'{word} ({count})' for word, count in counts.items())}."
        for heading, counts in totals(found).items()
    )


def as_frame(found: Sequence[Ruling]) -> pd.DataFrame:
    return pd.DataFrame(
        [asdict(ruling) for ruling in found], columns=[f.name for f in fields(Ruling)]
    )


def as_table(title: str, found: Sequence[Ruling]) -> Table:
    rows = [
        [
            ruling.verdict + " (on seconds)" * ruling.on_seconds,
            ruling.claim + f" ({ruling.source})" * bool(ruling.source),
            ruling.evidence,
            ruling.stand_in or "–",
            ruling.experiment,
        ]
        for ruling in found
    ]
    return Table(title, ["Verdict", "Claim", "Evidence", "Rests on", "Experiment"], rows, [], 5)
