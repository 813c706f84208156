"""Whatever ran is named, and watching a solve does not change what runs."""

from functools import partial

import numpy as np
import pytest

from sparsebench import path, solve, solve_each, solvers
from sparsebench.solvers.coordinate import _stretches
from sparsebench.solving import hand_over
from sparsebench.store.fingerprints import Survey
from tests.solvers.table import case, lasso_gap
from tests.solvers.test_every_form import assert_same_solve

WATCHES = pytest.mark.parametrize("watch", [{"callback": lambda x: 0}, {"seconds": 1e6}], ids=min)


def coherent(m, n):
    rng = np.random.default_rng(0)
    A = 1 + 0.3 * rng.standard_normal((m, n))
    y = A[:, :4] @ [2, 1, -0.5, 1] + 0.1 * rng.standard_normal(m)
    return A, y, 1e-3 * abs(A.T @ y).max()


@WATCHES
@pytest.mark.parametrize(("shape", "exact"), [((40, 80), "homotopy"), ((300, 600), "active_set")])
def test_descent_gives_parallel_columns_to_an_exact_method(shape, exact, watch):
    A, y, lam = coherent(*shape)
    plain, named = solve(A, y, "coordinate_descent", lam=lam), solve(A, y, exact, lam=lam)
    assert plain.info == {"finished_by": exact}
    assert plain.iterations == named.iterations and np.array_equal(plain.x, named.x)
    assert lasso_gap(A, y, plain.x, lam) < 1e-6
    assert_same_solve(plain, solve(A, y, "coordinate_descent", lam=lam, **watch))
    for keeps_on in ({"hand_over": False}, {"sweeps": 1e9}):
        assert solve(A, y, "coordinate_descent", lam=lam, max_iter=5, **keeps_on).info == {}


@WATCHES
def test_slow_descent_hands_over_within_the_callers_limit(watch, monkeypatch):
    monkeypatch.setattr(hand_over, "descent_patience", lambda A: 3)
    A, y, *_ = case("plain")
    plain = solve(A, y, "coordinate_descent", lam=0.01)
    assert plain.info == {"finished_by": "homotopy"} and lasso_gap(A, y, plain.x, 0.01) < 1e-6
    assert_same_solve(plain, solve(A, y, "coordinate_descent", lam=0.01, **watch))
    assert solve(A, y, "coordinate_descent", lam=0.01, max_iter=3).info == {}
    assert solve(A, y, "coordinate_descent", lam=0.01, max_iter=4).iterations == 4
    monkeypatch.setattr(hand_over, "descent_patience", lambda A: 0)
    monkeypatch.setattr(_stretches, "make_passes", partial(_stretches.make_passes, max_epochs=1))
    found = path(A, y, [10.0, 1e-3, 1e-4], method="coordinate_descent", **watch)
    assert found.finished_by == ["coordinate_descent", "homotopy", "homotopy"]
    monkeypatch.setattr(hand_over, "homotopy_fits_memory", lambda A, nonzeros: False)
    alone = solve(A, y, "coordinate_descent", lam=0.01)
    assert (alone.status, alone.info) == ("converged", {})


@WATCHES
def test_spgl1_gives_a_slow_exact_fit_to_fista_unless_told_not_to(watch, monkeypatch):
    monkeypatch.setattr(hand_over, "_SPGL1_ITERATIONS", 5)
    A, y, x, _ = case("signals")
    plain = solve(A, y, "spgl1")
    assert (plain.status, plain.info) == ("converged", {"finished_by": "fista"})
    np.testing.assert_allclose(plain.x, x, atol=1e-4)
    assert_same_solve(plain, solve(A, y, "spgl1", **watch))
    for options in ({"hand_over": False}, {"sigma": 0.01}, {"published": True}):
        assert solve(A, y, "spgl1", **options).info == {}


@WATCHES
def test_auto_turns_to_the_simplex_method_whoever_watches(watch):
    t = np.arange(60)
    A = np.exp(-((t[:, None] - t) ** 2) / 18)
    y = A[:, 20] + 0.01 * np.random.default_rng(0).standard_normal(60)
    plain = solve(A, y, sigma=0)
    assert plain.info["finished_by"] == "basis_pursuit"
    assert_same_solve(plain, solve(A, y, sigma=0, **watch))


@pytest.mark.parametrize("watch", [{}, {"callback": lambda x: 0}, {"seconds": 1e6}])
def test_paths_and_batches_name_the_algorithm_that_ran(watch):
    A, y, _ = coherent(40, 80)
    for options, ran in (({}, "homotopy"), ({"hand_over": False}, "coordinate_descent")):
        found = path(A, y, method="coordinate_descent", points=3, ratio=0.1, **options, **watch)
        assert (found.method, found.finished_by) == (ran, [ran] * 3)
        B, b, *_ = case("plain")
        many = solve_each(
            B, np.outer(b, [1, 2, 3]), "coordinate_descent", lam=0.1, **options, **watch
        )
        assert many.info == {"method": ran}
    assert path(B, b, points=3, **watch).method == "homotopy"


def test_a_batch_names_each_algorithm_if_there_were_several():
    A, y, lam = coherent(40, 80)
    Y = np.column_stack([y, y, np.linalg.svd(A)[0][:, 5]])
    many = solve_each(A[:, :], Y, "coordinate_descent", lam=lam, debias=True)
    each = ["homotopy", "homotopy", "coordinate_descent"]
    assert many.info == {"method": "homotopy", "finished_by": each}


def test_the_stores_key_covers_the_solvers_that_may_take_over():
    parts = {part.rpartition("/")[2] for part in Survey().code(solvers.coordinate_descent).parts}
    assert {"hand_over.py", "homotopy.py", "active_set.py", "_epochs.py"} <= parts
