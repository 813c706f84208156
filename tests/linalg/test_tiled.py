import numpy as np
import pytest

from sparsebench.linalg import tiled
from sparsebench.linalg.lanes import aligned_zeros


@pytest.mark.parametrize(("rows", "size"), [(0, 8), (5, 24), (150, 40)])
def test_it_solves_the_system_whatever_its_buffers_held(rows, size):
    rng = np.random.default_rng(0)
    C, Z = 4 * rng.standard_normal((rows, size)), rng.standard_normal((2, size))
    wanted = [Z[0].copy(), np.linalg.solve(np.eye(size) + C.T @ C, Z[1])]
    factor, gram = np.full((2, size, size), np.nan)
    tiled.factorise(C, factor, gram)
    tiled.solve(factor, Z, 1)
    assert np.allclose(Z, wanted, rtol=0, atol=1e-11)


def test_aligned_matrices_start_on_a_cache_line():
    assert all(aligned_zeros(rows, 8).ctypes.data % 64 == 0 for rows in range(1, 20))
