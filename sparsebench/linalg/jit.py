"""Compiling kernels with numba: on first use, off the solve's clock, and once for all processes."""

import contextlib
import functools
import gc
import logging
import threading
from collections.abc import Callable, Iterator
from time import perf_counter
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import overload

from sparsebench.core.run import take_off_the_clock
from sparsebench.linalg.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}
_OPTIONS = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Thread(threading.local):
    # The cache of the kernel that this thread is calling from Python.
    cache: KernelCache | None = None
    # numba's compiler lock is re-entrant, and a kernel's helpers are compiled inside it.
    compilation: contextlib.ExitStack
    depth = 0


_thread = _Thread()


def _compile(function: F, *, allocates: bool, inline: bool) -> F:
    """A function that Python and other kernels can both call."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    # `_nrt` switches reference counts. Both options are always given, or a callee inherits them.
    options: Any = _OPTIONS | {"_nrt": allocates, "forceinline": inline}
    cache = KernelCache(function, options)
    compiled: Any = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            with _off_the_clock():
                compiled = cache.dispatcher()
        _thread.cache = cache
        try:
            return compiled(*arguments)
        except OSError:
            # Only the cache does I/O, and numba keeps the code that it failed to save.
            return compiled(*arguments)
        finally:
            _thread.cache = None

    overload(call, jit_options=options, strict=False)(lambda *_: function)
    return cast(F, call)


def kernel(function: F) -> F:
    """Compile a function that neither allocates nor returns an array.

    It then needs no reference counts, which can take longer than a small step's arithmetic.
    """
    return _compile(function, allocates=False, inline=False)


def inlined_kernel(function: F) -> F:
    """A `kernel` that takes so many arrays that passing them would cost more than its work."""
    return _compile(function, allocates=False, inline=True)


def allocating_kernel(function: F) -> F:
    """Compile a function that makes arrays, or calls `np.dot`."""
    return _compile(function, allocates=True, inline=False)


@contextlib.contextmanager
def _off_the_clock() -> Iterator[None]:
    started = perf_counter()
    try:
        yield
    finally:
        take_off_the_clock(perf_counter() - started)


class _LoadOrCompile(event.Listener):
    """numba takes its compiler lock whenever a kernel meets new types of argument."""

    def on_start(self, _: event.Event) -> None:
        _thread.depth += 1
        if _thread.depth == 1:
            _thread.compilation = contextlib.ExitStack()
            if _thread.cache is not None:
                _thread.compilation.enter_context(_off_the_clock())
                _thread.compilation.enter_context(_thread.cache.locked())
                # Compiling makes so many objects that collecting garbage takes a tenth of its time.
                if gc.isenabled():
                    gc.disable()
                    _thread.compilation.callback(gc.enable)

    def on_end(self, _: event.Event) -> None:
        if _thread.depth == 1:
            _thread.compilation.close()
        _thread.depth = max(_thread.depth - 1, 0)


class _Announcement(event.Listener):
    """Says once why the first call waits. Loading from the cache raises no such event."""

    made = False

    def on_start(self, _: event.Event) -> None:
        if _thread.cache is not None and not _Announcement.made:
            _Announcement.made = True
            logging.getLogger(__name__).warning("Compiling kernels; later runs reuse them.")

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:compiler_lock", _LoadOrCompile())
event.register("numba:compile", _Announcement())


@kernel
def squared(value: complex) -> float:
    """|value|²."""
    return value.real * value.real + value.imag * value.imag
