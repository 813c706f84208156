"""Hashes of text, and of the contents of files and folders."""

import hashlib
import os
from pathlib import Path

# The audit event by which a solver says which files another program used for it: {path: digest}.
FILES_USED = "sparsebench.files_used"
# What file browsers and Python leave in a folder, beside hidden files.
_LITTER = ("__pycache__", "__MACOSX", "Thumbs.db", "desktop.ini")


def digest(*parts: str | bytes) -> str:
    hasher = hashlib.sha256()
    for part in parts:
        data = part.encode(errors="surrogatepass") if isinstance(part, str) else part
        hasher.update(len(data).to_bytes(8, "little") + data)
    return hasher.hexdigest()[:32]


def files_below(folder: Path) -> list[Path]:
    """The files below a folder, except hidden ones. Links are followed, each folder once."""
    found, seen = [], set()
    for root, folders, names in os.walk(folder, followlinks=True):
        fresh = (real := Path(root).resolve()) not in seen
        seen.add(real)
        folders[:] = sorted(name for name in folders if fresh and _counts(name))
        found += [path for name in filter(_counts, names) if (path := Path(root, name)).is_file()]
    return sorted(found)


def content_digest(path: Path) -> str:
    """A hash of a file's bytes, or of the names and bytes of a folder's files."""
    if path.is_dir():
        entries = (
            f"{p.relative_to(path).as_posix()}:{content_digest(p)}" for p in files_below(path)
        )
        return digest(*entries)
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def _counts(name: str) -> bool:
    return not name.startswith(".") and name not in _LITTER
