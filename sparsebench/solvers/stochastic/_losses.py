"""Losses Σ ℓ(zᵢⱼ, yᵢⱼ) of the predictions Z = AX, and their minimum over a few columns."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from sparsebench.core.groups import inner
from sparsebench.core.result import Array
from sparsebench.core.run import Run

# loss(Z, Y) returns the sum, and its derivative in each entry of Z.
Loss = Callable[[Array, Array], tuple[float, Array]]
LossOption = Literal["least_squares", "logistic"] | Loss

# Separable labels have no minimiser, so the search needs an end.
_MAX_SEARCH_STEPS = 200


def squares(Z: Array, Y: Array) -> tuple[float, Array]:
    R = Z - Y
    return inner(R, R) / 2, R


def logistic(Z: Array, Y: Array) -> tuple[float, Array]:
    softplus = np.logaddexp(0, Z)
    return float((softplus - Y * Z).sum()), np.exp(Z - softplus) - Y


def resolve(loss: LossOption, Y: Array) -> Loss | None:
    """The function that `loss` stands for; None for least squares, which is compiled."""
    if not isinstance(loss, str):
        return loss
    if loss == "least_squares":
        return None
    if Y.dtype.kind == "c":
        raise ValueError("the logistic loss needs real A and y, not complex ones")
    if (wrong := Y[(Y < 0) | (Y > 1)]).size:
        raise ValueError(f"the logistic loss needs labels from 0 to 1, but y holds {wrong[0]:g}")
    return logistic


def evaluate(loss: Loss, Z: Array, Y: Array) -> tuple[float, Array]:
    answer: Any = loss(Z, Y)
    if not isinstance(answer, tuple) or len(answer) != 2 or np.shape(answer[1]) != Z.shape:
        raise TypeError("loss(Z, Y) must return (its sum, its derivative in the shape of Z)")
    return float(answer[0]), np.asarray(answer[1], Z.dtype)


def minimise(loss: Loss, B: Array, Y: Array, start: Array, run: Run) -> Array:
    """Minimise loss(B·Z, Y) over Z by L-BFGS, paying for each evaluation."""
    from scipy.optimize import minimize

    def objective(flat: Array) -> tuple[float, Array]:
        run.spend_multiplies(2 * B.size * Y.shape[1])
        value, slope = evaluate(loss, B @ flat.view(B.dtype).reshape(start.shape), Y)
        return value, (B.conj().T @ slope).ravel().view(float)

    # With no gradient test, the search ends when the value stops falling.
    limits = {"maxiter": _MAX_SEARCH_STEPS, "gtol": 0, "ftol": np.finfo(float).eps}
    found = minimize(
        objective, start.ravel().view(float), jac=True, method="L-BFGS-B", options=limits
    )
    return found.x.view(B.dtype).reshape(start.shape)
