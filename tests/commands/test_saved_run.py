"""From a finished run's folder: one trial again, its instances for others, and the whole run."""

import hashlib
import io
import json
import shlex
import shutil
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sparsebench import api, cli

MINE = """\
from pathlib import Path

import numpy as np
from my_package.steps import shrink

WEIGHTS, LOG = Path(__file__).parent / "data" / "w.npy", Path("calls.log")


def mine(A, y, k, factor=1.0):
    with LOG.open("a") as log:
        log.write("called")
    if y[0] < 0 and k == 3:
        np.linalg.inv(np.zeros((2, 2)))
    return factor * shrink(np.load(WEIGHTS) * np.linalg.pinv(A) @ y + np.random.randn(12) / 99)
"""
EXPERIMENT = """\
trials: 4
n_jobs: 1
output_dir: out
problem: {generator: gaussian, m: 8, n: 12, snr: 30}
solver:
  mine:
    _target_: my_saved.mine
    given: [k]
    search: {option: factor, values: [0.1, 0.2, 0.3], by: oracle}
  spgl1_package: {given: []}
grid: {problem.k: [2, 3]}
claims:
  - {text: Mine is worse, metric: error, of: mine, is: above, than: [spgl1_package], where: {k: 2}}
"""
FILES = {
    "my_saved.py": MINE,
    "my_package/__init__.py": "",
    "my_package/steps.py": "def shrink(x):\n    return x - x.clip(-0.01, 0.01)\n",
    "my_package/unused.py": "",
    "conf/experiment/saved.yaml": EXPERIMENT,
}


def main(command):
    """The exit code, and all that it prints."""
    text = io.StringIO()
    with redirect_stdout(text), redirect_stderr(text), pytest.raises(SystemExit) as stop:
        cli.main(shlex.split(command.removeprefix("python -m sparsebench")))
    return stop.value.code, " ".join(text.getvalue().split())


def forget_modules():
    for name in [name for name in sys.modules if name.startswith(("my_saved", "my_package"))]:
        del sys.modules[name]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A project in which one run has ended, and what that run printed."""
    home, path = tmp_path_factory.mktemp("project"), list(sys.path)
    for name, text in FILES.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text)
    (home / "data").mkdir()
    np.save(home / "data/w.npy", 1.5)
    with chdir(home):
        code, printed = main("--config-dir conf experiment=saved")
    sys.path[:] = path
    assert code == 1, printed
    return home, printed


@pytest.fixture(autouse=True)
def project(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(finished[0], tmp_path / "project"))
    monkeypatch.setattr(sys, "path", list(sys.path))
    forget_modules()
    yield
    forget_modules()


@pytest.fixture
def elsewhere(project, tmp_path, monkeypatch):
    """Another directory, which has the run's folder and nothing else."""
    shutil.copytree("out", tmp_path / "elsewhere/received")
    monkeypatch.chdir(tmp_path / "elsewhere")


def test_every_trial_replays_to_its_row():
    results = api.load("out")
    for row in results.trials.itertuples():
        x = results.instance(trial=row.trial, k=row.k).x
        if row.status == "error":
            with pytest.raises(np.linalg.LinAlgError):
                results.replay(row.solver, trial=row.trial, k=row.k)
        else:
            answer = results.replay(row.solver, trial=row.trial, k=row.k).x
            assert np.linalg.norm(answer - x) / np.linalg.norm(x) == pytest.approx(row.error, 1e-12)


def test_a_failure_prints_the_command_that_stops_at_its_line(finished, monkeypatch):
    assert "LinAlgError: Singular matrix (my_saved.py:13)" in finished[1]
    command = finished[1].partition("To replay it: ")[2].partition(" Computed")[0]
    monkeypatch.setattr(sys, "stdin", io.StringIO("p 'k is', k\nq\n"))
    code, printed = main(f"{command} --pdb")
    assert code == 1 and 'my_saved.py", line 13, in mine' in printed and "('k is', 3)" in printed


def test_a_breakpoint_in_the_edited_file_stops_once(monkeypatch):
    Path("my_saved.py").write_text(MINE.replace("    with LOG", "    breakpoint()\n    with LOG"))
    stops = []
    monkeypatch.setattr(sys, "breakpointhook", lambda: stops.append(sys._getframe(1).f_locals["k"]))
    code, printed = main("replay out solver=mine trial=1 k=2")
    assert (code, stops) == (0, [2]) and "my_saved.py as edited since the run" in printed


def test_the_debugger_stops_in_a_solver_that_raises_nothing(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("p 'shape', A.shape\nc\n"))
    code, printed = main("replay out solver=mine trial=1 k=2 --pdb")
    assert code == 0 and "('shape', (8, 12))" in printed


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("replay out solver=mine trial=1", "choose a value of k (2, 3)"),
        ("replay out solver=mine k=4", "k is never 4 there; it is 2, 3"),
        ("replay out solver=mine k=2 trial=4", "from 0 to 3, not 4"),
        ("replay out solver=nine k=2", "did you mean 'mine'"),
        ("replay out solver=mine kk=2", "unknown axis 'kk'"),
        ("replay conf", "is not a finished run"),
        ("export out out.csv", "OUT.mat"),
        ("rerun out output_dir=out", "must be a new folder"),
        ("rerun out seed=1", "unknown key 'seed'"),
        ("experiment=saved --pdb", "--pdb stops in one trial"),
    ],
)
def test_mistakes(command, message):
    code, printed = main(command)
    assert code == 2 and message in printed


def test_an_export_has_the_paired_instances_and_replaces_only_an_export():
    assert main("export out all.npz")[0] == main("export out all.npz k=3 trial=1,2")[0] == 0
    with np.load("all.npz") as arrays:
        assert (arrays["trial"].tolist(), arrays["k"].tolist()) == ([1, 2], [3, 3])
        problem = api.load("out").instance(trial=2, k=3)
        for name in ("A", "y", "x"):
            assert np.array_equal(arrays[f"{name}_1"], getattr(problem, name))
    np.savez("theirs.npz", A=1)
    assert main("export out theirs.npz")[0] == 2 and list(np.load("theirs.npz")) == ["A"]


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
def test_octave_reads_an_export():
    assert main("export out all.mat trials=2")[0] == 0
    script = """load all.mat; for p = instances
        disp([p.k, p.trial, nnz(p.x), norm(p.y - p.A * p.x) / p.noise_norm]); end"""
    lines = subprocess.run(["octave-cli", "--norc", "--eval", script], capture_output=True).stdout
    wanted = [[k, trial, k, 1] for k in (2, 3) for trial in (0, 1)]
    np.testing.assert_allclose(np.loadtxt(io.BytesIO(lines)), wanted)


def test_the_folder_keeps_the_code_that_was_reached_and_lists_the_data():
    kept = {path.as_posix() for path in Path("out/code").rglob("*") if path.is_file()}
    assert kept == {f"out/code/{name}" for name in list(FILES)[:3]}
    record = json.loads(Path("out/provenance.json").read_text())
    (data,) = record["needs"]["data"]
    assert data["sha256"] == hashlib.sha256(Path(data["path"]).read_bytes()).hexdigest()
    assert main(f"{record['command']} --cfg job")[0] == 0


def test_a_rerun_names_what_is_missing_and_then_agrees(elsewhere, finished):
    code, printed = main("rerun received output_dir=new n_jobs=1")
    assert code == 2 and "data/w.npy is missing" in printed
    np.save("w.npy", 2.5)
    assert "data/w.npy has other contents" in main("rerun received")[1]
    shutil.copy(finished[0] / "data/w.npy", ".")
    Path("my_saved.py").write_text("raise RuntimeError('not the code of the run')")
    code, printed = main("rerun received output_dir=new n_jobs=1")
    assert code == 0 and "All 16 rows agree exactly" in printed, printed
    assert "This runs the code in" in printed and "Computed 16 trials" in printed
    assert Path("new/code/my_saved.py").read_text() == MINE

    trials = pd.read_parquet("received/trials.parquet")
    trials.loc[1, "error"] *= 1.001
    trials.to_parquet("received/trials.parquet")
    code, printed = main("rerun received output_dir=new n_jobs=1 trials=2")
    assert code == 1 and "mine: 1 rows, in error; the first has k=2 trial=1" in printed


def test_a_rerun_names_a_missing_package(elsewhere):
    record = json.loads((file := Path("received/provenance.json")).read_text())
    assert "spgl1" in record["needs"]["packages"]
    record["needs"]["packages"]["absent"] = ["absent-package", "1.2"]
    file.write_text(json.dumps(record))
    assert "pip install absent-package==1.2" in main("rerun received")[1]


def test_an_edge_is_flagged_wherever_the_result_appears(finished):
    flag = "edge of the searched values, so wider ones may do better: factor of mine"
    assert "mine, factor, median: 0.3 (edge)" in finished[1]
    assert f"{flag} (its highest, 0.3, at 2 of 2 points)" in finished[1]
    for name in ("overview.md", "verdicts.csv"):
        assert flag in Path("out", name).read_text()
    assert api.load("out").summary["search_edge"].fillna("").tolist() == ["factor highest", ""] * 2


def scaled(A, y, factor):
    return factor * np.linalg.pinv(A) @ y


def test_objects_from_python_replay_from_the_folder():
    A = np.random.default_rng(0).standard_normal((3, 4))
    api.run(
        problem=(A, A[:, 0]),
        solver={"half": partial(scaled, factor=0.5)},
        n_jobs=1,
        output_dir="objects",
    )
    results = api.load("objects")
    assert np.array_equal(results.instance().A, A)
    np.testing.assert_allclose(A @ results.replay().x, A[:, 0] / 2)
    assert results.provenance["command"] == "python -m sparsebench rerun objects"


def test_a_folder_of_the_first_release_replays(monkeypatch):
    old = Path(__file__).parents[1] / "data/release-0.1.0"
    monkeypatch.chdir(shutil.copytree(old, "old"))
    results = api.load("out")
    row = results.trials.iloc[-1]
    axes = {
        axis: row[axis] for axis in results.trials.columns[1 : list(row.index).index("trial") + 1]
    }
    x = results.instance(**axes).x
    error = np.linalg.norm(results.replay(row["solver"], **axes).x - x) / np.linalg.norm(x)
    sys.modules.pop("old", None)
    assert error == pytest.approx(row["error"], abs=1e-9)


def test_a_package_outside_site_packages_is_not_copied(monkeypatch):
    for name, text in {
        "libs/my_saved_library/__init__.py": "from . import inner",
        "libs/my_saved_library/inner.py": "",
        "libs/my_saved_library-1.dist-info/METADATA": "Name: library\nVersion: 1\n",
        "libs/my_saved_library-1.dist-info/RECORD": "my_saved_library/__init__.py,,\n",
        "my_saved_user.py": "def f(A, y):\n    import my_saved_library\n    return A.T @ y\n",
    }.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    monkeypatch.syspath_prepend(Path("libs").absolute())
    problem = "problem=gaussian problem.m=4 problem.n=6 problem.k=1 trials=1 figures=null"
    code, printed = main(f"{problem} solver.f._target_=my_saved_user.f n_jobs=1 output_dir=new")
    assert code == 0, printed
    assert [path.name for path in Path("new/code").rglob("*.py")] == ["my_saved_user.py"]
