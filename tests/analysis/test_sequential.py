"""Looking repeatedly keeps the stated error rate, in seeded simulations."""

import numpy as np
import pandas as pd
import pytest

from sparsebench.analysis.claims import judge_claim, make_claim
from sparsebench.analysis.intervals import ALPHA, Estimate
from sparsebench.analysis.sequential import looks

RUNS, FIRST, LAST = 500, 20, 1280


def ever_missed(kind, draw, truth, schedule):
    """The fraction of runs in which some look's interval misses the truth."""
    rng, misses = np.random.default_rng(0), 0
    for _ in range(RUNS):
        values = 1.0 * draw(rng)
        found = (Estimate.of(kind, values[:count]).interval(alpha) for count, alpha in schedule)
        misses += any(not low <= truth <= high for low, high in found)
    return misses / RUNS


@pytest.mark.parametrize(
    ("kind", "draw", "truth"),
    [
        ("mean", lambda rng: rng.normal(3, 2, LAST), 3),
        ("rate", lambda rng: rng.random(LAST) < 0.7, 0.7),
        ("paired", lambda rng: rng.choice([1, -1, 0], LAST, p=[0.2, 0.2, 0.6]), 0),
    ],
)
def test_sequential_intervals_cover_where_looks_by_hand_do_not(kind, draw, truth):
    schedule = looks(FIRST, LAST)
    assert ever_missed(kind, draw, truth, schedule) <= ALPHA + 0.01  # one standard error
    assert ever_missed(kind, draw, truth, [(count, ALPHA) for count, _ in schedule]) > 0.12


@pytest.mark.parametrize(("last", "counts"), [(None, [5]), (5, [5]), (33, [5, 10, 20, 33])])
def test_the_looks_double_and_share_the_error_rate(last, counts):
    assert [look.trials for look in looks(5, last)] == counts
    assert sum(look.alpha for look in looks(5, last)) == pytest.approx(ALPHA)


def judge(means, count, **columns):
    """That a score is positive at each k, where its noise has a mean of 0 at every even count."""
    noise = np.resize([1.0, -1.0], count)
    frame = pd.concat(
        pd.DataFrame({"solver": "a", "k": k, "trial": range(count), "score": mean + noise})
        for k, mean in enumerate(means)
    )
    claim = {"text": "", "metric": "score", "of": "a", "is": "above", "than": 0, "each": "k"}
    found = judge_claim(make_claim(claim), frame.assign(**columns), looks=looks(20, 320))
    return found, {selector["k"]: wanted for selector, wanted in found.wanted}


def test_a_claim_is_judged_at_the_error_rate_of_its_look():
    # 0.23·√80 is 2.06 standard errors, which one look would accept.
    found, wanted = judge([5, 0.23], 320)
    assert (found.word, found.trials, wanted) == ("holds", 160, {1: 160})
    assert found.low == pytest.approx(0.23 - 2.771 / np.sqrt(159), abs=1e-3)


def test_a_comparison_that_leans_against_the_claim_goes_first():
    found, wanted = judge([0.01, -0.4], 320)
    assert (found.word, wanted) == ("fails", {1: 80})


def test_only_a_complete_look_asks_for_the_next():
    assert [judge([0.01], count)[1] for count in (10, 20, 30, 40)] == [
        {},
        {0: 40},
        {0: 40},
        {0: 80},
    ]
    assert judge([0.01], 30)[0].trials == 20


def test_trials_that_bring_no_new_cluster_are_not_doubled_again():
    assert judge([0.01], 320, cluster=lambda rows: rows["trial"] % 10)[1] == {0: 40}
