"""Compiled code is reused only for the kernel that it was compiled from."""

import sys
from types import ModuleType

import numba
import pytest

from sparsebench.linalg import kernel_cache
from sparsebench.linalg.jit import kernel, stage

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
SOURCE = (
    "from sparsebench.linalg.jit import kernel\nSTEP = {}\n@kernel\ndef f():{}\n    return STEP\n"
)


@pytest.fixture
def call(tmp_path, monkeypatch):
    """The kernel's answer as in a new process, and whether it came from the cache."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))

    def call(step, docstring=""):
        (path := tmp_path / "fresh.py").write_text(SOURCE.format(step, docstring))
        monkeypatch.setitem(sys.modules, "fresh", module := ModuleType("fresh"))
        exec(compile(path.read_text(), path, "exec"), vars(module))
        return module.f(), bool(module.f.stats.cache_hits)

    return call


def test_words_keep_the_code_and_a_failed_write_leaves_none_stale(call, monkeypatch):
    assert [call(1), call(1, "\n    'Doc.'\n")] == [(1, False), (1, True)]
    with monkeypatch.context() as full_disk:
        full_disk.setattr(kernel_cache, "replacing", lambda path: open("/", "w"))  # noqa: PTH123, SIM115
        assert call(2) == (2, False)
    assert call(2) == (2, False)


def test_an_empty_file_or_another_numba_only_costs_a_compilation(call, tmp_path, monkeypatch):
    call(1)
    (file,) = tmp_path.glob("*.nbc")
    file.write_bytes(b"")
    assert [call(1), call(1)] == [(1, False), (1, True)]
    monkeypatch.delattr("numba.core.caching.CompileResultCacheImpl")
    assert call(1) == (1, False)


def test_a_callee_serves_python_too_and_numba_is_left_as_it_was(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    typing = numba.types.Function.get_call_type
    double = stage(lambda x: 2 * x)
    assert kernel(lambda x: double(x) + double(1))(3) == 8
    assert len(list(tmp_path.glob("*.nbc"))) == 1
    assert double(4) == numba.njit(lambda x: double(x))(4) == 8
    with pytest.raises(numba.TypingError):
        kernel(lambda x: x.missing)(1)
    assert numba.types.Function.get_call_type is typing
    assert numba.cfunc("int64(int64)")(lambda x: x + 1).ctypes(1) == 2


def test_a_later_numba_compiles_in_its_own_way(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("sparsebench.linalg.jit._LAST_TESTED", (0, 1))
    double = stage(lambda x: 2 * x)
    assert kernel(lambda x: double(x) + 1)(3) == 7
    assert double.signatures
