"""The right answers on matrices that people really have, on large operators, and Ctrl-C."""

import os
import signal
import threading

import numpy as np
import pytest
from scipy.fft import dct, idct
from scipy.sparse.linalg import LinearOperator

from sparsebench import solve
from sparsebench.solvers._shared import child_process
from sparsebench.solvers.block import socp
from tests.solvers.test_l1 import gap, gaussian
from tests.workbench import until

norm = np.linalg.norm
FIRST_ORDER = ["spgl1", "fista", "palm", "gpsr", "sparsa", "split_bregman", "dalm"]


@pytest.mark.parametrize("name", ["basis_pursuit", "socp", "focuss", "irls", "irls_floor"])
def test_columns_of_unequal_scale_are_fitted_to_rounding(name):
    rng = np.random.default_rng(0)
    B = rng.standard_normal((60, 10))
    A, y = B * np.logspace(-4, 4, 10), B @ rng.standard_normal(10)
    result = solve(A, y, name)
    assert result.status == "converged" and "infeasible" not in result.info
    assert norm(y - A @ result.x) <= 1e-13 * norm(y)


def test_a_noisy_blur_gets_its_least_squares_fit():
    A = np.exp(-(np.subtract.outer(np.arange(80), np.arange(80)) ** 2) / 18)
    y = A[:, [15, 40, 60]] @ [1, -0.7, 0.5] + 0.003 * np.random.default_rng(0).standard_normal(80)
    result = solve(A, y, "basis_pursuit")
    assert result.status == "converged" and result.info["infeasible"]
    assert norm(y - A @ result.x) <= 1.05 * norm(y - A @ np.linalg.lstsq(A, y)[0])


@pytest.mark.parametrize("noise", [0, 0.4])
@pytest.mark.parametrize("name", ["socp", "basis_pursuit", "pdipa"])
def test_polynomials_get_the_least_squares_answer(name, noise):
    A = np.vander(np.linspace(0, 10, 50), 8, increasing=True)
    y = A[:, :4] @ [1, 0, -2, 0.3] + noise * np.random.default_rng(0).standard_normal(50)
    result, sizes = solve(A, y, name), norm(A, axis=0)
    assert result.status == "converged"
    np.testing.assert_allclose(result.x, np.linalg.lstsq(A / sizes, y)[0] / sizes, atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_dalm_reaches_the_optimum_on_near_copies(seed):
    rng = np.random.default_rng(seed)
    B = rng.standard_normal((25, 20))
    A = np.hstack([B, B + 1e-5 * rng.standard_normal(B.shape)])
    y = rng.standard_normal(25) if seed % 2 else A[:, :3] @ rng.standard_normal(3)
    lam = abs(A.T @ y).max() / 100
    assert gap(A, y, solve(A, y, "dalm", lam=lam, max_iter=2000).x, lam) <= 1e-4


@pytest.mark.parametrize("name", FIRST_ORDER)
def test_first_order_methods_cope_with_natural_units(name):
    rng = np.random.default_rng(0)
    A = [1, 40, 6e4, 0, 0.03, 150] + [0, 10, 2e4, 0, 0.01, 30] * rng.standard_normal((80, 6))
    A[:, 3] = rng.random(80) < 0.5
    x = np.array([2, 0.05, 3e-5, 0, 40, 0])
    result = solve(A, A @ x, name)
    assert result.status == "converged"
    assert norm(result.x - x) <= 1e-3 * norm(x)


@pytest.mark.filterwarnings("ignore:amp stalled")
def test_amp_does_not_call_zero_an_answer():
    assert solve([[1.0, -2, 0.5, 1]], [2.0], "amp").status == "stalled"


@pytest.mark.parametrize(("name", "most"), [("amp", 700), ("dalm", 700), ("split_bregman", 1500)])
def test_a_large_operator_needs_no_long_set_up(name, most):
    rng, (m, n) = np.random.default_rng(0), (4096, 16384)
    rows, x = rng.choice(n, m, replace=False), np.zeros(n)
    x[rng.choice(n, 100, replace=False)] = rng.standard_normal(100)
    A = LinearOperator(
        (m, n),
        lambda v: dct(v, norm="ortho")[rows],
        lambda r: idct(np.bincount(rows, r, n), norm="ortho"),
        dtype=float,
    )
    result = solve(A, A @ x, name)
    assert result.products <= most
    assert norm(result.x - x) <= 1e-4 * norm(x)


@pytest.fixture
def children(monkeypatch):
    """The process that solvers start. Ctrl-C raises, even if the tests were told to ignore it."""
    monkeypatch.setattr(child_process, "_children", started := {})
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield started
    signal.signal(signal.SIGINT, previous)
    for child in started.values():
        child.close()


@pytest.mark.parametrize("name", ["basis_pursuit", "socp"])
def test_ctrl_c_ends_a_long_solve_and_its_process(name, children):
    (A, y), main, over = gaussian(500, 1200), threading.get_ident(), threading.Event()

    def press():
        while not (over.wait(0.2) or children):
            pass
        if not over.is_set():
            signal.pthread_kill(main, signal.SIGINT)

    threading.Thread(target=press).start()
    with pytest.raises(KeyboardInterrupt):
        try:
            solve(A, y, name)
        finally:
            over.set()
    assert children[os.getpid()].process.exitcode == -signal.SIGKILL


def test_one_child_gives_every_answer_and_is_replaced_if_it_dies(children, monkeypatch):
    A, y = gaussian()
    here = solve(A, y, "socp", lam=0.1)
    monkeypatch.setitem(socp.__dict__, "_LONG", 0)
    used = []
    for call in range(3):
        np.testing.assert_array_equal(solve(A, y, "socp", lam=0.1).x, here.x)
        used.append(children[os.getpid()].process)
        if call == 1:
            os.kill(used[-1].pid, signal.SIGKILL)
            until(lambda: not used[-1].is_alive())
    assert used[0] is used[1] is not used[2]
