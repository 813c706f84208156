"""Whether two runs of one experiment agree within sampling error. Times are ignored."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr
from scipy.stats import hypergeom

# Differences that rounding and the choice of BLAS can make.
_RELATIVE, _ABSOLUTE = 0.02, 1e-6
# `nmse_db` repeats `error`, on a scale that magnifies rounding.
_NOT_COMPARED = ("seconds", "peak_mib", "nmse_db")


@dataclass(frozen=True)
class Check:
    """One number of the reference, ours, and the chance of so large a difference."""

    place: dict[str, Any]
    column: str
    reference: float
    found: float
    p_value: float


def _rate_p_value(successes: int, count: int, reference: float, reference_count: int) -> float:
    """Fisher's exact test, with the smaller tail doubled."""
    shape = (count + reference_count, successes + round(reference * reference_count), count)
    return float(2 * min(hypergeom.cdf(successes, *shape), hypergeom.sf(successes - 1, *shape)))


def _median_p_value(values: pd.Series, reference: float, reference_count: int) -> float:
    """A sign test about the reference median, allowing for that median's own error."""
    slack = _ABSOLUTE + _RELATIVE * abs(reference)
    fraction = max((values > reference + slack).mean(), (values < reference - slack).mean())
    if len(values) == reference_count == 1:  # a problem that is not random
        return 1.0 - fraction
    return float(
        2 * ndtr(-(fraction - 0.5) / math.sqrt(0.25 / len(values) + 0.25 / reference_count))
    )


def compare(reference: pd.DataFrame, trials: pd.DataFrame) -> list[Check]:
    """Check trials against a reference summary. A row with no trials has a p-value of zero."""
    keys = list(reference.columns[: reference.columns.get_loc("trials")])
    medians = [c for c in reference if c.endswith("_median")]
    medians = [c for c in medians if not any(word in c for word in _NOT_COMPARED)]

    def labels(frame: pd.DataFrame) -> list[str]:
        def text(value: Any) -> str:
            return f"{value:g}" if isinstance(value, int | float) else str(value or "nan")

        return [" ".join(map(text, row)) for row in frame.reindex(columns=keys).to_numpy(object)]

    ours = dict(list(trials.groupby(np.array(labels(trials)))))
    checks = []
    for label, row in zip(labels(reference), reference.to_dict("records"), strict=True):
        place, count = {key: row[key] for key in keys}, row["trials"]
        if (own := ours.get(label)) is None:
            checks.append(Check(place, "trials", count, 0, 0.0))
            continue
        if place.get("case") == "seconds" or pd.notna(place.get("budget_seconds")):
            continue  # under a budget of time, every value depends on the machine
        if not math.isnan(rate := row["success_rate"]):
            wins = int(own["success"].sum())
            p_value = _rate_p_value(wins, len(own), rate, count)
            checks.append(Check(place, "success_rate", rate, wins / len(own), p_value))
        for column in (column for column in medians if math.isfinite(row[column])):
            values = own.get(column.removesuffix("_median"), pd.Series()).dropna()
            p_value = _median_p_value(values, row[column], count) if len(values) else 0.0
            checks.append(Check(place, column, row[column], values.median(), p_value))
    return checks


def changed_verdicts(reference: pd.DataFrame, found: pd.DataFrame) -> pd.DataFrame:
    """Each claim of `found` that the reference has too, with its verdict `before`.

    `changed` says that the two differ, and `contradicts` that both are also decided.
    """
    keys = ["experiment", "claim"]
    before = reference[[*keys, "verdict"]].rename(columns={"verdict": "before"})
    both = found.merge(before.drop_duplicates(keys), on=keys)
    old, new = both["before"], both["verdict"]
    if "origin" not in reference:
        # Release 0.1.0 had one word for every contrary result.
        new = new.replace("differs here", "fails")
    undecided = ["inconclusive", "untestable"]
    decided = ~old.isin(undecided) & ~new.isin(undecided)
    opposite = (old == "holds") != (new == "holds")
    timed = both.get("on_seconds", both["evidence"].str.match("Time|Peak memory"))
    return both.assign(changed=old != new, contradicts=decided & opposite, on_seconds=timed)
