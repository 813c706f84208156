import subprocess
import sys

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.linalg import aslinearoperator, lsqr

import sparsebench
from sparsebench import Operator, WithIdentity, solve
from sparsebench.core.matrix.system import check_system
from sparsebench.core.run import Budget, BudgetSpent, Run
from sparsebench.linalg.least_squares import least_squares

RNG = np.random.default_rng(0)
LEFT = RNG.standard_normal((6, 4)) + 1j * RNG.standard_normal((6, 4))
FULL = np.hstack([LEFT, np.eye(6)])
FORMS = {
    "dense": FULL,
    "fortran": np.asfortranarray(FULL),
    "sparse": coo_array(FULL),
    "operator": aslinearoperator(FULL),
    "with_identity": WithIdentity(LEFT),
}


def counted(A, sweeps=None):
    system = check_system(A, np.ones((6, 2)))
    run = Run(system.shape, Budget(sweeps=sweeps))
    return Operator(system.matrix, run), run


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_matrix_acts_alike(form):
    A, run = counted(FORMS[form])
    X, R = RNG.standard_normal((10, 3)), 1j * RNG.standard_normal(6)
    np.testing.assert_allclose(A @ X, FULL @ X)
    np.testing.assert_allclose(A.H @ R, FULL.conj().T @ R)
    np.testing.assert_allclose(A.T @ R, FULL.T @ R)
    np.testing.assert_allclose(R @ A, R @ FULL)
    assert run.cost == 6 * (3 + 1 + 1 + 1)
    np.testing.assert_allclose(A.columns([7, 1]), FULL[:, [7, 1]])
    np.testing.assert_allclose(A.column_norms(), np.linalg.norm(FULL, axis=0))
    assert run.cost == 36 + (form == "operator") * 6 * (2 + 6)
    np.testing.assert_allclose(A.row_gram(), FULL @ FULL.conj().T)
    np.testing.assert_allclose(A.dense(), FULL)


def test_a_product_past_the_budget_is_not_made():
    A, run = counted(FULL, sweeps=1)
    A @ np.ones((10, 3))
    with pytest.raises(BudgetSpent):
        A @ np.ones((10, 2))
    assert run.cost == 18


def test_scipy_solvers_take_the_counted_operator():
    A, run = counted(FULL)
    x, _, iterations, *_ = lsqr(A, np.ones(6), atol=1e-12, btol=1e-12)
    np.testing.assert_allclose(FULL @ x, 1)
    assert run.cost == 6 * (2 * iterations + 1)


@pytest.mark.parametrize("method", ["kaczmarz", "spgl1"])
def test_a_budget_in_seconds_ends_a_solve_that_would_not_end(method):
    A, y = RNG.standard_normal((400, 399)), RNG.standard_normal(400)
    result = solve(A, y, method, seconds=0.01, tol=0, max_iter=10**12)
    assert result.status == "budget"


def test_a_callback_is_off_the_clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("sparsebench.core.run._now", lambda: now[0])
    result = solve(FULL, np.ones(6), "spgl1", callback=lambda x: now.__setitem__(0, now[0] + 1))
    assert now[0] == result.iterations > 0
    assert result.seconds == 0


@pytest.mark.parametrize(
    ("A", "y", "options", "message"),
    [
        ([[1, 2], [3]], [1, 2], {}, "A must be a rectangular array"),
        ([["a", "b"]], [1], {}, "A must hold numbers"),
        (np.ones((0, 3)), [1], {}, "A must be 2-D and not empty"),
        (np.eye(3), np.ones((1, 3)), {}, "transpose y"),
        (coo_array([[1, 0], [np.inf, 1]]), [1, 1], {}, r"A holds inf at \[1, 0\]"),
        (aslinearoperator(np.array([[np.nan, 1]])), [1], {}, "operator A holds nan"),
        (np.eye(2), np.ma.masked_equal([1, 2], 2), {}, "y has masked entries"),
        (np.eye(2), [1, 1], {"sweeps": 0}, "sweeps must be above 0"),
        (np.eye(2), [1, 1], {"max_iter": 2.5}, "max_iter must be an integer"),
        (np.eye(2), [1, 1], {"tol": np.nan}, "tol must be finite"),
        (np.eye(2), [1, 1], {"rng": "seed"}, "rng must be"),
        (np.eye(2), [1, 1], {"sigmma": 1}, "did you mean 'sigma'"),
    ],
)
def test_bad_input_is_named(A, y, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        solve(A, y, "spgl1", **options)


def test_a_large_sparse_matrix_is_not_made_dense():
    A = coo_array(([2.0], ([0], [5])), shape=(100_000, 200_000))
    y = np.eye(1, 100_000)[0]
    with pytest.raises(ValueError, match="149 GiB"):
        solve(A, y, "kaczmarz")
    assert solve(A, y, "spgl1").x[5] == pytest.approx(0.5)


@pytest.mark.parametrize("shape", [(30, 8), (8, 30)])
@pytest.mark.parametrize("rank", [8, 5])
def test_least_squares_gives_the_solution_of_least_norm(shape, rank):
    B = RNG.standard_normal((shape[0], rank)) @ (1j + RNG.standard_normal((rank, shape[1])))
    Y = RNG.standard_normal((shape[0], 2)) + 0j
    found = least_squares(B, Y, Run((shape[0], 40, 2), Budget()))
    np.testing.assert_allclose(found, np.linalg.pinv(B, 1e-10) @ Y, atol=1e-9)


def test_solving_loads_no_part_of_the_harness():
    code = (
        "import sys, sparsebench; sparsebench.solve([[1.0]], [1.0], 'spgl1'); "
        "print({'hydra', 'pandas', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_public_name_loads():
    assert all(getattr(sparsebench, name) for name in sparsebench.__all__)
