"""A key changes with whatever a trial can run, and with nothing else."""

import importlib
import sys
from pathlib import Path

import pytest

from sparsebench import solvers
from sparsebench.store.fingerprints import Survey, fingerprint, keys_kept
from sparsebench.util.hashes import content_digest

LIBRARY = """
def generic(A, y, step): return step * y
def make(step): return lambda A, y: step * y
def logged(function): return lambda A, y: function(A, y)
class Solver:
    def __init__(self, step): self.step = step
    def __call__(self, A, y): return self.step * y
    def solve(self, A, y): return self.step * y
"""
USES = "def f(A, y): return helper.STEP * y"


@pytest.fixture
def key(tmp_path, monkeypatch):
    """Writes files, and gives the fingerprint of `mine.f` as a new process would find it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in [n for n in sys.modules if n.partition(".")[0] in ("mine", "helper", "lib")]:
            del sys.modules[name]

    def key(files):
        for name, text in ({"lib.py": LIBRARY} | files).items():
            Path(name).parent.mkdir(exist_ok=True, parents=True)
            Path(name).write_text(text)
        forget()
        importlib.invalidate_caches()
        return fingerprint(importlib.import_module("mine").f)

    yield key
    forget()


@pytest.mark.parametrize(
    "files",
    [
        {"mine.py": "import lib, functools\nf = functools.partial(lib.generic, step=@@)"},
        {"mine.py": "import lib\nf = lib.make(@@)"},
        {"mine.py": "import lib\nf = lib.Solver(@@)"},
        {"mine.py": "import lib\nf = lib.Solver(@@).solve"},
        {"mine.py": "import lib\n@lib.logged\ndef f(A, y): return @@ * y"},
        {
            "mine.py": "def f(A, y):\n    from helper.inner import g",
            "helper/inner.py": "def g(): pass",
            "helper/__init__.py": "STEP = @@",
        },
        {"mine.py": "def f(A, y): __import__('helper')", "helper.py": "STEP = @@"},
        {"mine.py": f"helper = __import__('HELPER'.lower())\n{USES}", "helper.py": "STEP = @@"},
        {"mine.py": "def f(A, y):\n    import helper", "helper.so": "@@"},
        {"mine.py": "import ctypes\ndef f(A, y): ctypes.CDLL('./own.so')", "own.so": "@@"},
        {"mine.py": "W = [*open('w.txt')]\ndef f(A, y): return W", "w.txt": "@@"},
        {
            "mine.py": f"import helper\n{USES}",
            "helper/__init__.py": "STEP = 1",
            "peer-1.dist-info/RECORD": "helper/__init__.py,,",
            "peer-1.dist-info/METADATA": "Name: peer\nVersion: @@",
        },
    ],
)
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_an_edit_changes_the_key_and_undoing_it_brings_the_key_back(key, files):
    keys = [key({name: text.replace("@@", step) for name, text in files.items()}) for step in "121"]
    assert keys[0] == keys[2] != keys[1]


def test_an_editable_install_counts_by_its_source(key, monkeypatch):
    class Finder:
        def find_spec(name, *_):
            file = Path("elsewhere/helper.py").absolute()
            return importlib.util.spec_from_file_location(name, file) if name == "helper" else None

    monkeypatch.setattr(sys, "meta_path", [*sys.meta_path, Finder])
    mine = {"mine.py": "def f(A, y):\n    import helper"}
    assert len({key(mine | {"elsewhere/helper.py": f"STEP = {step}"}) for step in (1, 2)}) == 2


def test_words_layout_and_values_of_the_moment_are_in_no_key(key):
    start = "import time, numpy as np\nSTART, RNG = time.time(), np.random.default_rng()\n"
    plain = "def f(A, y):\n    return max(START, RNG, 'a')\n"
    worded = 'def f(A, y):\n    """Doc."""\n\n    return max(  # why\n START,\n RNG, "a")\n'
    script = "if __name__ == '__main__':\n    print(4)\n"
    assert key({"mine.py": start + plain}) == key({"mine.py": start + worded + script})


def test_a_function_of_a_script_counts_by_what_it_uses():
    def key(text):
        exec(text, scope := {"__name__": "__main__"})
        return fingerprint(scope["f"])

    text = "trials, step = {}, {}\ndef f(A, y):\n    {}\n    return step * y"
    assert key(text.format(3, 1, "")) == key("\n" + text.format(4, 1, "'Doc.'"))
    assert key(text.format(3, 1, "")) != key(text.format(3, 2, ""))


def test_a_value_set_in_memory_changes_the_key_but_a_cache_that_we_fill_does_not(key):
    before = key({"mine.py": "STEP, CACHE = 1, {}\ndef f(A, y): CACHE[y] = STEP"})
    mine = sys.modules["mine"]
    with keys_kept(Survey().code(mine.f).globals):
        mine.f(0, 0)
    assert fingerprint(mine.f) == before
    mine.STEP = 22
    assert fingerprint(mine.f) != before


def test_a_solver_depends_on_no_other_solver_and_not_on_the_version(key):
    key({"mine.py": "from sparsebench.solvers import omp\ndef f(A, y): return omp(A, y, k=1)"})
    for function in (solvers.omp, sys.modules["mine"].f):
        names = {Path(name).name for name in Survey().code(function).parts}
        assert {"omp.py", "solver.py"} <= names and not {"fista.py", "registry.py"} & names
        assert "sparsebench/__init__.py" not in Survey().code(function).parts
    key({"mine.py": "import sparsebench\ndef f(A, y): return sparsebench.solve(A, y, 'fista')"})
    assert "sparsebench/solvers/l1/fista.py" in Survey().code(sys.modules["mine"].f).parts


def test_a_file_browser_changes_no_folder(tmp_path):
    (tmp_path / "a.txt").write_text("1")
    before = content_digest(tmp_path)
    (tmp_path / ".DS_Store").write_text("2")
    assert content_digest(tmp_path) == before
