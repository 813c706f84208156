"""HDF5 files. MATLAB, Octave and Julia store an array's axes in reverse, and mark their files."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import IO, Any

import numpy as np
import scipy.sparse

from sparsebench.readers.limits import check_array_size, check_sparse_size
from sparsebench.readers.notices import decided
from sparsebench.readers.variables import Variable, pick

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_COMPLEX = (("real", "imag"), ("re", "im"))
# MATLAB and Octave store text, objects and the shape of an empty array as integers.
_DISGUISES = ("MATLAB_empty", "MATLAB_object_decode", "OCTAVE_EMPTY_MATRIX")
_OCTAVE_NUMBERS = ("matrix", "scalar", "bool")
_DEEPEST = 32

Named = Iterator[tuple[str, Variable]]


def is_hdf5(file: IO[bytes]) -> bool:
    """The signature comes first, or after a user block of 512 bytes times a power of two."""
    found = False
    for offset in (0, *(512 << power for power in range(16))):
        file.seek(offset)
        found = found or file.read(8) == _SIGNATURE
    file.seek(0)
    return found


def read_hdf5(file: IO[bytes], name: str | None, names: Sequence[str]) -> Any:
    import h5py

    head = file.read(128)
    with h5py.File(file, "r") as root:
        writer = _writer(root, head[: root.userblock_size])
        name = name and name.strip("/").replace("/", ".")
        variables = dict(_members(root, "", writer, [root], [name] if name else names))
        if name and writer == "Octave" and name not in variables:
            name = name.replace(".value", "")
        return pick(variables, name, names)


def _children(
    group: Any, prefix: str = "", wanted: Sequence[str] = ()
) -> Iterator[tuple[str, Any]]:
    """A link is a second name for an array, so it counts only if that name is wanted."""
    import h5py

    for key in group:
        is_wanted = any(f"{name}.".startswith(f"{prefix}{key}.") for name in wanted)
        if is_wanted or isinstance(group.get(key, getlink=True), h5py.HardLink):
            yield key, _followed(group, key)


def _followed(node: Any, path: str, depth: int = 0) -> Any:
    """Step by step, since a soft link may pass through a link to another file."""
    import h5py

    node = node["/"] if path.startswith("/") else node
    for key in (key for key in path.split("/") if key not in ("", ".")):
        link = node.get(key, getlink=True) if isinstance(node, h5py.Group) else None
        if isinstance(link, h5py.ExternalLink):
            raise ValueError(f"{key} is a link to the file {link.filename}; name that file instead")
        if link is None or depth > _DEEPEST:
            raise ValueError(f"its link to {path} leads to nothing")
        node = (
            _followed(node, link.path, depth + 1) if isinstance(link, h5py.SoftLink) else node[key]
        )
    return node


def _writer(root: Any, user_block: bytes) -> str | None:
    marks = {mark for _, node in _children(root) for mark in node.attrs}
    if user_block.startswith(b"MATLAB") or "MATLAB_class" in marks:
        return "MATLAB"
    if user_block.startswith((b"HDF5-based Julia Data Format", b"Julia data file")):
        return "Julia"
    return "Octave" if "OCTAVE_NEW_FORMAT" in marks else None


def _members(
    group: Any, prefix: str, writer: str | None, ancestors: list[Any], wanted: Sequence[str]
) -> Named:
    """Every array of numbers under a group, by its dotted name."""
    import h5py

    for key, node in _children(group, prefix, wanted):
        if key.startswith("#") or (writer == "Julia" and key.startswith("_")):
            continue
        kind = _text(node.attrs.get("MATLAB_class", ""))
        if any(mark in node.attrs for mark in _DISGUISES) or kind in ("char", "function_handle"):
            continue
        if "OCTAVE_NEW_FORMAT" in node.attrs:
            kind, node = _text(node["type"][()]), node.get("value")
            if not kind.endswith((*_OCTAVE_NUMBERS, "scalar struct")):
                continue
        if isinstance(node, h5py.Dataset):
            numeric = node.dtype.kind in "biufc" or node.dtype.names in _COMPLEX
            if numeric and node.shape is not None:
                shape = node.shape[:: -1 if writer else 1]
                yield prefix + key, Variable(shape, partial(_dense, node, writer))
        elif "MATLAB_sparse" in node.attrs:
            shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
            yield prefix + key, Variable(shape, partial(_sparse, node, shape, "ir", "jc"))
        elif kind.startswith("sparse"):
            shape = int(node["nr"][()]), int(node["nc"][()])
            yield prefix + key, Variable(shape, partial(_sparse, node, shape, "ridx", "cidx"))
        elif isinstance(node, h5py.Group) and node not in ancestors and len(ancestors) < _DEEPEST:
            yield from _members(node, f"{prefix}{key}.", writer, [*ancestors, node], wanted)


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _dense(dataset: Any, writer: str | None) -> Any:
    if dataset.ndim > 1 and writer:
        decided(f"transposed it to the orientation that it had in {writer}")
    elif dataset.ndim > 1:
        decided("kept the stored order of axes, as h5py does (MATLAB's h5write reverses it)")
    if packing := [mark for mark in ("scale_factor", "add_offset") if mark in dataset.attrs]:
        decided(f"did not apply its {' or '.join(packing)}")
    return _values(dataset).T if writer else _values(dataset)


def _sparse(group: Any, shape: tuple[int, int], rows: str, starts: str) -> Any:
    check_sparse_size(shape, group["data"].size if "data" in group else 0)
    if "data" not in group:
        return scipy.sparse.coo_array(shape)
    parts = tuple(_values(group[part]).ravel() for part in ("data", rows, starts))
    return scipy.sparse.csc_array(parts, shape=shape)


def _values(dataset: Any) -> Any:
    if dataset.external or dataset.is_virtual:
        raise ValueError("its numbers are kept in other files; save them in this one")
    check_array_size(dataset.shape, dataset.dtype.kind in "cV")
    array = np.asarray(dataset[()])
    if parts := array.dtype.names:
        return array[parts[0]] + 1j * array[parts[1]]
    return array
