"""The stopping rule of every solver of ½‖Y − AX‖² + lam·Σ‖x_g‖₂."""

from sparsebench.core.result import Array
from sparsebench.solvers._groups import group_norms, inner


def relative_gap(
    X: Array, Y: Array, R: Array, correlation: Array, lam: float, block_size: int = 1
) -> float:
    """The duality gap over the objective, given R = Y − AX and correlation = AᴴR.

    The dual point is R, scaled to be feasible. The gap bounds the relative excess of the
    objective, and does not change when Y and lam are scaled together.
    """
    fit = inner(R, R)
    primal = fit / 2 + lam * float(group_norms(X, block_size).sum())
    scale = lam / max(lam, float(group_norms(correlation, block_size).max()))
    dual = scale * inner(Y, R) - scale**2 * fit / 2
    return (primal - dual) / primal
