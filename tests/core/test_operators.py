"""Operators as people write them."""

import numpy as np
import pylops
import pytest
from scipy.fft import dct, idct
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from sparsebench import solve, solvers
from sparsebench.core.matrix.system import check_system

MATRIX_FREE = [name for name in solvers.__all__ if getattr(solvers, name).method.traits.matrix_free]
RNG = np.random.default_rng(0)
ROWS = np.sort(RNG.choice(64, 32, replace=False))
COMPLEX = RNG.standard_normal((20, 40)) + 1j * RNG.standard_normal((20, 40))


def sparse(n, L=1):
    X = np.zeros((n, L))
    X[[3, 17, 29]] = np.array([[1.0, 2], [-1.5, 1], [2, -1]])[:, :L]
    return X


def told(name):
    options = getattr(solvers, name).method.options
    return {"k": 3} if "k" in options else {"lam": 1e-4} if "lam" in options.required else {}


def partial_dct():
    """Its functions transform the last axis, and so give nonsense for n×1 columns."""

    def adjoint(r):
        spread = np.zeros(64)
        spread[ROWS] = r
        return idct(spread, norm="ortho")

    return LinearOperator((32, 64), lambda v: dct(v, norm="ortho")[ROWS], adjoint, dtype=float)


@pytest.mark.parametrize("name", MATRIX_FREE)
def test_a_matvec_for_vectors_gives_the_dense_answer(name):
    dense = dct(np.eye(64), axis=0, norm="ortho")[ROWS]
    for L in (1, 2)[: 1 + getattr(solvers, name).method.traits.mmv]:
        Y = dense @ sparse(64, L)
        found, wanted = (solve(A, Y, name, **told(name)).x for A in (partial_dct(), dense))
        np.testing.assert_allclose(found, wanted, atol=1e-3)


@pytest.mark.parametrize("name", MATRIX_FREE)
def test_a_missing_adjoint_gets_one_message(name):
    A = LinearOperator((20, 40), lambda v: COMPLEX.real @ v, dtype=float)
    with pytest.raises(TypeError, match="has no adjoint; give it rmatvec"):
        solve(A, np.ones((20, 1)), name, **told(name))


@pytest.mark.parametrize("name", ["omp", "lsmp", "mp", "homotopy", "spgl1"])
def test_a_real_fft_is_solved_for_real_x(name):
    rows = np.sort(np.random.default_rng(1).choice(33, 20, replace=False))
    A = pylops.Restriction(33, rows, dtype=complex) @ pylops.signalprocessing.FFT(64, real=True)
    x = sparse(64)[:, 0]
    result = solve(A, A @ x, name, **told(name))
    assert result.x.dtype == float
    np.testing.assert_allclose(result.x, x, atol=1e-4)


@pytest.mark.parametrize(
    ("adjoint", "dtype"),
    [(COMPLEX.T, complex), (np.linalg.pinv(COMPLEX), complex), (COMPLEX.conj().T, float)],
)
def test_a_wrong_adjoint_is_refused_unless_waived(adjoint, dtype):
    A = LinearOperator((20, 40), lambda v: COMPLEX @ v, lambda r: adjoint @ r, dtype=dtype)
    y = COMPLEX @ sparse(40)[:, 0]
    with pytest.raises(ValueError, match=r"dot test.*mismatch of \d.*check_adjoint=False"):
        solve(A, y, "spgl1")
    assert solve(A, y, "spgl1", check_adjoint=False, max_iter=2).iterations == 2


def test_single_precision_passes_the_dot_test():
    single = COMPLEX.real.astype(np.float32)
    A = LinearOperator(
        (20, 40),
        lambda v: single @ v.astype(np.float32),
        lambda r: single.T @ r.astype(np.float32),
        dtype=np.float32,
    )
    assert not check_system(A, np.ones(20)).matrix.fault


@pytest.mark.parametrize(
    ("scales", "error"), [(np.ones(500), 0.05), (np.logspace(-3, 3, 500), 0.5)]
)
def test_column_norms_take_a_few_dozen_products(scales, error):
    A = np.random.default_rng(0).standard_normal((200, 500))
    A *= scales / np.linalg.norm(A, axis=0)
    matrix = check_system(aslinearoperator(A), np.ones(200)).matrix
    np.testing.assert_allclose(matrix.column_norms(), scales, rtol=error)
    assert matrix.products == 32


def test_an_operator_may_offer_its_column_norms():
    A = partial_dct()
    A.column_norms = lambda: np.full(64, 0.7)
    matrix = check_system(A, np.ones(32)).matrix
    assert (matrix.column_norms() == 0.7).all() and matrix.products == 0
