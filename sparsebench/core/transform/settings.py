"""The options that ask for a transform. `core/options/docstrings.py` describes them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsebench.core.arrays import as_array
from sparsebench.core.matrix.system import System
from sparsebench.core.options.validation import NonNegative, Options
from sparsebench.core.result import Array


@dataclass(frozen=True, kw_only=True, eq=False)
class Transform:
    """Of ½Σᵢ wᵢ(yᵢ − b − aᵢᵀx)² + ½·ridge·‖x‖², the parts that no solver knows of."""

    intercept: bool = False
    standardize: bool = False
    sample_weight: ArrayLike | None = None
    ridge: NonNegative = 0.0

    @property
    def asked(self) -> list[str]:
        """The options that change the problem."""
        names = [name for name in ("intercept", "standardize", "ridge") if getattr(self, name)]
        return names + ["sample_weight"] * (self.sample_weight is not None)

    def row_weights(self, system: System) -> Array:
        """A weight for each row of the system, which has two for a sample of a real FFT."""
        rows, copies = system.shape[0], 1 + is_real_linear(system)
        if self.sample_weight is None:
            return np.ones(rows)
        m, given = rows // copies, self.sample_weight
        given = np.full(m, given) if np.isscalar(given) else given
        weights = as_array(given, "sample_weight", ndim=(1,))
        if len(weights) != m:
            raise ValueError(
                f"sample_weight needs a value for each of the {m} rows, not {len(weights)}"
            )
        if weights.dtype.kind == "c" or weights.min() < 0:
            raise ValueError("sample_weight must be real and at least 0")
        if not weights.any():
            raise ValueError("sample_weight is all zero; give at least one row a weight")
        return np.tile(weights, copies)


TRANSFORM = Options(Transform)


def is_real_linear(system: System) -> bool:
    return getattr(system.matrix, "real_linear", False)


def refuse_conflicts(
    transform: Transform, system: System, method: Options, options: Mapping[str, Any]
) -> None:
    """Refuse what would silently be another problem. `method` holds the solver's options."""
    if transform.ridge and options.get("sigma"):
        raise ValueError("ridge would change what sigma bounds; give lam or k instead of sigma")
    if transform.ridge and not ("lam" in method or "k" in method or method.open_ended):
        raise ValueError("ridge is not supported; choose a solver that takes lam or k")
    for name in ("intercept", "standardize"):
        if name in transform.asked and is_real_linear(system):
            raise ValueError(f"{name} is not supported for an operator from real x to complex y")
    for basis in ("analysis", "dictionary"):
        if transform.standardize and options.get(basis) is not None:
            raise ValueError(
                f"standardize would rescale the x on which {basis} acts; give one of them"
            )
    # `SparseRegressor` centres the data whatever the loss, and does not name the option.
    asked = [name for name in transform.asked if name != "intercept" or name in options]
    if asked and options.get("loss", "least_squares") != "least_squares":
        raise ValueError(f"{asked[0]} is supported only with the loss least_squares")
