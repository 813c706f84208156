import numpy as np
import pytest
from scipy.linalg import cholesky, solve_triangular

from sparsebench.linalg.cholesky import backward, forward
from sparsebench.linalg.selection import keep_largest
from sparsebench.linalg.vectors import aligned_empty, multiply_few


@pytest.mark.parametrize("unit", [0, 1j])
@pytest.mark.parametrize("size", [0, 1, 3, 4, 5, 11])
def test_substitutions_use_the_leading_triangle(size, unit):
    rng = np.random.default_rng(size)
    B = rng.standard_normal((20, 12)) + unit * rng.standard_normal((20, 12))
    U = np.ascontiguousarray(cholesky(B.conj().T @ B))
    for substitute, transposed in ((forward, "C"), (backward, "N")):
        z = B[:size, 0].copy()
        substitute(U, z)
        expected = solve_triangular(U[:size, :size], B[:size, 0], transposed) if size else z
        np.testing.assert_allclose(z, expected)


@pytest.mark.parametrize("size", [1, 7, 100])
def test_the_largest_columns_are_kept(size):
    V, kept = np.random.default_rng(0).standard_normal((3, 100)), np.arange(size)
    keep_largest(V, kept, np.empty(100))
    assert kept.tolist() == sorted(np.argsort(-np.linalg.norm(V, axis=0))[:size])


def test_the_first_guess_wins_a_tie():
    kept = np.array([4, 2])
    keep_largest(np.array([[1.0, 1, 1, 0, -1, 1]]), kept, np.empty(6))
    assert kept.tolist() == [2, 4]


def test_aligned_arrays_start_on_a_cache_line():
    arrays = [aligned_empty(size, np.dtype(float)) for size in range(1, 20)]
    assert all(array.ctypes.data % 64 == 0 for array in arrays)


@pytest.mark.parametrize("rows", [1, 4])
@pytest.mark.parametrize("m", [3, 8, 21])
def test_a_product_with_few_rows_fills_its_output_and_nothing_else(rows, m):
    rng = np.random.default_rng(0)
    V, B = rng.standard_normal((rows, m)), rng.standard_normal((m, 5))
    room = np.full((rows + 4, 5), np.nan)
    multiply_few(V, B, room[1 : rows + 1])
    np.testing.assert_allclose(room[1 : rows + 1], V @ B, atol=1e-13)
    assert np.isnan(room[0]).all() and np.isnan(room[rows + 1 :]).all()
