"""A claim as checks on the trials, each with a verdict, an effect and its interval."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from sparsebench.analysis.comparison import Scores, Selector, logarithm
from sparsebench.analysis.intervals import ALPHA, ROUNDING, Estimate, Kind
from sparsebench.analysis.summary import is_time
from sparsebench.core.options.validation import Natural, NonNegative, build

WORST_FIRST = ("fails", "differs here", "inconclusive", "holds")
_MAX_TRIALS = 10**6
# A ratio of geometric means needs positive values.
_NO_RATIO = ("success", "exact_support", "recognised", "nmse_db")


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

    def word(self, growth: float = 1.0) -> str:
        bottom, top = self.region
        low, high = (end - self.offset for end in self.estimate.interval(ALPHA, growth))
        if bottom <= low and high <= top:
            return "holds"
        # One of many comparisons may be contrary by chance, so failing takes a wider interval.
        widened = self.estimate.interval(ALPHA / self.comparisons, growth)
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


def _test(
    claim: Claim, scores: Scores, sides: list[Selector], exact: bool, comparisons: int
) -> tuple[_Test | None, int]:
    """The test of one side against a number or of two against each other, and its trials."""
    with np.errstate(invalid="ignore"):
        values = [scores.by_trial(side) for side in sides]
        if claim.relative_to:
            bases = [scores.by_trial(side | {"solver": claim.relative_to}) for side in sides]
            values = [own - base for own, base in zip(values, bases, strict=True)]
        ran = scores.was_run(*sides)
        differences = (values[0] - sum(values[1:]))[ran]
        # Two equal counts that were summed in another order are a tie.
        differences[abs(differences) < ROUNDING * abs(values[0][ran])] = 0
    if len(differences) == 0 or not np.isfinite(differences).all():
        return None, 0
    kind: Kind = "exact" if exact else "mean"
    if scores.is_rate and not (exact or claim.relative_to):
        kind = "rate" if len(sides) == 1 else "paired"
    estimate = Estimate.of(kind, differences, scores.clusters(sides[0])[ran])
    offset = claim.transform(claim.than) if isinstance(claim.than, float) else 0.0
    return _Test(estimate, offset, claim.region(), comparisons), len(differences)


def comparisons(claim: Claim, trials: pd.DataFrame, single_instance: bool = False) -> pd.DataFrame:
    """A row for each rival at each place: the subject less the rival, or over it for a ratio.

    `single_instance` says that the problem is not random, so that one trial is the whole truth
    about everything but time and memory. `slack` is how far the effect lies inside the claimed
    region. `needed` is the number of clusters, or else trials, that would decide an inconclusive
    row.
    """
    scores = Scores(trials, claim.metric, claim.scale == "ratio")
    names_entries = any("entry" in side for side in [*claim.selectors(), claim.each])
    each = [*claim.each, "entry"] if scores.has_entries and not names_entries else claim.each
    places = scores.places(each, claim.where)
    pairs = [(subject, rival, place) for subject, rival in claim.sides() for place in places]
    exact, (bottom, top) = single_instance and not is_measured(claim.metric), claim.region()
    rows = []
    for subject, rival, place in pairs:
        sides = [claim.where | place | side for side in (subject, rival) if isinstance(side, dict)]
        test, count = _test(claim, scores, sides, exact, len(pairs))
        row: dict[str, Any] = {"subject": subject, "rival": rival, "place": place, "trials": count}
        row |= dict.fromkeys(("effect", "low", "high", "needed"), math.nan)
        row |= {"word": "inconclusive", "slack": -math.inf, "clusters": 0, "kind": ""}
        if test is not None:
            estimate, word = test.estimate, test.word()
            ends = np.array([estimate.mean, *estimate.interval()]) - test.offset
            with np.errstate(over="ignore"):
                effect, low, high = np.exp(ends) if scores.ratio else ends
            row |= {"effect": effect, "low": low, "high": high, "word": word, "kind": estimate.kind}
            row |= {"slack": min(ends[0] - bottom, top - ends[0]), "clusters": estimate.clusters}
            row |= {"needed": test.clusters_needed()} if word == "inconclusive" else {}
        rows.append(row)
    return pd.DataFrame(rows)


def judge_claim(
    claim: Claim, trials: pd.DataFrame, single_instance: bool = False, excused: Collection[str] = ()
) -> pd.Series:
    """The row of `comparisons` that is worst for the claim, with their number and how many `held`.

    A contrary result that involves an `excused` solver "differs here" instead of failing.
    `needed` is that of the whole claim.
    """
    rows = comparisons(claim, trials, single_instance)
    involved = [
        any(isinstance(side, dict) and side["solver"] in excused for side in pair)
        for pair in zip(rows["subject"], rows["rival"], strict=True)
    ]
    rows["word"] = rows["word"].mask((rows["word"] == "fails") & np.array(involved), "differs here")
    rows = rows.assign(rank=rows["word"].map(WORST_FIRST.index)).sort_values(["rank", "slack"])
    places = rows["place"].map(str)
    allowed = min(claim.exceptions, places.nunique() - 1)
    counted = rows[~places.isin(places.unique()[:allowed])]

    # One contrary comparison decides a claim, but to hold it needs them all.
    undecided = counted[counted["word"] == "inconclusive"]
    contrary = undecided.loc[undecided["slack"] < 0, "needed"]
    needed = contrary.min() if len(contrary) else undecided["needed"].max()
    worst = counted.iloc[0].to_dict()
    worst["needed"] = needed if worst["word"] == "inconclusive" else math.nan
    held = int((rows["word"] == "holds").sum())
    return pd.Series(worst | {"comparisons": len(rows), "held": held})
