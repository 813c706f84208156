"""How many threads `solve_each` starts, and keeping BLAS from starting more under them."""

import contextlib
import sys
import threading
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

# BLAS has one limit for the whole process, so the first caller sets it and the last restores it.
_lock, _limit, _callers = threading.Lock(), contextlib.ExitStack(), 0


def thread_count(n_jobs: object) -> int:
    """`n_jobs` as joblib reads it."""
    if n_jobs is None:
        from joblib import effective_n_jobs

        return int(effective_n_jobs(None))
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, int | np.integer):
        raise TypeError(f"n_jobs must be an integer or None, not {n_jobs!r}")
    if n_jobs == 0:
        raise ValueError("n_jobs must not be 0; give a number of threads, or -1 for every core")
    if n_jobs > 0:
        return int(n_jobs)
    from joblib import cpu_count

    return max(int(cpu_count() + 1 + n_jobs), 1)


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    global _callers
    with _lock:
        if not _callers:
            _limit.enter_context(_blas(len(sys.modules)).limit(limits=1, user_api="blas"))
        _callers += 1
    try:
        yield
    finally:
        with _lock:
            _callers -= 1
            if not _callers:
                _limit.close()


@lru_cache(maxsize=1)
def _blas(modules_loaded: int) -> Any:
    """Finding the libraries takes milliseconds, and only an import can add to them."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
