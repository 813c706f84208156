"""One easy problem for each trait, and the rows that cross them with every solver."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import aslinearoperator

from sparsebench import solvers

FORMS = {
    "dense": np.array,
    "column-major": np.asfortranarray,
    "sparse": csr_array,
    "operator": aslinearoperator,
}
TRAITS = ("plain", "complex", "signals", "blocks", "everything")
# With more than 64 rows, an operator is neither read in full nor factorised.
SHAPE = 66, 96


class Case(NamedTuple):
    A: np.ndarray
    y: np.ndarray
    x: np.ndarray
    block_size: int

    @property
    def lam_max(self):
        return group_norms(self.A.conj().T @ self.y, self.block_size).max()


def group_norms(X, block_size):
    return np.linalg.norm(X.reshape(len(X) // block_size, -1), axis=1)


@cache
def case(trait, shape=SHAPE):
    """Three nonzero groups, with norms well away from zero."""
    rng, (m, n) = np.random.default_rng(0), shape
    is_complex, L = trait in ("complex", "everything"), 1 + 2 * (trait in ("signals", "everything"))
    size = 2 if trait in ("blocks", "everything") else 1

    def draw(*shape):
        real, imaginary = rng.standard_normal((2, *shape))
        return real + 1j * imaginary if is_complex else real

    A, X = draw(m, n), draw(n // size, size * L)
    X *= np.isin(np.arange(n // size), [1, 7, 18])[:, None] / np.linalg.norm(X, axis=1)[:, None]
    A, X = A / np.linalg.norm(A, axis=0), 2 * X.reshape(n, L)
    x = X[:, 0] if L == 1 else X
    return Case(A, A @ x, x, size)


def method(name):
    return getattr(solvers, name).method


def declares(name, trait):
    traits = method(name).traits
    able = {"complex": traits.complex, "signals": traits.mmv, "blocks": method(name).takes_blocks}
    return {**able, "plain": True, "everything": all(able.values()) and traits.complex_mmv}[trait]


def forms(name):
    return [form for form in FORMS if form != "operator" or method(name).traits.matrix_free]


def options_for(name, problem, with_lam):
    options = {"block_size": problem.block_size} if problem.block_size > 1 else {}
    options |= {"k": 3} if "k" in method(name).options else {}
    return options | ({"lam": 0.1 * problem.lam_max} if with_lam else {})


def rows(names=solvers.__all__):
    """(solver, trait, with lam or without) for all that each solver declares."""
    return [
        (name, trait, with_lam)
        for name in names
        for trait in TRAITS
        for with_lam in (False, True)
        if declares(name, trait)
        and (
            "lam" in method(name).options
            if with_lam
            else "lam" not in method(name).options.required
        )
    ]


def lasso_gap(A, y, x, lam, block_size=1):
    """The relative duality gap, written apart from the package's own."""
    r = y - A @ x
    primal = np.linalg.norm(r) ** 2 / 2 + lam * group_norms(x, block_size).sum()
    z = r * min(1, lam / group_norms(A.conj().T @ r, block_size).max())
    return 1 - (np.linalg.norm(y) ** 2 - np.linalg.norm(y - z) ** 2) / 2 / primal


def distance(found, wanted):
    return np.linalg.norm(found - wanted) / np.linalg.norm(wanted)
