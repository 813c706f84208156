"""What theory predicts: contraction bounds, and the phase transition of ℓ1."""

from sparsebench.theory.contraction_bounds import contraction

__all__ = ["contraction"]
