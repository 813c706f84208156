"""Turning a caller's numbers into finite, read-only, double-precision arrays."""

import math
from typing import Any

import numpy as np

from sparsebench.core.result import Array

_DOUBLE = np.dtype(float)


def is_finite(array: Array) -> bool:
    flat = array.ravel("K")
    # One BLAS pass clears almost every array; only huge entries need the second test.
    return math.isfinite(np.vdot(flat, flat).real) or bool(np.isfinite(flat).all())


def check_finite(array: Array, name: str, unless: Array | None = None) -> None:
    """Name the first NaN or infinity in `array`, unless the input `unless` had one too."""
    if not is_finite(array) and (unless is None or is_finite(unless)):
        first = np.argwhere(~np.isfinite(array))[0]
        raise not_finite(name, array[tuple(first)], first.tolist())


def not_finite(name: str, value: Any, position: list[int]) -> ValueError:
    return ValueError(f"{name} holds {value} at {position}; remove or replace NaN and infinity")


def read_only(array: Array) -> Array:
    view = array.view()
    view.setflags(write=False)
    return view


def is_ready(value: Any) -> bool:
    """Whether it is a contiguous float64 array already."""
    return type(value) is np.ndarray and value.dtype is _DOUBLE and value.flags.forc


def as_array(value: Any, name: str, ndim: tuple[int, ...]) -> Array:
    """A contiguous float64 or complex128 view of `value`; a copy only where needed."""
    # Nearly all input is ready as it is, and a small solve takes only microseconds.
    if is_ready(value) and value.ndim in ndim and value.size and is_finite(value):
        return read_only(value)
    if isinstance(value, np.ma.MaskedArray) and value.mask.any():
        raise ValueError(f"{name} has masked entries; fill or remove them")
    try:
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
        if array.dtype.kind == "O":
            array = array.astype(complex)
            array = array if array.imag.any() else array.real
    except (TypeError, ValueError) as error:
        _refuse_frame(value, name)
        raise TypeError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "biufc":
        _refuse_frame(value, name)
        raise TypeError(f"{name} must hold numbers, not values of type {array.dtype}")
    if array.ndim not in ndim or array.size == 0:
        dimensions = " or ".join(f"{count}-D" for count in ndim)
        raise ValueError(f"{name} must be {dimensions} and not empty; its shape is {array.shape}")
    array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    if not array.flags.forc:
        array = np.ascontiguousarray(array)
    if not is_finite(array):
        _refuse_frame(value, name)
        check_finite(array, name)
    return read_only(array)


def _refuse_frame(value: Any, name: str) -> None:
    """If it is a pandas data frame, name its first column that has a gap, words or dates."""
    for label, column in value.items() if hasattr(value, "iloc") and value.ndim == 2 else ():
        if (gaps := column.isna()).any():
            raise ValueError(
                f"{name} holds nan in the column {label!r}, at the row {gaps.idxmax()}; "
                "remove or replace the missing values"
            ) from None
        if np.array(column.tolist()).dtype.kind not in "biufc":
            raise TypeError(
                f"{name} must hold numbers, but its column {label!r} has the type {column.dtype}; "
                "drop that column, or code it as numbers, as pandas.get_dummies does"
            ) from None
