"""Habits from other Hydra programs, and the limits on what a command may ask for."""

import io
import os
import sys
from pathlib import Path

import pytest
import yaml

from sparsebench import cli
from sparsebench.commands import slurm
from sparsebench.commands.multirun import Multirun
from sparsebench.config.compose import Composed, load_experiment
from sparsebench.config.library import Library
from sparsebench.config.multirun_jobs import MultirunJobs
from tests.workbench import Lab

EXPERIMENT = "problem: {generator: gaussian, m: 4, n: 8, k: 1}\nsolver: [omp]\ntrials: 1\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("conf/experiment").mkdir(parents=True)
    write("")


def write(text, name="mine"):
    Path(f"conf/experiment/{name}.yaml").write_text(EXPERIMENT + text)


def command(capsys, *words):
    with pytest.raises(SystemExit) as ended:
        cli.main(["--config-dir", "conf", "experiment=mine", *words])
    return ended.value.code, *capsys.readouterr()


def lab_with(tmp_path, text):
    lab = Lab(tmp_path)
    with (lab / "conf/experiment/lab.yaml").open("a") as file:
        file.write(f"n_jobs: 1\n{text}")
    return lab


def test_a_file_can_ask_for_a_multirun_and_say_where_it_goes(tmp_path):
    lab = lab_with(
        tmp_path,
        "hydra:\n  mode: MULTIRUN\n  sweeper: {params: {+problem.n: 'range(2,4)', seed: '5,6'}}\n"
        "  sweep: {dir: 'out/${now:%S%f}', subdir: 'job${hydra.job.num}'}\n  job: {chdir: true}\n",
    )
    assert "Job 2 of 2" in lab.run("seed=1").err
    (out,) = (lab / "out").iterdir()
    assert lab.rows(out)["n"].tolist() == [2] * 6 + [3] * 6
    assert len(lab.rows(out / "job1")) == 6 and len(lab.store.read()) == 12
    # The solver keeps its list of calls in the working directory.
    assert (out / "job0/calls").exists() and not list(out.rglob("store"))


def test_a_single_run_goes_to_hydras_folder_with_its_hooks(tmp_path):
    text = "hydra:\n  run: {dir: 'out/${hydra.job.override_dirname}'}\n  output_subdir: .hydra\n"
    lab = lab_with(tmp_path, text)
    lab.run("trials=2")
    out = lab / "out/experiment=lab,trials=2"
    assert len(lab.rows(out)) == 2 and (out / ".hydra/overrides.yaml").exists()


def test_groups_in_a_defaults_list_mean_what_overrides_do():
    write("defaults:\n- /solver: [srk_mmv, sp]\n- override /budget: sweeps\nbudget: {seconds: 9}\n")
    point = load_experiment(["experiment=mine"], Library(["conf"])).points[0]
    assert [solver.name for solver in point.solvers] == ["srk_mmv", "sp", "omp"]
    assert (point.budget.sweeps, point.budget.seconds) == (50, 9)
    point = load_experiment(["experiment=mine", "budget=none"], Library(["conf"])).points[0]
    assert point.budget.sweeps is None


def test_a_file_gets_the_slurm_preset_and_its_own_logging(capsys):
    write(
        "defaults:\n- override /hydra/launcher: submitit_slurm\n"
        "- override /hydra/job_logging: stdout\n"
        "hydra: {launcher: {partition: cpu}}\n"
    )
    launcher = yaml.safe_load(command(capsys, "-c", "hydra", "-p", "hydra.launcher")[1])
    assert launcher["max_num_timeout"] > 0 and launcher["partition"] == "cpu"
    assert Composed(["experiment=mine"], Library(["conf"])).hydra.logging


def test_glob_chooses_among_files():
    write("", "mine2")
    jobs = MultirunJobs(
        ["experiment=glob(mine*)", "solver=glob(sr*,exclude=srk)"], Library(["conf"])
    ).jobs()
    assert jobs == [[f"experiment={name}", "solver=srk_mmv"] for name in ("mine", "mine2")]


def test_resolve_and_the_search_path(capsys):
    write("seed: 3\ngrid: {problem.L: [2, 4]}\noutput_dir: ${hydra:runtime.cwd}/a\n")
    with pytest.raises(SystemExit):
        words = "--cfg job --resolve experiment=mine problem.k=${problem.L}"
        cli.main(["hydra.searchpath=[file://conf]", *words.split()])
    shown = yaml.safe_load(capsys.readouterr().out)
    assert (shown["problem"]["k"], shown["output_dir"]) == (2, f"{Path.cwd()}/a")


def test_a_sweep_in_one_of_several_experiments_is_refused():
    write("hydra: {sweeper: {params: {seed: '1,2'}}}")
    write("", "other")
    with pytest.raises(ValueError, match=r"hydra\.sweeper\.params is set in one of several"):
        Multirun(["experiment=mine,other"], Library(["conf"]))


def multiplied(first, later):
    levels = [f"  a0: {first}\n", *(f"  a{i}: {later(i)}\n" for i in range(1, 10))]
    return "labels:\n" + "".join(levels)


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        ("", "-cn other", "-cn is not supported: choose a file with experiment=NAME"),
        ("", "--info", "--info is not supported"),
        ("", "--resolve", "--resolve needs --cfg"),
        ("", "-m hydra/sweeper=optuna", "`search`"),
        ("", "-m seed=interval(0,1)", "`search`"),
        ("", "-m experiment=glob(none*)", "gives no values"),
        ("", "hydra/launcher=joblib", "no effect on a single run"),
        ("", "hydra.verbose=true", "hydra.verbose"),
        ("", "hydra.help.header=a", "hydra.help"),
        ("", "hydra.run.dirr=a", "of hydra.run 'dirr'; did you mean 'dir'"),
        ("", "hydra.job.chdir=true problem.path=conf", "would lose conf"),
        ("", "-m hydra/launcher=submitit_slurm hydra.launcher.nodes=2", "nodes=2 would repeat"),
        ("", "title=a,b", "title=a,b asks for one job for each value: add -m"),
        ("", "title=ä,b", """quotes: "title='ä,b'\""""),
        ("", "trials=1000000000", "above the limit"),
        ("", "trials=1000000 grid.problem.m=${range:1,99999}", "trials in all"),
        ("", "-m seed=range(0,1000000000)", "above the limit"),
        ("", "-m seed=range(0,999) trials=range(1,999)", "seed, trials make 997,002 jobs"),
        ("", "-m seed=range(0,1,0)", "step"),
        ("", "title=" + "[" * 2000 + "]" * 2000, "cannot parse"),
        ("note: " + "[" * 200 + "]" * 200, "", "nested above the limit"),
        ("note: &a [*a]", "", "inside its own anchor"),
        (multiplied("&a0 [x]", lambda i: f"&a{i} [{f'*a{i - 1},' * 9}]"), "", "aliases copy"),
        (multiplied("x", lambda i: f"${{labels.a{i - 1}}}" * 9), "", "references copy"),
        ("#" * 2**20, "", "bytes for a config"),
    ],
    ids=lambda value: value[:30],
)
def test_what_cannot_be_done_is_refused_in_one_line(capsys, text, words, message):
    write(text)
    code, _, errors = command(capsys, *words.split())
    assert code == 2 and message in errors and errors.count("\n") == 1
    assert not Path("results").exists()


def test_a_million_trials_are_within_the_limit():
    experiment = load_experiment(
        ["experiment=srk_mmv_underdetermined", "trials=1000000"], Library()
    )
    assert experiment.settings.trials == 10**6


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_the_listing_suits_any_terminal(monkeypatch, encoding):
    Path("conf/experiment/mine.yaml").write_text("# σ ≤ ℓ₁ 你\n", encoding="utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(data := io.BytesIO(), encoding))
    with pytest.raises(SystemExit, match="0"):
        cli.main(["--config-dir", "conf"])
    assert rb"sigma <= l1 \u4f60" in data.getvalue()


@pytest.mark.parametrize(
    ("config", "limit"),
    [("MaxArraySize = 50", 50), ("MaxArraySize = 50 max_array_tasks=7", 7), ("", 1001)],
)
def test_the_array_limit_is_the_sites(tmp_path, monkeypatch, config, limit):
    (tmp_path / "scontrol").write_text(f"#!/bin/sh\necho '{config}'\n")
    (tmp_path / "scontrol").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    assert slurm.Queue({}).array_limit() == limit
