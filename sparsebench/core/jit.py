"""Compiled kernels, with a disk cache that can be trusted."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeVar, cast

import numba

from sparsebench.core.kernel_cache import KernelCache
from sparsebench.core.lean_numba import lean, without_collection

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


def kernel(function: F, **options: Any) -> F:
    """Compile `function` on first use, and keep the machine code for later processes."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    njit: Any = partial(numba.njit, function, **_OPTIONS | options)
    compiled = njit()
    # A numba that keeps its cache under another name ignores this, and compiles each time.
    compiled._cache = KernelCache(compiled)
    build = compiled._compiler.compile

    def build_lean(*signature: Any) -> Any:
        with lean(compiled.targetctx):
            return build(*signature)

    # Other kernels call a twin with no entry from Python, which needs no machine code of its own.
    twin = cache(partial(njit, no_cpython_wrapper=True))

    def get_call_template(given: Any, keywords: Any) -> Any:
        # Each constant argument would otherwise get a compilation to itself.
        return twin().get_call_template([numba.types.unliteral(kind) for kind in given], keywords)

    compiled.compile = without_collection()(lambda given: type(compiled).compile(compiled, given))
    compiled._compiler.compile, compiled.get_call_template = build_lean, get_call_template
    compiled.get_overload = lambda signature: twin().get_overload(signature)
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
