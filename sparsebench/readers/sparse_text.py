"""The text formats of sparse matrices: Matrix Market by SciPy, and LIBSVM by scikit-learn."""

import io
import re
from collections.abc import Sequence
from typing import Any

import scipy.io

from sparsebench.readers.limits import check_array_size, check_sparse_size
from sparsebench.readers.notices import decided
from sparsebench.readers.variables import Variable, pick

_INDEX = r"\+?\d+"
_REAL = r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][-+]?\d+)?|nan|inf(?:inity)?)"
_VALUES = {"integer": [r"[-+]?\d+(?:\.0*)?"], "complex": [_REAL, _REAL], "pattern": []}
_LIBSVM_ROW = re.compile(rf"^ *{_REAL}(?:[ \t]+(?:qid|\d+):{_REAL})+[ \t]*(?:#.*)?$", re.I | re.M)
_LIBSVM_NAMES = (None, "A", "y")


def is_matrix_market(text: str) -> bool:
    return "%matrixmarket" in text[:200].lower()


def check_header(text: str) -> tuple[str, str, int]:
    """The banner with the sizes, the entries' text, and the number of the line of sizes."""
    # Blanking the comments keeps each line's number.
    before, banner, rest = re.split(r"(?i)(%+matrixmarket.*)", text, maxsplit=1)
    rest = re.sub(r"(?m)^[ \t]*%.*", "", rest).lower()
    banner = "%%MatrixMarket " + " ".join(banner.lower().split()[1:])
    sizes = re.match(r"\s*(\d+(?:[ \t]+\d+){1,2})[ \t]*(?=\n|$)", rest, re.ASCII)
    if not sizes or before.strip():
        raise ValueError("Matrix Market needs its banner first, and then a line of sizes")
    head, body = f"{banner}\n{sizes[1]}\n", rest[sizes.end() :]
    rows, columns, entries, layout, field, symmetry = _info(head)
    if layout == "array":
        check_array_size((rows, columns), field == "complex")
    else:
        check_sparse_size((rows, columns), entries)
    if not rows or not columns or (symmetry != "general" and rows != columns):
        raise ValueError(f"a {symmetry} matrix cannot be {rows}×{columns}")
    return head, body, before.count("\n") + rest.count("\n", 0, sizes.end()) + 1


def _info(head: str) -> Any:
    return scipy.io.mminfo(io.BytesIO(head.encode()))


def read_matrix_market(text: str) -> Any:
    head, body, first_line = check_header(text)
    rows, _, entries, layout, field, symmetry = _info(head)
    # SciPy reads what it can of a line and drops the rest, as of 1,5 or 1.5D+02.
    entry = r"[ \t]+".join([_INDEX] * 2 * (layout != "array") + _VALUES.get(field, [_REAL]))
    if bad := re.search(rf"(?m)^(?![ \t]*(?:{entry}[ \t]*)?$).*", body, re.ASCII):
        line = first_line + body.count("\n", 0, bad.start())
        raise ValueError(
            f"line {line}, {bad[0].strip()[:60]!r}, is no entry of the {field} {layout} matrix "
            "that its header declares"
        )
    body = re.sub(r"(?m)^\s+", "", body.replace("d", "e").replace("+", "")).rstrip() + "\n"
    if layout == "array" and symmetry != "general":
        entries = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    if (found := body.count("\n") * bool(body.strip())) != entries:
        raise ValueError(f"it has {found} entries, but its header declares {entries}")
    matrix = scipy.io.mmread(io.BytesIO((head + body).encode()))
    if layout != "array":
        _check_entries(matrix, symmetry)
    return matrix


def _check_entries(matrix: Any, symmetry: str) -> None:
    repeated = matrix.nnz - matrix.tocsr().nnz
    if repeated and symmetry != "general":
        raise ValueError(
            f"a {symmetry} file lists one triangle, but this one gives some entries twice; "
            "write `general` in its header"
        )
    if symmetry == "skew-symmetric" and matrix.diagonal().any():
        raise ValueError("a skew-symmetric matrix has zeros on its diagonal, but this one has not")
    if repeated:
        decided(f"added up the entries that share a place ({repeated})")


def is_libsvm(text: str, name: str | None) -> bool:
    """Any other NAME is a column, of a table with times such as 12:30."""
    return (
        name in _LIBSVM_NAMES and ":" in text[: 2**20] and bool(_LIBSVM_ROW.search(text[: 2**20]))
    )


def read_libsvm(text: str, name: str | None, names: Sequence[str]) -> Any:
    """The features are `A`, and the labels `y`."""
    try:
        from sklearn.datasets import load_svmlight_file
    except ImportError:
        raise ValueError("reading LIBSVM needs scikit-learn: pip install scikit-learn") from None
    try:
        A, y = load_svmlight_file(io.BytesIO(text.encode()), zero_based=True)
    except ValueError as error:
        raise ValueError(f"it starts as a LIBSVM file, but does not go on so: {error}") from None
    check_sparse_size(A.shape, A.nnz)
    first = int(A.nnz == 0 or A.indices.min() > 0)

    def features() -> Any:
        decided(f"took LIBSVM's features {first} to {A.shape[1] - 1}, without the labels")
        return A[:, first:]

    variables = {
        "A": Variable((A.shape[0], A.shape[1] - first), features),
        "y": Variable(y.shape, lambda: y),
    }
    return pick(variables, name or next((key for key in names if key in variables), None), ["A"])
