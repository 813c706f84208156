"""The verdicts on a run's claims, in words, and their totals."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace

import numpy as np
import pandas as pd

from sparsebench.analysis.claims import WORST_FIRST, Claim, judge_claim
from sparsebench.analysis.comparison import Scores, Selector, listed
from sparsebench.analysis.sequential import Look, looks
from sparsebench.config.schema import Settings
from sparsebench.core.matrix.system import System
from sparsebench.report import captions, tuning
from sparsebench.report.claims.definitions import COUNTS, claims_on, departures, on_seconds
from sparsebench.report.run_data import RunData
from sparsebench.report.text_table import Table

WORDS = ("holds", "fails", "differs here", "inconclusive", "untestable")
EXPLANATION = (
    "A claim holds if the 95% interval of each of its comparisons lies where it says, and fails if "
    "one lies wholly outside, allowing for their number. Where a departure from the paper bears on "
    "a claim, a sentence says how: a contrary result then “differs here”, and a favourable one "
    "holds “on a guess”. An untestable claim needs something that we cannot have, which it names. "
    "Speed is judged on counted work wherever that can decide it. A verdict on seconds or memory "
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
        stand_in: The departures that bear on the verdict, and how.
        origin: "paper" for a published claim, and "own" for any other.
        counted_as: Rulings that share this are parts of one claim.
        trials_needed: About how many trials would decide an inconclusive claim.
        on_a_guess: Whether it holds only as far as a guess of ours is right.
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
    on_a_guess: bool = False


def rulings(run_data: RunData) -> list[Ruling]:
    return [_ruling(claim, run_data) for claim in claims_on(run_data.experiment)]


def _looks(claim: Claim, settings: Settings) -> tuple[Look, ...]:
    last = None if claim.untestable else settings.until_decided
    return looks(settings.trials, last and min(last, claim.until_decided or last))


def judged(claim: Claim, run_data: RunData) -> pd.Series:
    """`judge_claim` on a run's trials, with the run's looks and the claim's departures."""
    experiment = run_data.experiment
    # Only a paper's claim can be tested otherwise than it is stated.
    excused = [name for name, own in departures(claim, experiment).items() if own and not claim.own]
    schedule = _looks(claim, experiment.settings)
    return judge_claim(claim, run_data.trials, _single_instance(run_data), excused, schedule)


def _single_instance(run_data: RunData) -> bool:
    """Whether there is one trial, and a second would have drawn the same problem."""
    if run_data.experiment.settings.trials > 1:
        return False
    sources = {id(entry.cell.source): entry.cell.source for entry in run_data.plan}.values()
    return all(_alike(source.draw(0).system, source.draw(1).system) for source in sources)


def _alike(one: System, other: System) -> bool:
    """A may be random where Y is not, as with noisy coil maps. One product shows that."""
    if one.shape != other.shape or not np.array_equal(one.Y, other.Y):
        return False
    probe = np.random.default_rng(0).standard_normal(one.shape[1:]).astype(one.Y.dtype)
    return np.array_equal(one.matrix.times(probe), other.matrix.times(probe))


def _ruling(claim: Claim, run_data: RunData) -> Ruling:
    experiment, worst = run_data.experiment, judged(claim, run_data)
    word, evidence = worst.word, _evidence(claim, worst, run_data)
    bearing = [text for own in departures(claim, experiment).values() for text in own]
    # A failure is that of a comparison on which no departure bears.
    bearing = [] if word == "fails" and not claim.own else bearing
    guessed = bool(claim.rests_on)
    if claim.guessed and worst.trials:
        elsewhere, turning = _at_other_guesses(claim, claim.guessed, worst, run_data)
        evidence.append(elsewhere)
        if turning:
            bearing.append(
                f"The result turns on a value that we guessed: it reverses at {turning}."
            )
            word, guessed = "differs here" if word == "fails" and not claim.own else word, True
    if claim.untestable:
        here = {"holds": "agrees", "inconclusive": "is inconclusive"}.get(word, "is contrary")
        evidence = [f"It would take {claim.untestable}. Our own result {here}.", *evidence]
        word, bearing = "untestable", []
    elif word == "inconclusive":
        evidence.append(_needed(worst))
    evidence.append(_tuned_to_an_edge(claim, run_data))
    needed = worst.needed if word == "inconclusive" else math.nan
    return Ruling(
        experiment.name,
        claim.text,
        claim.source,
        word,
        " ".join(filter(None, [*evidence, claim.note, _stand_in(run_data)])),
        " ".join(dict.fromkeys(bearing)),
        *(worst.effect, worst.low, worst.high),
        origin="own" if claim.own else "paper",
        on_seconds=on_seconds(claim, experiment),
        counted_as=claim.id and f"{experiment.settings.paper or experiment.name}.{claim.id}",
        trials_needed=np.ceil(needed * worst.trials / max(worst.clusters, 1)),
        on_a_guess=guessed and word == "holds",
    )


def _at_other_guesses(
    claim: Claim, axis: str, worst: pd.Series, run_data: RunData
) -> tuple[str, str]:
    """The results at the other values of a guessed axis, and the values that reverse it."""
    experiment, sentences, turning = run_data.experiment, [], []
    one_look = looks(experiment.settings.trials, None)
    for value in dict.fromkeys(point.axes.get(axis) for point in experiment.points):
        if value not in listed(claim.where[axis]):
            moved = replace(claim, where=claim.where | {axis: value})
            row = judge_claim(moved, run_data.trials, _single_instance(run_data), looks=one_look)
            place = captions.place(experiment, {axis: value})
            word = "is inconclusive" if row.word == "inconclusive" else row.word
            sentences.append(
                f"At {place} it {word}: {captions.number(row.effect)} ({_spread(row)})."
            )
            turning += [place] if row.trials and (row.slack < 0) != (worst.slack < 0) else []
    return " ".join(sentences), " and ".join(turning)


def _tuned_to_an_edge(claim: Claim, run_data: RunData) -> str:
    """The warning about the searches of those solvers and points that the claim compares."""
    if "search_edge" not in run_data.summary:
        return ""
    trials, axes = run_data.trials, {"solver", *run_data.experiment.axes}
    scores = Scores(trials[[*axes, "trial"]], "trial")
    sides = (claim.where | side for side in claim.selectors())
    compared = [scores.chosen({name: side[name] for name in axes & set(side)}) for side in sides]
    return tuning.edge_warning(run_data.experiment, trials[np.any(compared, axis=0)])


def _stand_in(run_data: RunData) -> str:
    notes = [run_data.experiment.settings.note, *run_data.trials["note"].dropna().unique()]
    return "The data are a stand-in." if "stand-in" in str(notes).lower() else ""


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
        names = [labels.get(solver, solver) for solver in listed(side["solver"])]
        return "mean of " * (len(names) > 1) + ", ".join(names) + (f" ({at})" if at else "")

    pair = f"{name(worst.subject)} {sign} {name(worst.rival)}"
    pair += f", relative to {name({'solver': claim.relative_to})}" if claim.relative_to else ""
    pair += f" at {captions.place(experiment, worst.place)}" if worst.place else ""
    metric = captions.label(experiment, claim.metric)
    sequential = len(_looks(claim, experiment.settings)) > 1
    if worst.trials == 0:
        return [f"Trials are missing for {pair}, or have no usable value of {claim.metric}."]
    return [
        f"{metric}, {pair}: {captions.number(worst.effect)} ({_spread(worst, sequential)}).",
        "" if claim.margin is None else f"Margin: {claim.margin:g}.",
        _standing(claim, worst),
        _within_cluster(claim, worst, run_data.trials),
        _seconds(claim, worst, run_data.trials),
    ]


def _spread(row: pd.Series, sequential: bool = False) -> str:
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
    ends = f"{captions.number(row.low)} to {captions.number(row.high)}"
    return f"95% {'sequential ' * sequential}interval {ends}, {count}"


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
    row = judge_claim(replace(_narrowed(claim, worst), ignore_clusters=True), trials)
    return f"For that cluster alone: {_spread(row)}."


def _seconds(claim: Claim, worst: pd.Series, trials: pd.DataFrame) -> str:
    """The times of the pair that a count of work compares."""
    if claim.metric not in COUNTS or not isinstance(worst.rival, dict):
        return ""
    timed = replace(_narrowed(claim, worst), metric="seconds", scale="ratio", margin=1.0)
    ratio = judge_claim(timed, trials).effect
    return (
        "" if math.isnan(ratio) else f"In our code's seconds the ratio is {captions.number(ratio)}."
    )


def _needed(worst: pd.Series) -> str:
    if worst.clusters == 1:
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


def _worst_parts(found: Sequence[Ruling]) -> list[Ruling]:
    """Each claim counts once, with the verdict of its worst part."""
    best_first = sorted(found, key=lambda r: (-WORST_FIRST.index(r.verdict), r.on_a_guess))
    return list({r.counted_as or number: r for number, r in enumerate(best_first)}.values())


def _count(found: Sequence[Ruling]) -> dict[str, int]:
    words = [ruling.verdict for ruling in _worst_parts(found)]
    return {word: words.count(word) for word in WORDS}


def totals(found: Sequence[Ruling]) -> dict[str, dict[str, int]]:
    return {heading: _count(part) for heading, part in groups(found).items()}


def describe(found: Sequence[Ruling]) -> str:
    """The totals, a line for each."""
    lines = []
    for heading, part in groups(found).items():
        counts = {word: str(count) for word, count in _count(part).items()}
        if guessed := sum(ruling.on_a_guess for ruling in _worst_parts(part)):
            counts["holds"] += f", {guessed} of them on a guess"
        lines.append(f"{heading}: {', '.join(f'{w} ({count})' for w, count in counts.items())}.")
    return "\n".join(lines)


def as_frame(found: Sequence[Ruling]) -> pd.DataFrame:
    return pd.DataFrame(
        [asdict(ruling) for ruling in found], columns=[f.name for f in fields(Ruling)]
    )


def as_table(title: str, found: Sequence[Ruling]) -> Table:
    rows = [
        [
            ruling.verdict
            + " on a guess" * ruling.on_a_guess
            + " (on seconds)" * ruling.on_seconds,
            ruling.claim + f" ({ruling.source})" * bool(ruling.source),
            ruling.evidence,
            ruling.stand_in or "–",
            ruling.experiment,
        ]
        for ruling in found
    ]
    return Table(title, ["Verdict", "Claim", "Evidence", "Rests on", "Experiment"], rows, [], 5)
