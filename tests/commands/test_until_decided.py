import pandas as pd
import pytest

import sparsebench
from sparsebench.config.compose import load_experiment
from sparsebench.config.library import Library

# OMP always succeeds at k = 1, and 0.9 takes more such trials than the first 10.
CLAIM = {"text": "It works.", "metric": "success", "of": "omp", "is": "above", "than": 0.9}


def run(folder, **values):
    values = {"trials": 10, "until_decided": 500, "claims": [CLAIM | {"where": {"k": 1}}]} | values
    results = sparsebench.run(
        problem={"generator": "gaussian", "m": 30, "n": 40, "columns": "unit"},
        solver=["omp", "mp"],
        grid={"problem.k": [1, 2]},
        **{"output_dir": folder / "out", "store_dir": folder / "store", "n_jobs": 1} | values,
    )
    counts = results.trials.groupby(["solver", "k"], observed=True).size().to_dict()
    return counts, pd.read_csv(results.folder / "verdicts.csv").iloc[0]


def test_only_the_cells_of_an_open_claim_grow_whatever_is_stored(tmp_path, capsys):
    counts, ruling = run(tmp_path, until_decided=30)
    assert (counts["omp", 1], ruling.verdict) == (30, "inconclusive")
    expected = {("omp", 1): 80, ("omp", 2): 10, ("mp", 1): 10, ("mp", 2): 10}
    counts, ruling = run(tmp_path)
    assert (counts, ruling.verdict) == (expected, "holds")
    assert "95% sequential interval" in ruling.evidence

    run(tmp_path, trials=100, until_decided=None)
    capsys.readouterr()
    counts, again = run(tmp_path)
    assert (counts, again.evidence) == (expected, ruling.evidence)
    assert "Computed 0 trials" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"until_decided": 5}, "at least trials=10"),
        ({"claims": []}, "needs a claim"),
        ({"refine": {"along": "k"}}, "keep one"),
        ({"until_decided": 10**9}, "above the limit"),
    ],
)
def test_a_bad_setting_is_refused_before_any_trial(tmp_path, values, message):
    with pytest.raises(ValueError, match=message):
        run(tmp_path, **values)
    assert not list(tmp_path.iterdir())


def test_a_papers_experiment_runs_just_the_trials_asked_for():
    def limit(*overrides):
        loaded = load_experiment(["experiment=stochastic_bounds", *overrides], Library())
        return loaded.settings.until_decided

    assert (limit(), limit("trials=3"), limit("trials=3", "until_decided=9")) == (1600, None, 9)
