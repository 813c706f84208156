"""A claim as checks on the trials, each with a verdict, an effect and its interval."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from sparsebench.analysis.comparison import Scores, Selector, listed, logarithm
from sparsebench.analysis.intervals import ROUNDING, Estimate, Kind
from sparsebench.analysis.sequential import ONE_LOOK, Look
from sparsebench.analysis.summary import is_time
from sparsebench.core.options.validation import Count, Natural, NonNegative, build

WORST_FIRST = ("fails", "differs here", "inconclusive", "untestable", "holds")
_MAX_TRIALS = 10**6
# A ratio of geometric means needs positive values.
_NO_RATIO = ("success", "exact_support", "recognised", "nmse_db")
# Relative errors, of which any two below ROUNDING are equal.
_ERRORS = ("error", "residual")


@dataclass(frozen=True, kw_only=True)
class Claim:
    """One entry of `claims`. docs/claims.md describes the keys."""

    text: str
    source: str = ""
    experiment: str = ""
    id: str = ""
    own: bool = False
    metric: str
    of: str | Selector
    # `is` in YAML.
    relation: Literal["above", "below", "at_least", "at_most", "near"]
    than: float | list[str | Selector]
    margin: NonNegative | None = None
    scale: Literal["difference", "ratio"] = "difference"
    relative_to: str | None = None
    where: Selector = field(default_factory=dict)
    each: list[str] = field(default_factory=list)
    exceptions: Natural = 0
    ignore_clusters: bool = False
    until_decided: Count | None = None
    # By solver, or for "all": a departure from the paper, and how it bears on this claim.
    rests_on: dict[str, str] = field(default_factory=dict)
    guessed: str | None = None
    # What it would take to decide the claim.
    untestable: str = ""
    note: str = ""

    def __post_init__(self) -> None:
        ratio = self.scale == "ratio"
        if isinstance(self.of, dict) and "solver" not in self.of:
            raise ValueError("`of` must name a solver, as in {solver: omp, k: 10}")
        if self.than == []:
            raise ValueError("`than` must be a number, or list at least one rival")
        if self.relation == "near" and self.margin is None:
            raise ValueError("`is: near` needs a `margin`")
        if ratio and self.margin is not None and self.margin < 1:
            raise ValueError(f"the `margin` of a ratio is a factor from 1 up, not {self.margin}")
        if ratio and isinstance(self.than, float) and self.than <= 0:
            raise ValueError(f"a ratio needs a positive `than`, not {self.than}")
        if ratio and self.metric in _NO_RATIO:
            raise ValueError(f"{self.metric} is not always positive; use `scale: difference`")
        if self.guessed and len(listed(self.where.get(self.guessed, []))) != 1:
            raise ValueError(f"`where` must give the one value of {self.guessed} that is guessed")

    def sides(self) -> Iterator[tuple[Selector, Selector | float]]:
        """The subject with each rival."""
        subject = {"solver": self.of} if isinstance(self.of, str) else self.of
        if isinstance(self.than, float):
            yield subject, self.than
            return
        for rival in self.than:
            own = {"solver": rival} if isinstance(rival, str) else rival
            yield subject, {"solver": subject["solver"]} | own

    def selectors(self) -> list[Selector]:
        """Every side that is a solver."""
        sides = [side for pair in self.sides() for side in pair if isinstance(side, dict)]
        return sides + ([{"solver": self.relative_to}] if self.relative_to else [])

    def solvers(self) -> set[str]:
        return {name for side in self.selectors() for name in listed(side["solver"])}

    def transform(self, value: float) -> float:
        return float(logarithm(value)) if self.scale == "ratio" else value

    def region(self) -> tuple[float, float]:
        """Where the claim puts the transformed effect."""
        margin = 0.0 if self.margin is None else self.transform(self.margin)
        return {
            "above": (np.nextafter(margin, math.inf), math.inf),
            "below": (-math.inf, np.nextafter(-margin, -math.inf)),
            "at_least": (-margin, math.inf),
            "at_most": (-math.inf, margin),
            "near": (-margin, margin),
        }[self.relation]


def make_claim(entry: Mapping[str, Any], prefix: str = "") -> Claim:
    if "is" not in entry:
        raise ValueError(f"{prefix}is is required: above, below, at_least, at_most or near")
    values = {"relation" if key == "is" else key: value for key, value in entry.items()}
    # One rival or axis needs no list.
    lone = [key for key in ("than", "each") if isinstance(values.get(key), str | dict)]
    return build(Claim, values | {key: [values[key]] for key in lone}, prefix)


def is_measured(metric: str) -> bool:
    """Whether a metric describes the machine and the code, and so differs from run to run."""
    return is_time(metric) or metric == "peak_mib"


@dataclass(frozen=True)
class _Test:
    """Whether an estimate, less an offset, lies in a region."""

    estimate: Estimate
    offset: float
    region: tuple[float, float]
    comparisons: int
    alpha: float

    def word(self, growth: float = 1.0) -> str:
        bottom, top = self.region
        low, high = (end - self.offset for end in self.estimate.interval(self.alpha, growth))
        if bottom <= low and high <= top:
            return "holds"
        # One of many comparisons may be contrary by chance, so failing takes a wider interval.
        widened = self.estimate.interval(self.alpha / self.comparisons, growth)
        low, high = (end - self.offset for end in widened)
        return "fails" if high < bottom or low > top else "inconclusive"

    def clusters_needed(self) -> float:
        """How many would decide it, if further ones were like these."""
        have = self.estimate.clusters
        if have == 1:
            return math.nan
        if self.word(_MAX_TRIALS / have) == "inconclusive":
            return math.inf
        few, enough = have, _MAX_TRIALS
        while enough - few > 1:
            middle = (few + enough) // 2
            undecided = self.word(middle / have) == "inconclusive"
            few, enough = (middle, enough) if undecided else (few, middle)
        return enough


class _Comparisons:
    """One for each rival at each place: the subject less the rival, or over it for a ratio."""

    def __init__(self, claim: Claim, trials: pd.DataFrame, single_instance: bool) -> None:
        if claim.ignore_clusters:
            trials = trials.drop(columns="cluster", errors="ignore")
        self.claim, self.scores = claim, Scores(trials, claim.metric, claim.scale == "ratio")
        self.exact = single_instance and not is_measured(claim.metric)
        named = any("entry" in side for side in [*claim.selectors(), claim.each])
        each = [*claim.each, "entry"] if self.scores.has_entries and not named else claim.each
        places = self.scores.places(each, claim.where)
        self.pairs = [(*pair, place) for pair in claim.sides() for place in places]

    def sides(self, number: int) -> list[Selector]:
        *pair, place = self.pairs[number]
        return [self.claim.where | place | side for side in pair if isinstance(side, dict)]

    def cells(self, number: int) -> list[Selector]:
        """Every cell that the comparison reads."""
        sides, base = self.sides(number), self.claim.relative_to
        return sides + [side | {"solver": base} for side in sides if base]

    def _test(self, sides: list[Selector], look: Look) -> tuple[_Test | None, int]:
        """The test of one side against a number or of two against each other, and its trials."""
        claim, scores = self.claim, self.scores
        ran = scores.was_run(*sides) & (scores.numbers < look.trials)
        with np.errstate(invalid="ignore"):
            values = np.array([scores.by_trial(side)[ran] for side in sides])
            if claim.metric in _ERRORS and len(sides) == 2:
                # Not by their means: one large error among tiny ones is a real difference.
                values[:, ~scores.reaches(claim.transform(ROUNDING), *sides)[ran]] = 0
            if base := claim.relative_to:
                values -= [scores.by_trial(side | {"solver": base})[ran] for side in sides]
            differences = values[0] - values[1:].sum(axis=0)
            # Two equal counts that were summed in another order are a tie.
            differences[abs(differences) < ROUNDING * abs(values[0])] = 0
        if len(differences) == 0 or not np.isfinite(differences).all():
            return None, 0
        kind: Kind = "exact" if self.exact else "mean"
        if scores.is_rate and not (self.exact or claim.relative_to):
            kind = "rate" if len(sides) == 1 else "paired"
        estimate = Estimate.of(kind, differences, scores.clusters(sides[0])[ran])
        offset = claim.transform(claim.than) if isinstance(claim.than, float) else 0.0
        test = _Test(estimate, offset, claim.region(), len(self.pairs), look.alpha)
        return test, len(differences)

    def row(self, number: int, look: Look) -> dict[str, Any]:
        """`slack` is how far the effect lies inside the claimed region."""
        test, count = self._test(self.sides(number), look)
        labels = zip(("subject", "rival", "place"), self.pairs[number], strict=True)
        row: dict[str, Any] = dict(labels)
        row |= {"trials": count, "test": test} | dict.fromkeys(("effect", "low", "high"), math.nan)
        row |= {"word": "inconclusive", "slack": -math.inf, "clusters": 0, "kind": ""}
        if test is None:
            return row
        estimate, (bottom, top) = test.estimate, test.region
        ends = np.array([estimate.mean, *estimate.interval(look.alpha)]) - test.offset
        with np.errstate(over="ignore"):
            effect, low, high = np.exp(ends) if self.scores.ratio else ends
        row |= {"effect": effect, "low": low, "high": high, "word": test.word()}
        row |= {"slack": min(ends[0] - bottom, top - ends[0])}
        return row | {"clusters": estimate.clusters, "kind": estimate.kind}


def _counted(claim: Claim, rows: list[dict[str, Any]], excused: Collection[str]) -> pd.DataFrame:
    """The comparisons from the worst for the claim to the best, without its exceptions."""
    frame = pd.DataFrame(rows)
    involved = [
        any(name in excused for s in pair if isinstance(s, dict) for name in listed(s["solver"]))
        for pair in zip(frame["subject"], frame["rival"], strict=True)
    ]
    frame.loc[(frame["word"] == "fails") & np.array(involved), "word"] = "differs here"
    frame = frame.assign(rank=frame["word"].map(WORST_FIRST.index)).sort_values(["rank", "slack"])
    places = frame["place"].map(str)
    allowed = min(claim.exceptions, places.nunique() - 1)
    return frame[~places.isin(places.unique()[:allowed])]


def _to_extend(counted: pd.DataFrame) -> list[int]:
    """The comparisons that an open claim should take its next look at."""
    if counted["word"].iloc[0] != "inconclusive":
        return []
    undecided = counted[counted["word"] == "inconclusive"]
    # One contrary comparison decides a claim, but to hold it needs them all.
    contrary = undecided[undecided["extensible"] & (undecided["slack"] < 0)]
    can_hold = contrary.empty and undecided["extensible"].all()
    return list(undecided.index if can_hold else contrary.index)


def _clusters_needed(counted: pd.DataFrame) -> float:
    if counted["word"].iloc[0] != "inconclusive":
        return math.nan
    undecided = counted[counted["word"] == "inconclusive"]
    needed = undecided["test"].map(lambda test: test.clusters_needed() if test else math.nan)
    contrary = needed[undecided["slack"] < 0]
    return float(contrary.min() if len(contrary) else needed.max())


def judge_claim(
    claim: Claim,
    trials: pd.DataFrame,
    single_instance: bool = False,
    excused: Collection[str] = (),
    looks: Sequence[Look] = ONE_LOOK,
) -> pd.Series:
    """The comparison that is worst for the claim, with their number and how many `held`.

    `single_instance` says that the problem is not random, so that one trial is the whole truth
    about everything but time and memory. A contrary result that involves an `excused` solver
    "differs here" instead of failing. `needed` is the number of clusters, or else trials, that
    would decide an inconclusive claim.

    While the claim is open, its comparisons move on to later `looks`, as far as the trials allow.
    `wanted` lists the cells that those looks read or wait for, each with its number of trials.
    """
    found = _Comparisons(claim, trials, single_instance)
    every = range(len(found.pairs))
    started = len(looks) > 1 and all(
        found.scores.has_first(looks[0].trials, cells) for n in every for cells in found.cells(n)
    )

    def row_at(number: int, look: int, clusters_before: int) -> dict[str, Any]:
        row = found.row(number, looks[look])
        # Further trials of the same few clusters would say little more.
        grows = row["clusters"] > clusters_before and (row["clusters"] > 1 or row["trials"] == 1)
        return row | {"look": look, "extensible": started and grows and look + 1 < len(looks)}

    rows = [row_at(number, 0, 0) for number in every]
    wanted: list[tuple[Selector, float]] = []
    while numbers := _to_extend(counted := _counted(claim, rows, excused)):
        asked = [(c, looks[rows[n]["look"] + 1].trials) for n in numbers for c in found.cells(n)]
        wanted += asked
        if not all(found.scores.has_first(count, cells) for cells, count in asked):
            break
        for number in numbers:
            rows[number] = row_at(number, rows[number]["look"] + 1, rows[number]["clusters"])

    held = sum(row["word"] == "holds" for row in rows)
    whole = {"comparisons": len(rows), "held": held, "needed": _clusters_needed(counted)}
    return pd.Series(counted.iloc[0].to_dict() | whole | {"wanted": wanted})
