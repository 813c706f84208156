"""What an iteration adds to `cost` and to `work`, against the formula in each docstring."""

import numpy as np
import pytest

from sparsebench import solvers
from sparsebench.core.matrix.system import check_system
from sparsebench.core.run import Budget, Run
from tests.solvers.table import method

m, n, k = 24, 60, 5
gram = m * m / 2 + m**3 / 6 / n  # of m×n, with its Cholesky factor


def fit(s, L):
    """Least squares on s ≤ m columns, by the normal equations."""
    return (m * s * s / 2 + s**3 / 6 + (m * s + s * s) * L) / n


def image(s, L):
    return m * L * s / n


def qr_step(s, L):
    """A new direction after s others, and the update of AᴴR from the last."""
    return L + (2 * m * (s + L) + s * s / 2 + s * L) / n


def posterior(L):
    return m * m / 2 + m**3 / 3 / n + m * m + (m + m * m / n) * L


# name: (which reported iteration, cost, work beyond the cost), for L signals.
FORMULAS = {
    "active_set": lambda L: (3, (3 * 3 / 2 + 4 * 4 / 2 + 3 * 24) / n, 3),
    "admm": lambda L: (2, (2 * m + n) * L, (10 + 4) * L),
    "amp": lambda L: (3, 2 * m, 5),
    "block_irls": lambda L: (3, gram + (2 * m + m * m / n) * L, 10 * L + m),
    "bregman_kaczmarz": lambda L: (3, 2 * L, 2 * L + 1 + (L + 1)),
    "bsbl": lambda L: (3, posterior(L) + m * L + m + L, 5 * L + 2 * m),
    "cbcs": lambda L: (3, 4 * m, 28),
    "constraint_removal": lambda L: (1, 2 * m + fit(2 * k, 1) + fit(k, 1) + image(3 * k, 1), 0),
    "cosamp": lambda L: (1, m * L + fit(3 * k, L) + image(k, L), 4 * L + L * 3 * k / n),
    "covariance_ml": lambda L: (3, None, 2 * L),
    "dalm": lambda L: (3, (2 * m + m * m / n) * L, 8 * L),
    "fista": lambda L: (2, 2 * m * L, 9 * L),
    "focuss": lambda L: (3, gram + (m + m * m / n) * L, 4 * L + m),
    "gpsr": lambda L: (3, 2 * m, 9),
    "homotopy": lambda L: (3, 4 + (3 * 3 / 2 + 4 * 4 / 2) / n, 3),
    "htp": lambda L: (0, m * L + fit(k, L) + image(k, L), 4 * L + m),
    "iht": lambda L: (2, m * L + image(k, L), 7 * L),
    "irls": lambda L: (3, None, 12),
    "irls_floor": lambda L: (3, None, 120),
    "kaczmarz": lambda L: (3, 2 * L, 0),
    "l1ls": lambda L: (1, 2 * m * (4 + 0.5), 30 + 7 * 4),
    "lsmp": lambda L: (3, m + qr_step(3, L), 2 * L + 2),
    "mcp": lambda L: (2, m * L + image(1, L), 2 * L),
    "mp": lambda L: (3, m + qr_step(0, L), 2 * L),
    "music": lambda L: (1, None, 5 * m),
    "niht": lambda L: (3, m * L + 2 * image(k, L), 5 * L),
    "omp": lambda L: (3, m + qr_step(3, L), 2 * L),
    "palm": lambda L: (2, 2 * m * L, 9 * L),
    "pdipa": lambda L: (3, gram + 5 * m + 2 * m * m / n, 40 + m),
    "primal_dual": lambda L: (3, 2 * m * L, (12 + 2) * L),
    "ra_ormp": lambda L: (1, m + qr_step(1, L) + svd(L) + L * L * (m + L) / n + L * L, 2 * L + 2),
    "rbrs": lambda L: (3, 2 * m + 3, 12),
    "reweighted_l1": lambda L: (2, 2 * m * L, 9 * L),
    "sbl": lambda L: (3, posterior(L) + m * L, 5 * L + 2 * m),
    "sl0": lambda L: (3, (2 * m + m * m / n) * L, 5 * L),
    "sp": lambda L: (0, m * L + fit(k, L) + image(k, L), 4 * L + m),
    "sparsa": lambda L: (3, 2 * m * L, 7 * L),
    "spgl1": lambda L: (3, 2 * m * L, 8 * L),
    "split_bregman": lambda L: (3, (2 * m + m * m / n) * L, 5 * L),
    "srk": lambda L: (3, 2 * L, L + 2),
    "stlsq": lambda L: (1, L * (54 * m * m / 2 + m**3 / 6 + m * 54 + m * m) / n, L),
    "stogradmp": lambda L: (1, m * L * (1 + k / n) + fit(3 * k, L) + image(k, L), L),
    "stoiht": lambda L: (3, m * L * (1 + k / n) + image(2 * k, L), 3 * L),
    "tmsbl": lambda L: (3, posterior(L) + m * L + (2.5 + (m + L) / n) * L * L, 5 * L + 2 * m),
    "vamp": lambda L: (3, 3 * m * L, 6 * L),
}


def svd(L):
    return (3 * m * L**2 + 10 * L**3) / n


def increments(name, L):
    """For each reported iterate, the cost and the further work of one iteration."""
    rng, solver = np.random.default_rng(0), method(name)
    A, Y = rng.standard_normal((m, n)), rng.standard_normal((m, 3))
    system, seen = check_system(A, Y[:, :L]), [(0, 0, 0)]
    given = {"k": k, "lam": 1.0, "max_iter": 5 * m if "kacz" in name or name == "srk" else 12}
    options = {option: value for option, value in given.items() if option in solver.options}
    run = Run(
        system.shape, Budget(), 0, lambda r: seen.append((r.iterations, r.cost, r.work - r.cost))
    )
    solver.execute(system, solver.check(system, options, Budget()), run)
    steps = np.diff(seen, axis=0)
    return steps[:, 1:] / np.maximum(steps[:, :1], 1)


@pytest.mark.parametrize(
    "name",
    [
        name
        for name in solvers.__all__
        if method(name).traits.counts_cost and name != "coordinate_descent"
    ],
)
def test_an_iteration_costs_what_its_docstring_says(name):
    L = 3 if method(name).traits.mmv else 1
    found = increments(name, L)
    iteration, cost, beyond = FORMULAS[name](L)
    assert found[iteration, 1] == pytest.approx(beyond)
    # Without a formula, the cost depends on the data: see below, and `test_irls.py`.
    assert cost is None or found[iteration, 0] == pytest.approx(cost)


def test_covariance_ml_pays_for_each_visit_and_each_move():
    rng, L = np.random.default_rng(0), 3
    result = solvers.covariance_ml(*np.hsplit(rng.standard_normal((m, n + L)), [n]), max_iter=1)
    moved = np.count_nonzero(result.info["powers"])
    inverse = (moved + m) * m * (m + L)
    assert result.cost == pytest.approx(m * L + (n * m * (m + L) + moved * m * m + inverse) / n)


def test_music_pays_for_its_subspace_one_round_and_each_choice():
    rng, L = np.random.default_rng(0), 3
    result = solvers.music(*np.hsplit(rng.standard_normal((m, n + L)), [n]), k=L, rank=L)
    choices = L * 2 * m * (1 + L / n)
    assert result.cost == pytest.approx(2 * svd(L) + m * L + choices + fit(L, L) + image(L, L))


def test_a_pass_of_descent_pays_for_its_working_set_and_the_rows_that_move():
    rng, L = np.random.default_rng(0), 3
    A, Y, working = rng.standard_normal((m, n)), rng.standard_normal((m, L)), 100 // L
    result = solvers.coordinate_descent(A, Y, lam=1.0, max_iter=1)
    moved = np.count_nonzero(result.x.any(axis=1))
    # AᴴY, the pass, and then the residual with its correlations.
    assert result.cost == pytest.approx(2 * m * L + image(2 * working + moved, L))
    assert result.work - result.cost == pytest.approx(2 * L * working / n)
