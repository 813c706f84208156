"""Telling a caller that a solve did not converge, why, and what to try."""

import sys
import warnings
from pathlib import Path

from sparsebench.core.matrix.system import System
from sparsebench.core.result import ConvergenceWarning, Result

_PACKAGE = str(Path(__file__).parents[1])
# Column norms this far apart slow a first-order method to a crawl.
_UNEQUAL = 100


def warn(text: str, category: type[Warning] = ConvergenceWarning) -> None:
    """Warn at the caller's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, category, stacklevel=level)


def explain(name: str, system: System, result: Result) -> str:
    """The cause of a status other than "converged" or of a doubtful answer, and a remedy."""
    if "warning" in result.info:
        return f"{name} {result.info['warning']}"
    other = 'try another solver, such as the one that method="auto" picks'
    if name == "auto":
        name = f"{result.info.get('finished_by', result.info['method'])}, which auto chose,"
        other = "name another solver"
    if result.status == "max_iter":
        cause = f"reached its default limit of {result.iterations} iterations"
        remedy = f"raise max_iter, loosen tol, or {other}"
    elif result.status == "diverged":
        cause, remedy = "diverged", f"shorten its step if it has one, or {other}"
    else:
        cause, remedy = f"stalled: {result.info.get('reason', 'it made no progress')}", other
    norms = system.matrix.column_norms() if system.matrix.stored else None
    if norms is not None and norms.any() and norms.max() > _UNEQUAL * norms[norms > 0].min():
        cause += (
            f". The columns of A have very unequal scales, with norms from "
            f"{norms[norms > 0].min():.2g} to {norms.max():.2g}"
        )
        remedy = "use a solver that copes with them: homotopy, coordinate_descent or omp"
    return f"{name} {cause}. To mend it, {remedy}."
