"""A report of every experiment does only the work that a change calls for."""

from pathlib import Path

import pytest

from sparsebench.commands import campaign, forecast
from sparsebench.commands.job import fill, prepare
from sparsebench.config.compose import load_experiment
from sparsebench.config.library import Library
from sparsebench.execution import progress, sandbox
from sparsebench.report.output import run_folder

SMALL = ["trials=3", "solver=[pdipa]", "problem.n=12", "n_jobs=1", "output_dir=out"]
TINY = ["solver=[pdipa]", "problem.m=6", "problem.n=12", "problem.k=1"]


def test_a_second_report_plans_nothing_and_a_lost_table_draws_nothing(
    tmp_path, monkeypatch, capsys
):
    (tmp_path / "conf/experiment").mkdir(parents=True)
    (tmp_path / "conf/experiment/one.yaml").write_text(
        "problem: {generator: gaussian, m: 6, n: 8, k: 1}\n"
        "grid: {problem.k: [1, 2]}\nfigures: {rate: {kind: rate, x: k}}\n"
    )
    library = Library([tmp_path / "conf"])
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(campaign, "self_contained", lambda library: ["one"])
    # As for the experiments that ship, which follow from the installation alone.
    monkeypatch.setattr(campaign._Campaign, "follows_from_stamp", lambda self, job: True)
    assert campaign.figures(SMALL, library) == 0
    assert "figures: 2/2 trials" in capsys.readouterr().err
    assert [*Path("out").rglob("plotly.min.js")] == [Path("out/plotly.min.js")]

    monkeypatch.setattr(run_folder, "figure_files", lambda *_: pytest.fail("it drew again"))
    with monkeypatch.context() as unplanned:
        unplanned.setattr(campaign, "outline", lambda *_: pytest.fail("it planned again"))
        campaign.figures(SMALL, library)
    Path("out/one/overview.md").unlink()
    campaign.figures(SMALL, library)
    assert Path("out/one/overview.md").exists() and Path("out/one/rate.png").exists()


def test_a_log_is_told_the_time_left_from_the_stored_trials(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    given = ["experiment=irls_scale", *TINY, "problem.sigma=1", "n_jobs=1"]
    fill(prepare(load_experiment([*given, "trials=1"], Library())))
    job = prepare(load_experiment([*given, "trials=101"], Library()))
    assert (forecast._seconds_a_trial(job) == job.store.read()["seconds"].mean()).all()

    monkeypatch.setattr(
        forecast, "_seconds_a_trial", lambda _, t=forecast._seconds_a_trial: t(job) * 0 + 10
    )
    monkeypatch.setattr(progress.time, "monotonic", lambda: now)
    now, row = 0.0, {"key": job.plan[0].cell.key, "seconds": 10.0}
    ahead = forecast.Forecast("figures", [job])
    for now in (12.0, 24.0, 36.0, 48.0):  # noqa: B007
        ahead.hear([row])
    assert "4/100 trials (4%), 00:48 elapsed, 19:1" in capsys.readouterr().err


def test_one_worker_serves_several_experiments_and_then_ends(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    started, start = [], sandbox._Sandbox
    monkeypatch.setattr(
        sandbox, "_Sandbox", lambda *given: started.append(start(*given)) or started[-1]
    )
    with sandbox.kept_between_runs():
        for sigma in (1, 10):
            given = ["experiment=irls_scale", *TINY, f"problem.sigma={sigma}"]
            fill(job := prepare(load_experiment([*given, "trials=1", "n_jobs=1"], Library())))
    assert job.store.read()["status"].tolist() == ["converged"] * 2
    assert len(started) == 1 and started[0].process.exitcode is not None
