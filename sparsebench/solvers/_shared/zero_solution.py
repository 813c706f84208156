"""The test for a zero answer, which every solver of the Lasso begins with."""

from sparsebench.core.run import Run


def zero_is_optimal(lam_max: float, lam: float | None, run: Run) -> bool:
    """Whether X = 0 is the answer. Without `lam`, that means that Y is orthogonal to A's range."""
    if lam_max == 0 and not lam:
        run.info["infeasible"] = True
    return lam_max <= (lam or 0)
