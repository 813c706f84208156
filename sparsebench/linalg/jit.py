"""Compiled kernels, with a disk cache that can be trusted."""

import contextlib
import gc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar, cast

import numba

from sparsebench.linalg.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}
_OPTIONS: dict[str, Any] = {
    "fastmath": _FAST_MATH,
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
    "forceinline": False,  # or a callee would inherit it
}
# `lean_numba` reaches deep into numba, so a later one is left to compile in its own, slower way.
_LAST_TESTED = (0, 68)


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """Compiling makes so many objects that looking for garbage takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def kernel(function: F, **options: Any) -> F:
    """Compile `function` on first use, and keep the machine code for later processes."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    njit: Any = partial(numba.njit, function, **_OPTIONS | options)
    compiled = njit()
    # A numba that keeps its cache under another name ignores this, and compiles each time.
    compiled._cache = KernelCache(compiled)
    compiled.compile = _without_collection()(lambda given: type(compiled).compile(compiled, given))
    if numba.version_info.short <= _LAST_TESTED:
        from sparsebench.linalg.lean_numba import make_lean

        make_lean(compiled, njit)
    return cast(F, compiled)


def stage(function: F, **options: Any) -> F:
    """A kernel without reference counts, which can neither allocate nor return an array.

    Counting the references to its arrays can take longer than a small step's arithmetic.
    """
    return kernel(function, **{"_nrt": False} | options)


# For a stage that takes many arrays, since passing them would cost more than its work.
inlined = partial(stage, forceinline=True)


@kernel
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag
