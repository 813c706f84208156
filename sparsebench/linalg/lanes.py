"""Vectors of eight reals that a kernel keeps in registers.

The compiler's own vectorisation pays for a prologue and a remainder in every loop, which is most
of the time when rows are short. Rows that are padded to a multiple of `LANES` need neither. LLVM
splits these vectors to suit any processor. The bodies below run only if compilation is disabled.
"""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from sparsebench.core.result import Array

F = TypeVar("F", bound=Callable[..., Any])

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _Lanes(types.Type):
    pass


_TYPE = _Lanes("lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def padded(length: int) -> int:
    """The next multiple of `LANES`."""
    return -(-length // LANES) * LANES


def aligned_zeros(rows: int, columns: int) -> Array:
    """A matrix that starts on a cache line, so that no vector straddles two."""
    memory = np.zeros(rows * columns + LANES)
    first = -memory.ctypes.data // memory.itemsize % LANES
    return memory[first : first + rows * columns].reshape(rows, columns)


def _compiled(emit: Callable[..., Any], returns: Any) -> Callable[[F], F]:
    """In a kernel, a call of the decorated function becomes the instructions of `emit`."""

    def register(function: F) -> F:
        def typer(*_: Any) -> Any:
            return returns

        typer.pysig = inspect.signature(function)  # type: ignore[attr-defined]
        type_callable(function)(lambda _: typer)
        lower_builtin(function, types.VarArg(types.Any))(emit)
        return function

    return register


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    if (kind.dtype, kind.ndim, kind.layout) != (types.float64, 2, "C"):
        raise TypeError(f"lanes need a real matrix with contiguous rows, not {kind}")
    matrix = context.make_array(kind)(context, builder, values[0])
    entry = cgutils.get_item_pointer(context, builder, kind, matrix, values[1:3])
    return builder.bitcast(entry, _VECTOR.as_pointer())


def _emit_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=8)


def _emit_store(context: Any, builder: Any, signature: Any, values: Any) -> None:
    builder.store(values[3], _address(context, builder, signature, values), align=8)


def _emit_spread(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = _VECTOR(None)
    for lane in range(LANES):
        vector = builder.insert_element(vector, values[0], ir.IntType(32)(lane))
    return vector


def _emit_add_product(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    product = builder.fmul(values[1], values[2], flags=["contract"])
    return builder.fadd(values[0], product, flags=["contract"])


def _emit_total(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = ir.FunctionType(_VECTOR.element, [_VECTOR.element, _VECTOR])
    name = f"llvm.vector.reduce.fadd.v{LANES}f64"
    reduce = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(reduce, [_VECTOR.element(-0.0), values[0]], fastmath=["reassoc"])


@_compiled(_emit_load, _TYPE)
def load(M: Array, row: int, column: int) -> Array:
    return M[row, column : column + LANES].copy()


@_compiled(_emit_store, types.none)
def store(M: Array, row: int, column: int, vector: Array) -> None:
    M[row, column : column + LANES] = vector


@_compiled(_emit_spread, _TYPE)
def spread(value: float) -> Array:
    return np.full(LANES, value)


@_compiled(_emit_add_product, _TYPE)
def add_product(start: Array, u: Array, v: Array) -> Array:
    return start + u * v


@_compiled(_emit_total, types.float64)
def total(vector: Array) -> float:
    return vector.sum()
