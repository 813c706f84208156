"""Dictionary learning by K-SVD."""

import numpy as np

from sparsebench.core.result import Array
from sparsebench.solving.each import solve_each

_ROUNDS = 20
# An atom this coherent with another adds nothing.
_TWIN = 0.99


def ksvd(
    samples: Array, atoms: int, sparsity: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Unit atoms D, and codes C with `sparsity` nonzeros a column, such that D·C ≈ samples.

    The method of Aharon, Elad and Bruckstein (IEEE Trans. Signal Process. 54, 2006): code each
    sample by OMP, then refit each atom and its coefficients by a rank-one SVD. The atoms start as
    randomly chosen samples. Between rounds, atoms that are unused or twins give way to what the
    worst-fitted samples lack without their weakest atom.
    """
    # The atoms stay in the span of the samples, so a basis of it is all that is needed.
    basis, S = np.linalg.qr(samples)
    D = rng.standard_normal((len(S), atoms))
    first = rng.permutation(np.flatnonzero(S.any(axis=0)))[:atoms]
    D[:, : len(first)] = S[:, first]
    D /= np.linalg.norm(D, axis=0)
    C, R = _round(D, S, sparsity)
    for _ in range(_ROUNDS - 1):
        _renew(D, C, R)
        C, R = _round(D, S, sparsity)
    # An SVD leaves the sign open; a positive sum shows an atom the right way round.
    D = basis @ D
    signs = np.where(D.sum(axis=0) < 0, -1.0, 1.0)
    return D * signs, C * signs[:, None]


def _round(D: Array, S: Array, sparsity: int) -> tuple[Array, Array]:
    """Improve D in place, and return the codes and residuals of S."""
    C = solve_each(D, S, "omp", k=sparsity).x
    R = S - D @ C
    for atom in np.flatnonzero(C.any(axis=1)):
        users = np.flatnonzero(C[atom])
        E = R[:, users] + np.outer(D[:, atom], C[atom, users])
        left, sizes, right = np.linalg.svd(E, full_matrices=False)
        D[:, atom], C[atom, users] = left[:, 0], sizes[0] * right[0]
        R[:, users] = E - np.outer(D[:, atom], C[atom, users])
    return C, R


def _renew(D: Array, C: Array, R: Array) -> None:
    old, misfits = D.copy(), np.linalg.norm(R, axis=0)
    worst_first = (sample for sample in np.argsort(-misfits) if misfits[sample])
    twins = np.triu(abs(D.T @ D) > _TWIN, 1).any(axis=0)
    for atom in np.flatnonzero(twins | ~C.any(axis=1)):
        for sample in worst_first:
            # A bare residual would need one more place in the code, and so go unused again.
            weakest = np.where(C[:, sample], abs(C[:, sample]), np.inf).argmin()
            candidate = R[:, sample] + C[weakest, sample] * old[:, weakest]
            candidate /= np.linalg.norm(candidate)
            if abs(candidate @ D).max() <= _TWIN:
                D[:, atom] = candidate
                break
