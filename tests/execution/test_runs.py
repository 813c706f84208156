"""Ordinary inputs that break other benchmark tools, through the command line."""

import csv
import os
import sys

import pandas as pd
import pytest

from sparsebench.execution import progress
from sparsebench.execution.machine import allowed_cpus
from tests.workbench import Lab, gone, same, until


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("odd"))
    lab.run("experiment=odd", "n_jobs=2", "output_dir=out", before=record_figure_text)
    return lab


def test_a_slow_first_call_shows_in_no_time(odd):
    trials = pd.read_parquet(odd / "out/trials.parquet").query("solver == 'markup'")
    assert len(trials) == 6
    # The first call sleeps for a second, and the others take microseconds.
    assert trials["seconds"].max() < 1


def record_figure_text():
    """Log each string as matplotlib draws it, and whether it is taken for mathematics."""
    from matplotlib.backends.backend_agg import RendererAgg

    draw = RendererAgg.draw_text

    def logged(renderer, gc, x, y, text, prop, angle, ismath=False, mtext=None):
        with open("drawn", "a") as log:  # noqa: PTH123
            print(ismath, text, file=log)
        draw(renderer, gc, x, y, text, prop, angle, ismath, mtext)

    RendererAgg.draw_text = logged


def test_labels_stay_text(odd):
    drawn = (odd / "drawn").read_text().splitlines()
    assert {"False a_b & <i>50%</i> $x", "False =1+1", r"False $\nonsense{$"} <= set(drawn)
    page = (odd / "out/index.html").read_text()
    assert "a_b &amp; &lt;i&gt;50%&lt;/i&gt; $x" in page and "<i>50%" not in page
    latex = (odd / "out/overview.tex").read_text()
    assert all(part in latex for part in (r"a\_b \&", r"50\%", r"\$x"))
    assert "<i>" not in latex and r"\nonsense" not in latex
    with (odd / "out/summary.csv").open() as file:
        labels = {row["label"] for row in csv.DictReader(file)}
    assert labels == {"a_b & <i>50%</i> $x", "'=1+1", r"$\nonsense{$"}


def test_only_what_is_new_or_edited_is_computed(tmp_path):
    lab = Lab(tmp_path)
    lab.run("n_jobs=1", "output_dir=out")
    first, calls, shards = lab.rows(), lab.calls(), lab.store.shards()
    assert "Computed 0 trials; 6 came from the store." in lab.run("output_dir=out").out
    assert (lab.calls(), lab.store.shards()) == (calls, shards)
    same(lab.rows(), first)
    assert "Computed 2 trials; 6 came" in lab.run("trials=8", "n_jobs=1", "output_dir=out").out
    same(lab.rows().iloc[:6], first)

    # The generator lives apart from the helper here, so that the other solver's trials stand.
    (lab / "apart.py").write_text(
        "from lab_helper import jitter\ndef uses_it(A, y, rng): return jitter(rng, A.shape[1])\n"
    )
    (lab / "plain.py").write_text("def plain(A, y): return A.T @ y\n")
    (lab / "conf/experiment/two.yaml").write_text(
        "problem: {generator: gaussian, m: 4, n: 6, k: 1}\n"
        "solver: {helped: {_target_: apart.uses_it}, plain: {_target_: plain.plain}}\n"
    )
    both = "experiment=two", "trials=3", "n_jobs=1", "output_dir=out"
    lab.run(*both)
    before = lab.rows()
    (lab / "lab_helper.py").write_text("def jitter(rng, n):\n    return rng.random(n)\n")
    assert "Computed 3 trials; 3 came" in lab.run(*both).out
    assert list(lab.rows()["error"] != before["error"]) == [True] * 3 + [False] * 3


def test_two_runs_started_together_both_finish_whole(tmp_path):
    lab = Lab(tmp_path)
    lab.hold(5)
    runs = [lab.start("n_jobs=1") for _ in range(2)]
    lab.waiting(2)
    lab.release()
    assert [run.finish().code for run in runs] == [0, 0]
    (folder,) = (lab / "results").iterdir()
    assert list(lab.rows(folder)["trial"]) == list(range(6))
    assert list(pd.read_csv(folder / "summary.csv")["trials"]) == [6]
    assert lab.provenance(folder)["trials_computed"] == 6
    assert not list(lab.folder.rglob("*.tmp"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["experiment=srk_mmv_underdetermind"], ["underdetermind", "srk_mmv_underdetermined"]),
        (["solver=[stedy]"], ["stedy", "steady"]),
        (["trails=3"], ["trails", "trials"]),
        (["problem.scal=3"], ["scal", "scale"]),
        (["solver.steady.paus=1"], ["paus", "pause"]),
        (["colect"], ["colect", "collect"]),
        (["lab"], ["experiment=lab"]),
        (["trials=0"], ["trials", "0"]),
        (["problem.n=2,3"], ["add -m"]),
        (["hydra/launcher=submitit_slurm"], ["add -m"]),
        (["-m", "trials=2,0"], ["trials", "0"]),
        (["-m", "seed=1,2", "hydra/launcher=slrm"], ["slrm", "slurm"]),
        (["-m", "hydra/launcher=slurm", "hydra.launcher.cpus=2"], ["cpus", "cpus_per_task"]),
        (["scheduler=127.0.0.1", "n_jobs=2"], ["n_jobs", "scheduler"]),
    ],
)
def test_a_mistake_gets_a_line_before_any_trial(tmp_path, arguments, words):
    lab = Lab(tmp_path)
    message = lab.run(*arguments, code=2).err
    assert len(message.splitlines()) <= 2
    assert all(word in message for word in words), message
    assert not lab.calls() and not lab.store.shards()


def test_each_failure_is_a_row_and_is_tried_again(tmp_path):
    lab = Lab(tmp_path)
    errors = lab.run("experiment=faults", "n_jobs=2", "output_dir=out", code=1).err
    rows = lab.rows()
    failed = rows[rows["status"] != "converged"].set_index("solver")
    expected = {
        "raises": ("error", "RuntimeError: on purpose"),
        "hangs": ("timeout", "timeout"),
        "segfaults": ("crashed", "SIGSEGV"),
        "is_killed": ("crashed", "memory"),
        "exits": ("crashed", "code 3"),
    }
    assert len(rows) == 24 and list(failed.index) == list(expected)
    assert rows["success"].sum() == 19 and not failed["success"].any()
    for solver, (status, words) in expected.items():
        assert tuple(failed.loc[solver, ["trial", "status"]]) == (2, status)
        assert words in failed.loc[solver, "message"]
        assert f"{solver}, trials 2: {status}" in errors
    until(lambda: gone(lab.waiting(2)))

    (lab / "mended").touch()
    assert "Computed 5 trials" in lab.run("experiment=faults", "n_jobs=1", "output_dir=out").out
    assert lab.rows()["success"].all()


def test_a_log_gets_a_plain_line_now_and_then(capsys, monkeypatch):
    clock = iter(range(0, 10_000))
    monkeypatch.setattr(progress.time, "monotonic", lambda: next(clock))
    counter = progress.Progress("run", 100)
    for _ in range(100):
        counter.advance(1)
    counter.close()
    text = capsys.readouterr().err
    lines = text.splitlines()
    assert "\r" not in text and 3 <= len(lines) <= 6
    assert "remaining" in lines[1] and lines[-1].startswith("run: 100/100 trials (100%)")


def test_a_terminal_gets_a_bar_that_follows_the_work(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    counter = progress.Progress("run", 10)
    counter.advance(1, lambda elapsed: elapsed / 3)
    counter.close()
    assert "\rrun: 1/10 trials  75%|" in capsys.readouterr().err


def test_workers_keep_to_the_cpus_that_slurm_grants(monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 64)
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "8")
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)
    assert allowed_cpus() == 8
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "4")
    assert allowed_cpus() == 4


def cache_at_home():
    os.environ.pop("NUMBA_CACHE_DIR", None)
    os.environ["XDG_CACHE_HOME"] = os.getcwd()  # noqa: PTH109


def test_a_kernel_is_compiled_once_even_where_its_folder_cannot_be_written(tmp_path):
    lab = Lab(tmp_path)
    # A file in the cache's place stops root too, as permissions would not.
    (lab / "__pycache__").touch()
    (lab / "compiled.py").write_text(
        "import numba.core.event\n"
        "from sparsebench.linalg.jit import kernel\n"
        "class Log(numba.core.event.Listener):\n"
        "    def on_start(self, event): print('compiled', event.data['dispatcher'], flush=True)\n"
        "    def on_end(self, event): pass\n"
        "numba.core.event.register('numba:compile', Log())\n"
        "@kernel\n"
        "def half(value): return value / 2\n"
        "def solve(A, y): return A.T @ y * half(1.0)\n"
    )
    (lab / "conf/solver").mkdir()
    (lab / "conf/solver/mine.yaml").write_text("_target_: compiled.solve\n")
    first = lab.run("solver=[mine]", "n_jobs=2", before=cache_at_home).err
    assert first.count("function half") == 1 and first.count("Compiling") == 1
    second = lab.run("solver=[mine]", "n_jobs=1", "seed=1", before=cache_at_home).err
    assert "ompil" not in second
