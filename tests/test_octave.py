"""MATLAB code in a real Octave, where one is installed."""

import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import csc_array

import sparsebench
from sparsebench.octave import mfile_solver, neighbours
from sparsebench.octave.inputs import further_inputs
from tests.test_own import follow

needs_octave = pytest.mark.skipif(not shutil.which("octave"), reason="GNU Octave is not installed")
FILES = {
    "fit": "% function f(a)\nfunction x = fit(A, y, ...\n k, tol)\nx = helper(A,y)*k*nargin;",
    "helper": "function x = helper(A, y)\nx = A \\ y;",
    "echoes": """function x = echoes(A, y, opts)
        disp('chatter'); printf('no new line');
        x = [issparse(A); iscomplex(y); opts.k / 2; opts.inner.flag; sum(opts.list);
             strcmp(opts.text, ["a'); exit(3); % " char([195 169])])];""",
    "pairs": "function x = pairs(A, y, varargin)\nx = y * struct(varargin{:}).gain;",
    "faulty": """function x = faulty(A, y, fault)
        x = A \\ y;
        if strcmp(fault, 'raise') error('on purpose'); end
        if strcmp(fault, 'exit') exit(3); end
        if strcmp(fault, 'hang') pause(600); end""",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("octave") / "it's: a 100% (odd) $name"
    folder.mkdir()
    for name, text in FILES.items():
        (folder / f"{name}.m").write_text(f"{text}\nend\n")
    return folder


@needs_octave
def test_options_reach_inputs_of_their_names_or_varargin(folder):
    A, Y = np.array([[2, 1j], [0, 1], [1, 1]]), np.array([[1, 2], [3, 4j], [0, 1]])
    found = mfile_solver(A, Y, mfile=folder / "fit.m", k=0.5)
    np.testing.assert_allclose(found.x, 1.5 * np.linalg.lstsq(A, Y)[0])
    assert mfile_solver(np.eye(2), [1, 2], mfile=folder / "pairs.m", gain=1).x.tolist() == [1, 2]
    with pytest.raises(ValueError, match="no input named 'kk'"):
        mfile_solver(A, Y, mfile=folder / "fit.m", kk=2)


@needs_octave
def test_data_and_text_pass_through(folder):
    options = {"k": 3, "inner": {"flag": True}, "list": [1, 2], "text": "a'); exit(3); % é"}
    y = np.array([1, 1, 1.5, 1, 3, 1 + 0.1j])
    found = mfile_solver(csc_array(np.eye(6)), y, mfile=folder / "echoes.m", **options)
    assert found.x.tolist() == [1, 1, 1.5, 1, 3, 1]


@needs_octave
def test_errors_crashes_and_timeouts_are_rows_and_an_edit_is_noticed(folder, tmp_path):
    def run(**entries):
        return sparsebench.run(
            problem={"generator": "gaussian", "m": 6, "n": 4, "k": 2},
            solver={
                name: {"mfile": folder / file, **entry} for name, (file, entry) in entries.items()
            },
            **{"trials": 1, "n_jobs": 1, "output_dir": tmp_path, "store_dir": tmp_path / "store"},
        ).trials.set_index("solver")

    fit = "fit.m", {"k": 1 / 3}
    faults = {name: ("faulty.m", {"fault": name}) for name in ("raise", "exit", "none")}
    trials = run(**faults, hang=("faulty.m", {"fault": "hang", "timeout": 0.5}), fit=fit)
    assert trials["status"].tolist() == ["error", "error", "converged", "timeout", "converged"]
    assert "on purpose (faulty, line 3)" in trials["message"]["raise"]
    assert "code 3" in trials["message"]["exit"]
    assert trials["error"]["fit"] < 1e-12
    (folder / "helper.m").write_text("function x = helper(A, y)\nx = (A \\ y) / 2;\nend\n")
    assert run(fit=fit)["error"]["fit"] == pytest.approx(0.5)


def test_without_octave_the_message_says_how_to_install_it(folder, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(ValueError, match="apt-get install octave"):
        mfile_solver(np.eye(2), [1, 2], mfile=folder / "fit.m")
    assert len(neighbours(str(folder / "fit.m"))) == len(FILES)


def written(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    return path


@pytest.mark.parametrize(
    ("body", "accepted"),
    [
        ("if nargin < 4, b = 2; end\nx = a * b * c;", False),
        ("if ~exist('b', 'var'), b = 2; end", False),
        ("for i = 1:b, x = c; end % isempty(b)", False),
        ("x = g(b);\nfunction x = g(p)\nif nargin < 1, p = 2; end", False),
        ("printf('5%'); if nargin < 4 || isempty(b), b = 2; end", True),
        ("x = g(A, b);\nfunction x = g(A, p)\nif isempty(p), p = 2; end", True),
        ("if b, disp(a); end", True),
        ("x = a * c;", True),
    ],
)
def test_an_input_is_skipped_only_if_the_function_takes_empty_for_missing(tmp_path, body, accepted):
    mfile = written(tmp_path / "f.m", f"function x = f(A, y, a, b, c)\n{body}\n")
    assert further_inputs(mfile, {"a": 1}) == [1]
    assert further_inputs(mfile, {"a": 1, "b": None, "c": 3}) == [1, None, 3]
    if accepted:
        assert further_inputs(mfile, {"a": 1, "c": 3}) == [1, None, 3]
    else:
        with pytest.raises(ValueError, match="c needs a value for b before it"):
            further_inputs(mfile, {"a": 1, "c": 3})


def test_an_empty_struct_or_the_block_size_is_passed_only_where_it_is_harmless(tmp_path):
    counting = written(tmp_path / "f.m", "function x = f(A, y, tol, opts)\nif nargin < 3, tol = 1;")
    assert further_inputs(counting, {"block_size": 2}) == []
    assert further_inputs(counting, {"tol": 1, "block_size": 2}) == [1, {}]
    written(tmp_path / "h.m", "function x = h(opts)\nx = opts.block_size;")
    caller = written(tmp_path / "g.m", "function x = g(A, y, opts)\nx = h(opts);")
    assert further_inputs(caller, {"block_size": 2}) == [{"block_size": 2}]


@needs_octave
def test_the_habits_of_code_that_was_written_for_a_keyboard(tmp_path):
    text = """function result = habits(A, y, weights, name)
        clear all; close all; clc; pause; keyboard; input('Press Enter');
        gone = 1; clear gone; cd ..
        result.x = weights .* (A \\ y) + exist('gone') + numel(name);"""
    mfile = written(tmp_path / "habits.m", text)

    def solve():
        return mfile_solver(
            np.eye(2), [1, 2], mfile=mfile, weights=[1.5, 0.5], name="", block_size=2
        ).x

    assert solve().tolist() == solve().tolist() == [1.5, 1]
    mfile.write_text(text.replace("result.x", "result.estimate"))
    with pytest.raises(RuntimeError, match=r"no field x, but estimate$"):
        solve()


@needs_octave
def test_what_a_function_reaches_keys_its_rows_and_what_it_saves_does_not(tmp_path):
    wrapper = """function x = wrapper(A, y)
        old = addpath(fullfile('..', 'lib'));
        data = load(sprintf('../%s.txt', 'gain'));
        x = data * inner(A, y);
        if exist('last.mat'), load('last.mat', 'y'); end
        stamp = time(); save('last.mat', 'y', 'stamp');
        path(old);"""
    entry = {"mfile": written(tmp_path / "own/wrapper.m", wrapper)}
    inner = written(tmp_path / "lib/inner.m", "function x = inner(A, y)\nx = A \\ y;")
    gain = written(tmp_path / "gain.txt", "1")

    def trials():
        return sparsebench.run(
            problem={"generator": "gaussian", "m": 6, "n": 4, "k": 2},
            solver={"wrapper": entry},
            **{"trials": 2, "n_jobs": 1, "output_dir": tmp_path, "store_dir": tmp_path / "store"},
        ).trials

    first = trials()
    assert first["error"].max() < 1e-12
    assert trials()["seconds"].equals(first["seconds"])
    inner.write_text("function x = inner(A, y)\nx = (A \\ y) / 2;")
    assert trials()["error"].tolist() == pytest.approx([0.5, 0.5])
    gain.write_text("0.5")
    assert trials()["error"].tolist() == pytest.approx([0.75, 0.75])


@needs_octave
@pytest.mark.skipif(not Path("/proc").is_dir(), reason="it looks for the process in /proc")
def test_a_busy_octave_ends_with_a_parent_that_is_killed(tmp_path):
    text = "function x = spin(A, y)\nfprintf(stderr, '%d\\n', getpid()); pause(100);"
    code = "import sys, sparsebench.octave as o; o.mfile_solver([[1]], [1], mfile=sys.argv[1])"
    command = [sys.executable, "-c", code, written(tmp_path / "spin.m", text)]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as parent:
        program = Path("/proc", parent.stderr.readline().decode().strip(), "exe")
        assert program.exists()
        parent.kill()
    deadline = time.monotonic() + 30
    while program.exists() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not program.exists()


@needs_octave
def test_the_guide(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *arguments: None)
    follow("matlab.md")
    assert sparsebench.load("compared").summary["success_rate"].tolist() == [1]
