"""Rankings, on trials whose true order is known, and the leaderboard's config."""

import inspect

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import sparsebench
from sparsebench.analysis.crossing import climb, deviances, points_passed
from sparsebench.analysis.ranking import by_mean, by_reach
from sparsebench.config.compose import load_experiment
from sparsebench.config.library import Library


def test_the_reach_is_where_nine_trials_in_ten_succeed():
    rng, k = np.random.default_rng(0), np.repeat([4, 6, 8, 11, 15, 20, 27], 200)
    truth = {"weak": 7, "strong": 13, "twin": 13, "hopeless": 0.5, "perfect": 500}
    trials = pd.concat(
        pd.DataFrame({"solver": name, "k": k, "work": 10.0 * k, "seconds": 1.0}).assign(
            success=rng.random(len(k)) < expit(logit(0.9) + 8 * np.log(reach / k))
        )
        for name, reach in truth.items()
    )
    table = by_reach(trials, "k", 0.9).set_index("solver")
    assert table["rank"].to_dict() == {
        "perfect": 1,
        "strong": 2,
        "twin": 2,
        "weak": 4,
        "hopeless": 5,
    }
    assert set(table.index[table["tied"]]) == {"strong", "twin"}
    assert table.loc[["weak", "strong", "twin"], "value"].tolist() == [6, 11, 11]
    assert table.loc[["perfect", "hopeless"], "value"].tolist() == [27, 0]
    assert table.loc["weak", "work"] == 60


def measured(**rates):
    """A hundred trials of each solver at k = 20, 21 and so on, with these numbers of successes."""
    return pd.DataFrame(
        {"solver": name, "k": 20 + step, "success": trial < wins}
        for name, counts in rates.items()
        for step, wins in enumerate(counts)
        for trial in range(100)
    )


def test_a_score_agrees_with_the_measured_rates_whatever_lies_beyond_a_dip():
    trials = measured(
        dips=[100, 100, 97, 75, 18, 54, 95, 99],
        steady=[100, 99, 93, 95, 93, 81, 78, 60],
        close=[100, 99, 95, 92, 88, 80, 70, 50],
    )
    table = by_reach(trials, "k", 0.9).set_index("solver")
    assert table[["value", "low", "high", "rank"]].to_numpy().tolist() == [
        [24, 23, 24, 1],
        [23, 21, 24, 1],
        [22, 22, 22, 3],
    ]


def test_the_climb_measures_the_crossing_and_its_interval_covers_the_truth():
    rng, rates = np.random.default_rng(0), expit(logit(0.9) + 0.6 * (13.5 - np.arange(1, 41)))
    covered = 0
    for _ in range(200):
        outcomes = 1.0 * (rng.random((40, 50)) < rates[:, None])
        counts = climb(outcomes, 3, 0.9)
        asked = np.where(np.arange(50) < counts[:, None], outcomes, np.nan)
        assert np.array_equal(climb(asked, 3, 0.9), counts) and not counts[30:].any()
        wins, counts = np.nansum(asked, axis=1)[counts > 0], counts[counts > 0]
        passed = points_passed(wins, counts, 0.9)
        assert set(counts[passed - 2 : passed + 1]) == {50}
        covered += deviances(wins, counts, 0.9)[13] <= 3.84
    assert covered >= 186


def test_means_are_compared_in_pairs_and_a_failure_comes_last():
    rng = np.random.default_rng(0)
    shared = rng.normal(-20, 5, 30)
    errors = {
        "crashed": np.append(np.nan, shared[1:] - 9),
        "best": shared,
        "twin": shared + 0.01,
        "worse": shared + rng.normal(1, 0.3, 30),
    }
    trials = pd.DataFrame(errors).rename_axis("trial").reset_index()
    table = by_mean(trials.melt("trial", var_name="solver", value_name="db"), "db")
    assert table["solver"].tolist() == ["best", "twin", "worse", "crashed"]
    assert table["rank"].tolist() == [1, 1, 3, 4]
    assert table["low"][2] < table["high"][0], "only pairing tells these two apart"


def test_the_leaderboard_tunes_every_lam_alike_and_tells_no_solver_the_noise():
    others = [f"cases.{case}=null" for case in ("single", "signs", "joint", "block", "coherent")]
    (noisy,) = load_experiment(["experiment=leaderboard", *others], Library()).points
    searches = set()
    for solver in noisy.solvers:
        assert set(solver.told) <= {"support" if solver.name == "oracle" else "k"}
        if {"lam", "sigma"} & set(inspect.signature(solver.function).parameters):
            searches.add((solver.search.by, solver.search.pilots, *solver.search.values))
    assert len(searches) == 1
    assert searches.pop()[0] == "pilot"


def test_no_case_of_the_leaderboard_ranks_one_algorithm_under_two_names():
    cases = ["cases.signs=null", "cases.coherent=null", "cases.noisy=null", "problem.k=12"]
    experiment = load_experiment(["experiment=leaderboard", *cases], Library())
    ran = {p.axes["case"]: {solver.name for solver in p.solvers} for p in experiment.points}
    assert {"palm", "lsmp", "sbl"} <= ran["single"]
    assert not {"fista", "ra_ormp", "music", "bsbl", "tmsbl"} & ran["single"]
    assert {"ra_ormp", "music", "tmsbl"} <= ran["joint"] and "bsbl" in ran["block"]
    assert {solver.name for solver in experiment.solvers} == set.union(*ran.values())


def nothing(A, y):
    return np.zeros(A.shape[1])


def test_a_users_solver_joins_the_leaderboard_and_is_shown_though_last(tmp_path):
    sparsebench.run(
        "leaderboard",
        f"solver.mine._target_={__name__}.nothing",
        "solver=[omp,omp_blind,mine,oracle]",
        *(f"cases.{case}=null" for case in ("signs", "joint", "block", "coherent")),
        "tables.ranking.top=1",
        trials=10,
        n_jobs=1,
        output_dir=tmp_path,
        store_dir=tmp_path / "store",
    )
    rows = [line.split(" | ") for line in (tmp_path / "ranking.md").read_text("utf-8").splitlines()]
    ranks = [(row[3], row[4].rstrip("=")) for row in rows[4:] if len(row) > 4]
    assert ranks == 2 * [("OMP", "1"), ("OMP without k", "1"), ("**mine (unbudgeted)**", "**2**")]
    assert "Not ranked: Oracle, at " in (tmp_path / "ranking.md").read_text("utf-8")
    boards = sparsebench.load(tmp_path).figure("ranking").axes
    assert [axes.get_xlabel() for axes in boards] == 2 * ["Largest k"] + 2 * ["NMSE (dB)"]
