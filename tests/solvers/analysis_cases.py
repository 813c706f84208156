"""Small analysis problems, and their optima from Clarabel, written apart from the package."""

from functools import cache
from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from sparsebench import TotalVariation


class Case(NamedTuple):
    A: np.ndarray
    y: np.ndarray
    D: object
    # For each group, its rows of D as a dense matrix.
    groups: list
    options: dict

    def penalty(self, x):
        return sum(np.linalg.norm(rows @ x) for rows in self.groups)

    def objective(self, x):
        lam, misfit = self.options.get("lam"), np.linalg.norm(self.y - self.A @ x)
        return misfit**2 / 2 + lam * self.penalty(x) if lam else self.penalty(x)


def gradients(shape):
    """For each pixel, the rows that give its forward differences."""
    pixels = np.eye(np.prod(shape)).reshape(*shape, -1)
    parts = [np.diff(pixels, axis=a, append=pixels.take([-1], a)) for a in range(len(shape))]
    return list(np.stack(parts, axis=-2).reshape(-1, len(shape), pixels.shape[-1]))


def _operator(kind, rng):
    """D, its groups, and an x for which Dx is sparse."""
    steps = np.repeat([0.0, 2.0, -1.0, 0.0, 1.0, 3.0], 6)
    first = np.diff(np.eye(36), axis=0)
    image = np.kron([[0.0, 2.0], [1.0, 0.0]], np.ones((3, 3))).ravel()
    if kind == "isotropic":
        return TotalVariation((4, 9)), gradients((4, 9)), image
    if kind == "anisotropic":
        rows = np.vstack(gradients((6, 6)))
        return TotalVariation((6, 6), isotropic=False), list(rows[:, None]), image
    D, x = {
        "fused": (np.vstack([first, 0.5 * np.eye(36)]), steps),
        "trend": (np.diff(first, axis=0), np.cumsum(steps) / 6),
        "frame": (rng.standard_normal((50, 36)) / 6, steps),
        "unequal rows": (np.logspace(-2, 2, 35)[rng.permutation(35), None] * first, steps),
    }[kind]
    return D, list(D[:, None]), x


@cache
def case(matrix, operator, goal, seed=0):
    rng = np.random.default_rng(seed)
    D, groups, x = _operator(operator, rng)
    A = rng.standard_normal((20, 36)) / 20**0.5
    if matrix == "complex":
        A, x = A + 1j * rng.standard_normal(A.shape) / 20**0.5, x * np.exp(0.7j)
    elif matrix == "identity":
        A = np.eye(36)
    elif matrix == "blur":
        A = np.exp(-(np.subtract.outer(np.arange(36), np.arange(36)) ** 2) / 8) / 5
    elif matrix == "rank 8":  # and blind to a constant, as differences are
        A = rng.standard_normal((20, 8)) @ (A[:8] - A[:8].mean(axis=1, keepdims=True)) / 3
    elif matrix == "unequal columns":
        A = A * np.logspace(-2, 2, 36)[rng.permutation(36)]
    x = np.maximum(x, 0) if "nonnegative" in goal else x
    noise = 0.05 * rng.standard_normal(len(A)) * ("exact" not in goal)
    options = {"lam": {"lam": 0.1}, "sigma": {"sigma": np.linalg.norm(noise)}, "exact": {}}
    signs = {"nonnegative": True} if "nonnegative" in goal else {}
    return Case(A, A @ x + noise, D, groups, options[goal.split()[0]] | signs)


def _real(M, is_complex):
    return np.block([[M.real, -M.imag], [M.imag, M.real]]) if is_complex else M


def optimum(problem):
    """Clarabel's x. Its unknowns are x, and a bound on the norm of each group."""
    is_complex, count = np.iscomplexobj(problem.y), len(problem.groups)
    A = _real(problem.A, is_complex)
    y = np.concatenate([problem.y.real, problem.y.imag]) if is_complex else problem.y
    (m, n), lam, sigma = A.shape, problem.options.get("lam"), problem.options.get("sigma", 0)
    of_x, bounds = np.eye(n, n + count), np.eye(count, n + count, n)
    # Each constraint is b − M·unknowns in a cone.
    constraints = []
    for rows, bound in zip(problem.groups, bounds, strict=True):
        M = -np.vstack([bound, _real(rows, is_complex) @ of_x])
        constraints.append((M, np.zeros(len(M)), clarabel.SecondOrderConeT(len(M))))
    if problem.options.get("nonnegative"):
        constraints.append((-of_x, np.zeros(n), clarabel.NonnegativeConeT(n)))
    B = A @ of_x
    if sigma:
        M = np.vstack([np.zeros(n + count), B])
        constraints.append((M, np.append(sigma, y), clarabel.SecondOrderConeT(m + 1)))
    elif not lam:
        constraints.append((B, y, clarabel.ZeroConeT(m)))
    quadratic = sparse.csc_matrix(np.triu(B.T @ B) * bool(lam))
    linear = lam * bounds.sum(axis=0) - y @ B if lam else bounds.sum(axis=0)
    Ms, bs, cones = zip(*constraints, strict=True)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.tol_gap_rel, settings.tol_gap_abs = False, 1e-12, 1e-12
    M, b = sparse.csc_matrix(np.vstack(Ms)), np.concatenate(bs)
    found = clarabel.DefaultSolver(quadratic, linear, M, b, list(cones), settings).solve()
    assert "Solved" in str(found.status)
    x = np.array(found.x[:n])
    return x[: n // 2] + 1j * x[n // 2 :] if is_complex else x
