import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sparsebench
from sparsebench.analysis.comparison import compare
from sparsebench.analysis.summary import summarise
from sparsebench.config.compose import load_experiment
from sparsebench.config.grid import axis_names
from sparsebench.config.library import PAPERS, Library
from sparsebench.report.claims.definitions import read_claims
from sparsebench.report.claims.verdicts import Ruling, as_table, describe, rulings, totals
from sparsebench.report.output.reference import verify
from sparsebench.report.run_data import RunData
from tests.analysis.test_analysis import trials

CLAIM = {"text": "OMP wins.", "metric": "exact_support", "of": "omp", "is": "above", "than": ["mp"]}


def experiment(name, *overrides):
    return load_experiment([f"experiment={name}", *overrides], Library())


def ruled(loaded, errors, note="", **columns):
    """The rulings by text, on made-up trials in which each solver has the error and work given."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"solver": solver.name, **point.axes, "trial": trial, "error": errors.get(solver.name, 1.0)}
        for point in loaded.points
        for solver in point.solvers
        for trial in range(8)
    )
    frame["error"] *= rng.uniform(0.9, 1.1, len(frame))
    frame = frame.assign(work=frame["error"], seconds=1 / frame["error"], note=note, success=True)
    frame = frame.assign(status="converged", sweeps=1.0)
    return {
        ruling.claim: ruling for ruling in rulings(RunData(loaded, [], frame.assign(**columns), {}))
    }


def test_a_paper_fails_only_on_its_own_terms():
    loaded, text = experiment("l1_noiseless"), "Without noise, PDIPA is the most accurate."
    found = ruled(loaded, {"homotopy": 0.01})
    assert (found[text].verdict, found[text].stand_in) == ("fails", "")
    slowest = found["Without noise, PDIPA is the slowest."]
    assert "In our code's seconds" in slowest.evidence
    assert not slowest.on_seconds

    ours = replace(experiment("l1_noiseless", "solver.published=false"), overrides=[])
    changed = replace(loaded, overrides=["problem.k=3"])
    for cause, other in {
        "our variant ran": ruled(ours, {"homotopy": 0.01}),
        "no stopping rule": ruled(loaded, {"sparsa": 0.01, "pdipa": 0.1}),
        "overridden: problem.k=3": ruled(changed, {"homotopy": 0.01}),
    }.items():
        assert other[text].verdict == "differs here"
        assert cause in other[text].stand_in


def test_a_departure_that_does_not_bear_on_a_claim_excuses_nothing():
    loaded, text = experiment("l1_noiseless"), "Without noise, PDIPA is the most accurate."
    found = ruled(loaded, {"homotopy": 0.01}, note="A stand-in.")[text]
    assert found.verdict == "fails"
    assert "stand-in" in found.evidence
    other_solver = replace(loaded, overrides=["solver.palm.tol=1"])
    assert ruled(other_solver, {"homotopy": 0.01})[text].verdict == "fails"


def test_a_claim_that_holds_on_a_guess_says_so():
    found = ruled(experiment("l1_noiseless"), {"pdipa": 0.01})
    held = found["Without noise, PDIPA is the most accurate."]
    assert (held.verdict, held.on_a_guess) == ("holds", True)
    assert "holds (1, 1 of them on a guess)" in describe([held])
    assert as_table("", [held]).rows[0][0] == "holds on a guess"


@pytest.mark.parametrize(
    ("errors", "verdict", "on_a_guess"),
    [
        ({10: 9, 20: 9, 25: 9}, "fails", False),
        ({10: 9, 20: 0.1, 25: 9}, "differs here", False),
        ({10: 0.1, 20: 9, 25: 0.1}, "holds", True),
        ({10: 0.1, 20: 0.1, 25: 0.1}, "holds", False),
    ],
)
def test_a_guessed_axis_shows_whether_the_verdict_survives_it(errors, verdict, on_a_guess):
    def error(frame):
        return frame["error"] * frame["k"].map(errors).where(frame["solver"] == "srk_mmv", 1)

    (found,) = ruled(experiment("srk_mmv_convergence"), {}, error=error).values()
    assert (found.verdict, found.on_a_guess) == (verdict, on_a_guess)
    assert "At k = 20 it" in found.evidence
    assert ("k = 20" in found.stand_in) == (errors[20] != errors[10])


def test_an_untestable_claim_names_what_would_decide_it():
    found = ruled(experiment("cab_faces"), {}, success=False)
    rate = found["On real faces, Homotopy recognises over 95% at 60% corruption."]
    assert rate.verdict == "untestable"
    assert "It would take the licensed Multi-PIE" in rate.evidence
    assert "Our own result is contrary" in rate.evidence


def test_a_budget_of_seconds_marks_only_the_claims_that_use_it():
    found = ruled(experiment("srk_mmv_accounting", "problem.k=5", "problem.L=5"), {})
    assert [ruling.on_seconds for ruling in found.values()] == [False, False, True]
    assert all("(reconstruction)" in ruling.evidence for ruling in found.values())


def test_trials_on_one_clip_decide_only_a_claim_about_that_clip():
    loaded = experiment("mmv_video", "problem.measured=model")
    general = CLAIM | {"metric": "work", "of": "stogradmp", "is": "below", "than": ["sp"]}
    loaded = replace(loaded, settings=replace(loaded.settings, claims=[general]))
    fastest, *_, own = ruled(loaded, {"stogradmp": 0.1}, cluster=0.0).values()
    assert (fastest.verdict, own.verdict) == ("holds", "inconclusive")
    assert "For that cluster alone: 95% interval" in own.evidence


def test_totals_count_a_claim_once_and_keep_the_rest_apart():
    held = Ruling("", "", "", "holds", "", "", 0, 0, 0)
    parts = [replace(held, counted_as="one", verdict=word) for word in ("differs here", "holds")]
    found = [held, *parts, replace(held, origin="own"), replace(held, on_seconds=True)]
    papers = totals(found)["The papers' claims"]
    assert papers == {"holds": 1, "fails": 0, "differs here": 1, "inconclusive": 0, "untestable": 0}
    assert [sum(counts.values()) for counts in totals(found).values()] == [2, 1, 1]


@pytest.mark.parametrize("paper", [path.stem for path in PAPERS.glob("*.yaml")])
def test_the_papers_claims_name_what_exists(paper):
    library, claims = Library(), read_claims(paper)
    configs = {name: library.read("experiment", name) for name in {c.experiment for c in claims}}
    for name, path in library.paths("experiment").items():
        # mmv_rank is our addition, and stochastic_robustness judges stoiht_noise's claims.
        if name not in ("mmv_rank", "stoiht_noise"):
            assert (f"paper: {paper}\n" in path.read_text()) == (name in configs)
    for claim in claims:
        config = configs[claim.experiment]
        axes = {*axis_names(list(config.get("grid", {}))), "case", "entry", "solver"}
        assert {*claim.each, *claim.where}.union(*claim.selectors()) <= axes
        assert set(claim.rests_on) - {"all"} <= claim.solvers() <= set(config["solver"])
        assert all(sentence.endswith(".") for sentence in claim.rests_on.values())
        # A time is that of our code, which a paper's claim must admit.
        assert "seconds" not in claim.metric or claim.own or claim.rests_on or claim.untestable


def run(folder, *claims, **values):
    values = {"trials": 30, "grid": {"problem.k": [5]}} | values
    problem = {"generator": "gaussian", "m": 30, "n": 40}
    places = {"output_dir": folder / "out", "store_dir": folder / "store", "n_jobs": 1}
    return sparsebench.run(problem=problem, solver=["omp", "mp"], claims=claims, **places, **values)


def test_a_users_claims_get_verdicts(tmp_path):
    false = CLAIM | {"text": "<MP> wins.", "metric": "success", "is": "below"}
    results = run(tmp_path, CLAIM | {"than": 0.5}, false)
    found = pd.read_csv(results.folder / "verdicts.csv")
    assert found[["verdict", "origin"]].to_numpy().tolist() == [["holds", "own"], ["fails", "own"]]
    assert "&lt;MP&gt; wins." in (results.folder / "index.html").read_text()
    difference = compare(results, "omp", "mp").iloc[0]
    assert difference[["difference", "low"]].tolist() == pytest.approx(
        found.loc[1, ["effect", "low"]].tolist()
    )
    # One draw of a random problem is not the whole truth.
    single = run(tmp_path, false, trials=1)
    assert pd.read_csv(single.folder / "verdicts.csv")["verdict"].tolist() == ["inconclusive"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"than": ["sp"]}, "unknown solver 'sp'"),
        ({"each": ["L"]}, "unknown axis 'L'"),
        ({"where": {"k": 6}}, "k is never 6"),
        ({"metric": "eror"}, "unknown metric 'eror'"),
        ({"scale": "ratio"}, "not always positive"),
        ({"is": "near"}, "needs a `margin`"),
        ({"guessed": "k"}, "one value of k"),
        ({"rests_on": {"sp": "It is."}}, "neither `all` nor a solver"),
    ],
)
def test_a_bad_claim_is_refused_before_any_trial(tmp_path, change, message):
    with pytest.raises(ValueError, match=message):
        run(tmp_path, CLAIM | change)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("before", "now", "seed", "differing"),
    [
        ({"verdict": "holds"}, {"verdict": "holds"}, 0, 0),
        ({"verdict": "holds"}, {"verdict": "inconclusive"}, 0, 1),
        ({"verdict": "holds"}, {"verdict": "inconclusive"}, 1, 0),
        ({"verdict": "holds"}, {"verdict": "differs here"}, 1, 1),
        ({"verdict": "holds"}, {"verdict": "fails", "on_seconds": True}, 0, 0),
        ({"verdict": "fails", "origin": "paper"}, {"verdict": "differs here"}, 0, 1),
        # Release 0.1.0 wrote no origin, and had no "differs here".
        ({"verdict": "fails"}, {"verdict": "differs here"}, 0, 0),
    ],
)
def test_verify_compares_verdicts(tmp_path, capsys, before, now, seed, differing):
    frame, row = trials(count=5), {"experiment": "e", "claim": "It wins.", "evidence": "Error"}
    for name in ("reference", "results"):
        (tmp_path / name / "e").mkdir(parents=True)
        summarise(frame, ["k"]).to_csv(tmp_path / name / "e/summary.csv", index=False)
    frame.to_parquet(tmp_path / "results/e/trials.parquet")
    (tmp_path / "results/e/config.yaml").write_text(json.dumps({"seed": seed}))
    pd.DataFrame([row | before]).to_csv(tmp_path / "reference/verdicts.csv")
    pd.DataFrame([row | now]).to_csv(tmp_path / "results/e/verdicts.csv")
    assert verify(tmp_path / "reference", tmp_path / "results") == differing
    listed = "It wins." in capsys.readouterr().out
    assert listed == (differing > 0 or before["verdict"] == "holds" != now["verdict"])
