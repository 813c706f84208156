import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sparsebench.analysis.claims import judge_claim, make_claim
from sparsebench.analysis.comparison import compare
from tests.analysis.test_analysis import trials


def verdict(frame, relation, single=False, excused=(), **keys):
    claim = {"text": "", "metric": "error", "scale": "ratio"}
    claim |= {"of": "good", "is": relation, "than": ["poor"]} | keys
    return judge_claim(make_claim(claim), frame, single, excused)


def scores(values):
    return pd.DataFrame({"solver": "good", "trial": range(len(values)), "score": values})


SCORE = {"metric": "score", "scale": "difference"}


def test_a_true_claim_holds_with_the_paired_interval():
    frame = trials()
    found = verdict(frame, "below", where={"k": 1})
    logs = np.log(frame[frame["k"] == 1].pivot(index="trial", columns="solver", values="error"))
    expected = np.exp(stats.ttest_rel(logs["good"], logs["poor"]).confidence_interval())
    assert found.word == "holds"
    assert (found.low, found.high) == pytest.approx(tuple(expected))


@pytest.mark.parametrize(
    ("relation", "keys", "word"),
    [
        ("above", {}, "fails"),
        ("below", {"margin": 2}, "fails"),
        ("near", {"margin": 1.1}, "fails"),
        ("near", {"margin": 1.5}, "holds"),
        ("at_least", {"margin": 1.5}, "holds"),
        ("at_least", {}, "fails"),
        ("at_most", {}, "holds"),
        ("below", {"than": 1e-9}, "fails"),
        ("below", {"than": 1}, "holds"),
        ("above", {"of": {"solver": "good", "k": 2}, "than": [{"k": 1}]}, "holds"),
        ("below", {"than": ["poor", "absent"]}, "inconclusive"),
        ("below", {"where": {"k": 3}, "each": ["k"]}, "inconclusive"),
    ],
)
def test_verdicts(relation, keys, word):
    assert verdict(trials(), relation, **keys).word == word


def test_one_exception_fails_a_claim_about_each_value():
    frame = trials()
    frame.loc[(frame["solver"] == "good") & (frame["k"] == 2), "error"] *= 1.4
    assert verdict(frame, "below").word == "holds"
    found = verdict(frame, "below", each=["k"])
    assert (found.word, found.place) == ("fails", {"k": 2})


def test_no_difference_and_too_few_trials_are_inconclusive():
    words = [verdict(trials(seed, 20, advantage=1), "below").word for seed in range(40)]
    assert words.count("inconclusive") >= 34  # 38 are expected
    assert verdict(trials(count=1), "below").word == "inconclusive"
    alike = {"metric": "success", "scale": "difference", "margin": 0.05}
    assert verdict(trials(count=5).assign(success=True), "near", **alike).word == "inconclusive"
    assert verdict(trials().assign(success=True), "near", **alike).word == "holds"


def test_one_of_many_comparisons_must_fail_by_more_than_chance():
    """At k = 0 the claim is wrong by 2.5 standard errors: clear alone, but not as one of ten."""
    count = 50
    noise = stats.zscore(np.random.default_rng(0).standard_normal(count), ddof=1)
    means = [2.5 / np.sqrt(count), *[-5] * 9]
    frame = pd.concat(scores(mean + noise).assign(k=k) for k, mean in enumerate(means))
    assert verdict(frame, "below", than=0, where={"k": 0}, **SCORE).word == "fails"
    assert verdict(frame, "below", than=0, each=["k"], **SCORE).word == "inconclusive"


@pytest.mark.parametrize("win", [True, 1.0, np.True_])
def test_twenty_successes_do_not_prove_a_rate_above_nine_tenths(win):
    found = verdict(scores(pd.Series([win] * 20, dtype=object)), "above", than=0.9, **SCORE)
    # 0.025^(1/n) passes 0.9 at n = 36.
    assert (found.word, found.needed) == ("inconclusive", 36)
    assert verdict(scores([win] * 35), "above", than=0.9, **SCORE).word == "inconclusive"
    assert verdict(scores([win] * 36), "above", than=0.9, **SCORE).word == "holds"


def test_trials_of_one_subject_count_as_one():
    frame = scores([1.0] * 400)
    assert verdict(frame, "above", than=0.95, **SCORE).word == "holds"
    found = verdict(frame.assign(cluster=frame["trial"] % 40), "above", than=0.95, **SCORE)
    assert (found.word, found.clusters) == ("inconclusive", 40)
    assert verdict(trials().assign(cluster=0), "below").word == "inconclusive"


def test_one_instance_is_exact_but_its_timing_is_not():
    frame = trials(count=1, advantage=0.1).assign(seconds=lambda rows: rows["error"])
    assert verdict(frame, "below", single=True).word == "holds"
    assert verdict(frame, "below", single=True, metric="seconds").word == "inconclusive"


def test_only_a_comparison_with_an_excused_solver_differs_here():
    frame = trials()
    frame = pd.concat([frame, frame[frame["solver"] == "poor"].assign(solver="other")])
    assert verdict(frame, "above", excused=["poor"]).word == "differs here"
    assert verdict(frame, "above", excused=["poor"], than=["poor", "other"]).word == "fails"
    assert verdict(frame, "below", excused=["poor"]).word == "holds"


@pytest.mark.parametrize(("size", "word"), [(1e-16, "fails"), (1e-10, "holds")])
def test_errors_at_rounding_level_are_equal(size, word):
    frame = trials(advantage=0.5).assign(error=lambda rows: rows["error"] / rows["error"].max())
    frame["error"] = size * frame["error"].clip(lower=0.01) ** 0.1
    assert verdict(frame, "below").word == word
    assert verdict(frame, "at_least").word != word
    assert verdict(frame, "below", than=2 * size).word == "holds"


def test_errors_at_rounding_level_do_not_hide_a_large_one_that_they_are_averaged_with():
    frame = trials()
    large = (frame["solver"] == "poor") & (frame["k"] == 1)
    frame["error"] = frame["error"] / frame["error"].max() * np.where(large, 1e-9, 1e-16)
    assert verdict(frame, "below").word == "holds"
    assert verdict(frame, "below", where={"k": 2}).word == "fails"


def test_exceptions_and_relative_claims():
    frame = trials()
    frame.loc[(frame["solver"] == "good") & (frame["k"] == 2), "error"] *= 1.4
    assert verdict(frame, "below", each=["k"], exceptions=1).word == "holds"
    growth = {"of": {"solver": "good", "k": 2}, "than": [{"k": 1}], "relative_to": "poor"}
    assert verdict(frame, "above", **growth).effect == pytest.approx(1.4, rel=0.02)


def test_an_array_is_compared_at_each_entry_or_at_those_named():
    frame = pd.DataFrame({"solver": ["good", "poor"], "trial": 0, "score": [[3, 2], [4, 1]]})
    assert verdict(frame, "below", single=True, **SCORE).place == {"entry": 2}
    named = {"of": {"solver": "good", "entry": 2}, "than": [{"solver": "poor", "entry": 1}]}
    assert verdict(frame, "below", single=True, **SCORE, **named).effect == -2


def test_compare_gives_the_paired_interval_at_each_point():
    frame = trials(count=30)
    frame.loc[0, "error"] = np.nan
    found = compare(frame.sample(frac=1, random_state=0), "good", "poor", "error").sort_values("k")
    assert list(found) == ["k", "difference", "low", "high", "trials"]
    assert found["trials"].tolist() == [29, 30]
    for row in found.itertuples():
        wide = frame[frame["k"] == row.k].pivot(index="trial", columns="solver", values="error")
        test = stats.ttest_rel(wide["good"], wide["poor"], nan_policy="omit")
        assert (row.low, row.high) == pytest.approx(tuple(test.confidence_interval()))


def test_compare_keeps_a_difference_of_rates_within_one():
    frame = trials(count=2).assign(success=[True, True, True, False] * 2)
    row = compare(frame, "good", "poor").iloc[0]
    assert -1 < row.low < row.difference == 0.5 < row.high < 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rival": "pore"}, "unknown solver"),
        ({"metric": "eror"}, "unknown metric"),
        ({"metric": "status"}, "not a number"),
        ({"axes": []}, "occurs twice"),
    ],
)
def test_compare_names_what_is_wrong(keys, message):
    with pytest.raises(ValueError, match=message):
        compare(trials(count=2), **{"solver": "good", "rival": "poor"} | keys)
