"""Sparing numba the work that it would repeat while it compiles a kernel.

Left alone, it optimises every function that a kernel calls and makes machine code of it, then links
it into its caller and does both again. Here that happens once, for the function that Python calls.
"""

import contextlib
import operator
from collections.abc import Callable, Iterator
from functools import cache, partial
from types import SimpleNamespace
from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary

# The basic blocks of about two loops.
_MOST_BLOCKS = 40


class _Library(JITCodeLibrary):
    """A function's code, which is only kept for linking unless its address is asked for."""

    _only_linked = True

    def get_pointer_to_function(self, name: str) -> Any:
        if any(function.name == name for function in self._final_module.functions):
            self._only_linked = False
        return super().get_pointer_to_function(name)

    def add_ir_module(self, module: Any) -> None:
        """Before they are vectorised, loops look small, and would be copied into every caller."""
        for function in module.functions:
            if len(function.blocks) > _MOST_BLOCKS and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        if not self._only_linked:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if self._only_linked:
            self._finalize_dynamic_globals()
            self._finalized = True
        else:
            super()._finalize_final_module()

    @property
    def codegen(self) -> Any:
        """Without machine code, there is nowhere to store the function's environment."""
        if self._only_linked and self._finalized:
            return SimpleNamespace(set_env=lambda name, environment: None)
        return self._codegen


@contextlib.contextmanager
def _replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    original = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, original)


def _calls_typed_once() -> contextlib.AbstractContextManager[None]:
    """numba tries every overload for each index and sum in the code, on each pass over it."""
    resolve: Any = types.Function.get_call_type
    remembered = cache(lambda function, context, given: resolve(function, context, given, {}))

    def get_call_type(function: Any, context: Any, given: Any, keywords: Any) -> Any:
        # Other calls may be compiled with reference counts for one caller, and not for the next.
        if function.typing_key in (operator.getitem, operator.setitem, len):
            is_plain = isinstance(given[0], types.Array)
        else:
            is_plain = all(isinstance(kind, types.Number | types.Boolean) for kind in given)
        if is_plain and not keywords:
            return remembered(function, context, tuple(given))
        return resolve(function, context, given, keywords)

    return _replaced(types.Function, "get_call_type", get_call_type)


def make_lean(compiled: Any, njit: Callable[..., Any]) -> None:
    """Make this dispatcher compile with less work. `njit(**options)` makes another like it."""
    build, context = compiled._compiler.compile, compiled.targetctx

    def build_lean(*signature: Any) -> Any:
        context.refresh()  # numba's own runtime needs its machine code
        with _replaced(context.codegen(), "_library_class", _Library), _calls_typed_once():
            return build(*signature)

    # Other kernels call a twin with no entry from Python, which needs no machine code of its own.
    twin = cache(partial(njit, no_cpython_wrapper=True))

    def get_call_template(given: Any, keywords: Any) -> Any:
        # Each constant argument would otherwise get a compilation to itself.
        return twin().get_call_template([types.unliteral(kind) for kind in given], keywords)

    compiled._compiler.compile, compiled.get_call_template = build_lean, get_call_template
    compiled.get_overload = lambda signature: twin().get_overload(signature)
