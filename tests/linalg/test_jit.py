"""Compiled code is reused only for the sources that it was compiled from, and is off the clock."""

import importlib
import itertools
import logging
import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core import event

from sparsebench.core.run import Budget, Run
from sparsebench.linalg import jit, kernel_cache

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
HEADER = "from sparsebench.linalg.jit import kernel\n"
SOURCES = {
    "a helper": ("from callee import g", "g(x)", HEADER + "@kernel\ndef g(x): return x + @@"),
    "a module's helper": (
        "import callee",
        "callee.g(x)",
        HEADER + "@kernel\ndef g(x): return x + @@",
    ),
    "a constant": ("from callee import STEP", "x + STEP", "STEP = @@"),
    "a module's constant": ("import callee", "x + callee.STEP", "STEP = @@"),
    "its own file": ("", "x + @@", ""),
}


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports the kernel x ↦ x + step as a new process would."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in ("caller", "callee"):
            sys.modules.pop(name, None)
            kernel_cache._stamps.pop(name, None)

    def load(step, kind="a helper"):
        imports, value, callee = (part.replace("@@", str(step)) for part in SOURCES[kind])
        (tmp_path / "callee.py").write_text(callee)
        (tmp_path / "caller.py").write_text(f"{HEADER}{imports}\n@kernel\ndef f(x): return {value}")
        # Older versions of numba take a new modification time for an edit.
        os.utime(tmp_path / "caller.py", (1e9, 1e9))
        forget()
        importlib.invalidate_caches()
        return importlib.import_module("caller").f

    yield load
    forget()


def called(kernel, x=0):
    """The answer, and whether anything was compiled for it."""
    with event.install_recorder("numba:compile") as recorder:
        return kernel(x), bool(recorder.buffer)


@pytest.mark.parametrize("kind", SOURCES)
def test_an_edit_is_compiled_and_unchanged_code_is_loaded(load, kind):
    found = [called(load(step, kind)) for step in (1, 1, 2, 1)]
    assert found == [(1, True), (1, False), (2, True), (1, False)]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-200] + bytes(200)])
def test_a_damaged_file_only_costs_a_compilation(load, tmp_path, suffix, damage):
    called(load(1))
    (file,) = (tmp_path / "cache").rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [called(load(1)), called(load(1))] == [(1, True), (1, False)]


def test_a_full_disk_or_no_folder_at_all_only_costs_a_compilation(load, tmp_path, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    with monkeypatch.context() as disk:
        disk.setattr(os, "replace", full)
        assert called(load(1)) == (1, True)
    assert called(load(1)) == (1, True)
    (tmp_path / "__pycache__").touch()
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.setenv(variable, str(tmp_path / "__pycache__"))
    assert [called(load(3)), called(load(3))] == [(3, True), (3, True)]


def test_processes_that_compile_other_types_at_once_keep_each_others_code(load, tmp_path):
    load(1)
    commands = ([sys.executable, "-B", "-c", f"import caller; caller.f({x})"] for x in (0, 0.5))
    processes = [subprocess.Popen(command, cwd=tmp_path) for command in commands]
    assert [process.wait() for process in processes] == [0, 0]
    assert [called(load(1), x) for x in (0, 0.5)] == [(1, False), (1.5, False)]


def test_compiling_is_off_the_clock_and_announced_once(load, monkeypatch, caplog):
    ticks = itertools.count()
    monkeypatch.setattr(jit, "perf_counter", lambda: 1000.0 * next(ticks))
    monkeypatch.setattr("sparsebench.core.run._pauses.seconds", 0.0)
    monkeypatch.setattr("sparsebench.core.run.perf_counter", lambda: 0.0)
    monkeypatch.setattr(jit._Announcement, "made", False)
    run, kernel = Run((1, 1, 1), Budget()), load(1)
    with caplog.at_level(logging.WARNING):
        kernel(0)
        after_first = run.seconds
        kernel(0.5)
    assert run.seconds < after_first < 0
    assert caplog.messages == ["Compiling kernels; later runs reuse them."]


def test_a_plain_kernel_has_no_reference_counts_and_numba_is_left_as_it_was(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))

    def total(n):
        return np.ones(n).sum()

    assert jit.allocating_kernel(total)(3) == 3
    with pytest.raises(numba.NumbaError, match="NRT"):
        jit.kernel(lambda n: np.empty(n).size)(3)
    assert "sparsebench-kernels" not in numba.config.CACHE_DIR
    assert numba.njit(total)(4) == 4
