"""Compiling each kernel in one worker, while the others wait and then load it from the cache."""

import contextlib
import sys
from collections.abc import Callable
from typing import Any

_installed = False


def compile_once(say: Callable[[str], None]) -> None:
    """Make numba take a file lock when the cache lacks a kernel. It has no hook for that."""
    global _installed
    if _installed or "sparsebench.linalg.kernel_cache" not in sys.modules:
        return
    _installed = True
    from sparsebench.linalg.kernel_cache import KernelCache

    try:
        from numba.core.dispatcher import Dispatcher

        load, build = KernelCache.load_overload, Dispatcher.compile
    except (ImportError, AttributeError):
        return
    # One for each compilation under way: a kernel's helpers are compiled inside it.
    held: list[contextlib.ExitStack] = []

    def load_or_claim(cache: KernelCache, signature: Any, context: Any) -> Any:
        if (found := load(cache, signature, context)) is not None or not held:
            return found
        # Without locks, as on some network file systems, each worker compiles for itself.
        with contextlib.suppress(Exception):
            import fcntl

            lock = cache.file_for(signature).with_suffix(".nbc.lock")
            lock.parent.mkdir(parents=True, exist_ok=True)
            fcntl.flock(held[-1].enter_context(lock.open("a")), fcntl.LOCK_EX)
        if (found := load(cache, signature, context)) is None and len(held) == 1:
            say("Compiling kernels; later runs reuse them.")
        return found

    def build_and_release(*arguments: Any, **keywords: Any) -> Any:
        with contextlib.ExitStack() as locks:
            held.append(locks)
            locks.callback(held.pop)
            return build(*arguments, **keywords)

    KernelCache.load_overload = load_or_claim  # type: ignore[method-assign,assignment]
    Dispatcher.compile = build_and_release  # type: ignore[method-assign]
