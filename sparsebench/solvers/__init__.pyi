# scripts/write_stubs.py writes this file. help(solver) describes every option.
from collections.abc import Callable, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from sparsebench.core.result import Array, Result
from sparsebench.core.run import Seed
from sparsebench.solving.solve import solve as solve

__all__ = [
    "active_set",
    "amp",
    "basis_pursuit",
    "block_irls",
    "bregman_kaczmarz",
    "bsbl",
    "cbcs",
    "constraint_removal",
    "coordinate_descent",
    "cosamp",
    "covariance_ml",
    "dalm",
    "fista",
    "focuss",
    "gpsr",
    "homotopy",
    "htp",
    "iht",
    "irls",
    "irls_floor",
    "kaczmarz",
    "l1ls",
    "lsmp",
    "mcp",
    "mp",
    "music",
    "niht",
    "omp",
    "palm",
    "pdipa",
    "ra_ormp",
    "rbrs",
    "reweighted_l1",
    "sbl",
    "sl0",
    "socp",
    "sp",
    "sparsa",
    "spgl1",
    "split_bregman",
    "srk",
    "stlsq",
    "stogradmp",
    "stoiht",
    "tmsbl",
    "vamp",
]

def active_set(
    A: Any,
    y: Any,
    *,
    lam: float,
    tol: float = 1e-06,
    max_iter: int = 100000,
    weights: ArrayLike | None = None,
    nonnegative: bool = False,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Minimise ½‖y − Ax‖² + lam·‖x‖₁ exactly, by adding the column that most violates optimality."""

def amp(
    A: Any,
    y: Any,
    *,
    threshold: float | None = None,
    tol: float = 1e-06,
    max_iter: int = 1000,
    x0: ArrayLike | None = None,
    debias: bool = False,
    check_adjoint: bool = True,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Seek a sparse solution of Ax ≈ y by soft thresholding, with the Onsager correction."""

def basis_pursuit(
    A: Any,
    y: Any,
    *,
    weights: ArrayLike | None = None,
    nonnegative: bool = False,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Minimise Σ wᵢ·|xᵢ| subject to Ax = y: the exact reference for the other ℓ1 solvers."""

def block_irls(
    A: Any,
    y: Any,
    *,
    lam: float | None = None,
    block_size: int = 1,
    tol: float = 1e-06,
    delta: float = 0.0,
    max_iter: int = 10000,
    x0: ArrayLike | None = None,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Minimise ½‖Y − AX‖² + lam·Σ‖x_g‖₂; without lam, minimise Σ‖x_g‖₂ among the best fits."""

def bregman_kaczmarz(
    A: Any,
    y: Any,
    *,
    threshold: float | None = None,
    long_steps: bool = True,
    tol: float = 1e-08,
    max_iter: int | None = None,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Minimise threshold·Σ‖xᵢ‖₂ + ½‖X‖² subject to AX = Y, one equation at a time."""

def bsbl(
    A: Any,
    y: Any,
    *,
    block_size: int = 1,
    noise: float | None = None,
    correlation: float | None = None,
    update: Literal["em", "mackay"] | None = None,
    prune: float = 1e-10,
    tol: float = 1e-06,
    max_iter: int = 1000,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Learn a variance for each block and the correlation inside blocks; return the posterior mean."""

def cbcs(
    A: Any,
    y: Any,
    *,
    lam: float,
    block_size: int = 1,
    tol: float = 1e-06,
    delta: float = 0.0,
    max_iter: int = 100000,
    x0: ArrayLike | None = None,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Minimise ½‖y − Ax‖² + lam·Σ‖x_g‖₂ over the p-th entries of all blocks at a time."""

def constraint_removal(
    A: Any,
    y: Any,
    *,
    k: int,
    tol: float = 1e-10,
    max_iter: int = 50,
    x0: ArrayLike | None = None,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Seek a solution of Ax = y that is zero outside a set S of k entries."""

def coordinate_descent(
    A: Any,
    y: Any,
    *,
    lam: float | None = None,
    block_size: int = 1,
    tol: float = 1e-06,
    max_iter: int = 100000,
    hand_over: bool = True,
    weights: ArrayLike | None = None,
    nonnegative: bool = False,
    groups: ArrayLike | None = None,
    x0: ArrayLike | None = None,
    debias: bool = False,
    check_adjoint: bool = True,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Minimise ½‖Y − AX‖² + lam·Σ‖x_g‖₂ over one group at a time."""

def cosamp(
    A: Any,
    y: Any,
    *,
    k: int,
    block_size: int = 1,
    tol: float = 1e-08,
    max_iter: int = 100,
    x0: ArrayLike | None = None,
    debias: bool = False,
    check_adjoint: bool = True,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Seek the k groups that fit Y best, by adding 2k candidates and pruning the fit to k."""

def covariance_ml(
    A: Any,
    y: Any,
    *,
    noise: float | None = None,
    tol: float = 1e-06,
    max_iter: int = 1000,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Find the power γ ≥ 0 of each row of X from the covariance of Y; return the posterior mean."""

def dalm(
    A: Any,
    y: Any,
    *,
    lam: float | None = None,
    block_size: int = 1,
    accelerate: bool = True,
    published: bool = False,
    tol: float = 1e-06,
    max_iter: int = 10000,
    x0: ArrayLike | None = None,
    debias: bool = False,
    check_adjoint: bool = True,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Minimise Σ‖x_g‖₂ subject to AX = Y, or the Lasso objective, through the dual problem."""

def fista(
    A: Any,
    y: Any,
    *,
    lam: float | None = None,
    block_size: int = 1,
    published: bool = False,
    tol: float = 1e-06,
    max_iter: int = 10000,
    weights: ArrayLike | None = None,
    nonnegative: bool = False,
    groups: ArrayLike | None = None,
    x0: ArrayLike | None = None,
    debias: bool = False,
    check_adjoint: bool = True,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Minimise ½‖Y − AX‖² + lam·Σ‖x_g‖₂ by shrinkage steps from an extrapolated point."""

def focuss(
    A: Any,
    y: Any,
    *,
    lam: float = 0.0,
    p: float = 0.8,
    block_size: int = 1,
    tol: float = 1e-06,
    max_iter: int = 500,
    x0: ArrayLike | None = None,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Seek a local minimum of ½‖Y − AX‖² + (lam·s^(1−p) / p)·Σ‖x_g‖₂^p by reweighting."""

def gpsr(
    A: Any,
    y: Any,
    *,
    lam: float | None = None,
    published: bool = False,
    tol: float = 1e-06,
    max_iter: int = 10000,
    x0: ArrayLike | None = None,
    debias: bool = False,
    check_adjoint: bool = True,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Minimise ½‖y − Ax‖² + lam·‖x‖₁ as a quadratic programme in x = u − v, with u, v ≥ 0."""

def homotopy(
    A: Any,
    y: Any,
    *,
    lam: float | None = None,
    tol: float = 1e-06,
    max_iter: int | None = None,
    published: bool = False,
    weights: ArrayLike | None = None,
    nonnegative: bool = False,
    debias: bool = False,
    check_adjoint: bool = True,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Minimise ½‖y − Ax‖² + lam·‖x‖₁ exactly, by following its solution down from ‖Aᵀy‖∞."""

def htp(
    A: Any,
    y: Any,
    *,
    k: int,
    block_size: int = 1,
    tol: float = 1e-08,
    max_iter: int = 100,
    x0: ArrayLike | None = None,
    debias: bool = False,
    check_adjoint: bool = True,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Seek the k groups that fit Y best, by fitting on the support that a gradient step suggests."""

def iht(
    A: Any,
    y: Any,
    *,
    k: int,
    block_size: int = 1,
    step: float | None = None,
    published: bool = False,
    tol: float = 1e-08,
    max_iter: int = 3000,
    x0: ArrayLike | None = None,
    debias: bool = False,
    check_adjoint: bool = True,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Minimise ‖Y − AX‖ over X with k nonzero groups, by projected gradient steps."""

def irls(
    A: Any,
    y: Any,
    *,
    p: float = 0.5,
    max_iter: int = 10000,
    x0: ArrayLike | None = None,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Seek the least Σ|xᵢ|ᵖ subject to Ax = y; for p = 0, the least Σ log|xᵢ|."""

def irls_floor(
    A: Any,
    y: Any,
    *,
    nu: float | None = None,
    terms: int = 16,
    max_iter: int = 10000,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Seek a sparse solution of Ax = y whose nonzeros all exceed `nu` in magnitude."""

def kaczmarz(
    A: Any,
    y: Any,
    *,
    support: Sequence[int] | Array | None = None,
    tol: float = 1e-08,
    max_iter: int | None = None,
    x0: ArrayLike | None = None,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Solve AX = Y by projecting onto one randomly drawn equation at a time."""

def l1ls(
    A: Any,
    y: Any,
    *,
    lam: float | None = None,
    tol: float = 1e-06,
    max_iter: int = 2000,
    x0: ArrayLike | None = None,
    debias: bool = False,
    check_adjoint: bool = True,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Minimise ½‖y − Ax‖² + lam·Σuᵢ subject to |xᵢ| ≤ uᵢ, along the central path of a log barrier."""

def lsmp(
    A: Any,
    y: Any,
    *,
    k: int | None = None,
    block_size: int = 1,
    published: bool | Literal["counted"] = False,
    tol: float = 1e-08,
    max_iter: int | None = None,
    debias: bool = False,
    check_adjoint: bool = True,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Fit Y by least squares on groups chosen one at a time, each leaving the least residual."""

def mcp(
    A: Any,
    y: Any,
    *,
    lam: float | None = None,
    gamma: float = 3.0,
    tol: float = 1e-06,
    max_iter: int = 10000,
    x0: ArrayLike | None = None,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Find a local minimum of ½‖Y − AX‖² + Σ ρ(‖xᵢ‖), a Lasso that does not shrink large rows."""

def mp(
    A: Any,
    y: Any,
    *,
    k: int | None = None,
    block_size: int = 1,
    refit: bool = True,
    tol: float = 1e-08,
    max_iter: int | None = None,
    debias: bool = False,
    check_adjoint: bool = True,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Take from the residual, again and again, its projection on the group that matches it best."""

def music(
    A: Any,
    y: Any,
    *,
    k: int,
    rank: int | None = None,
    peaks: bool = False,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Choose the k columns that lie closest to the signal subspace, and fit Y with them."""

def niht(
    A: Any,
    y: Any,
    *,
    k: int,
    block_size: int = 1,
    tol: float = 1e-08,
    max_iter: int = 3000,
    x0: ArrayLike | None = None,
    debias: bool = False,
    check_adjoint: bool = True,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Minimise ‖Y − AX‖ over X with k nonzero groups, by projected gradient steps that adapt."""

def omp(
    A: Any,
    y: Any,
    *,
    k: int | None = None,
    block_size: int = 1,
    tol: float = 1e-08,
    max_iter: int | None = None,
    nonnegative: bool = False,
    groups: ArrayLike | None = None,
    debias: bool = False,
    check_adjoint: bool = True,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Fit Y by least squares on groups chosen one at a time, each the best match to the residual."""

def palm(
    A: Any,
    y: Any,
    *,
    block_size: int = 1,
    tol: float = 1e-06,
    max_iter: int = 10000,
    weights: ArrayLike | None = None,
    nonnegative: bool = False,
    groups: ArrayLike | None = None,
    x0: ArrayLike | None = None,
    debias: bool = False,
    check_adjoint: bool = True,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Minimise Σ‖x_g‖₂ subject to AX = Y, by multiplier updates round FISTA."""

def pdipa(
    A: Any,
    y: Any,
    *,
    published: bool = False,
    tol: float = 1e-08,
    max_iter: int = 100,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Minimise ‖x‖₁ subject to Ax = y, as a linear programme in x = u − v with u, v ≥ 0."""

def ra_ormp(
    A: Any,
    y: Any,
    *,
    k: int | None = None,
    block_size: int = 1,
    tol: float = 1e-08,
    max_iter: int | None = None,
    debias: bool = False,
    check_adjoint: bool = True,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Choose, one at a time, the group that lies closest to the span of the residuals."""

def rbrs(
    A: Any,
    y: Any,
    *,
    lam: float,
    block_size: int = 1,
    published: bool = False,
    tol: float = 1e-06,
    delta: float = 0.0,
    max_iter: int = 100000,
    x0: ArrayLike | None = None,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Minimise ½‖y − Ax‖² + lam·Σ‖x_g‖₂ over one block at a time."""

def reweighted_l1(
    A: Any,
    y: Any,
    *,
    sigma: float = 0.0,
    lam: float | None = None,
    block_size: int = 1,
    rounds: int = 4,
    epsilon: float | None = None,
    tol: float = 1e-06,
    max_iter: int = 20000,
    nonnegative: bool = False,
    groups: ArrayLike | None = None,
    x0: ArrayLike | None = None,
    debias: bool = False,
    check_adjoint: bool = True,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Minimise Σ w_g·‖x_g‖₂ subject to ‖Y − AX‖ ≤ sigma, with w_g = ε/(‖x_g‖₂ + ε) from the last X."""

def sbl(
    A: Any,
    y: Any,
    *,
    noise: float | None = None,
    block_size: int = 1,
    update: Literal["em", "mackay"] = "em",
    prune: float = 1e-10,
    tol: float = 1e-06,
    max_iter: int = 1000,
    nonnegative: bool = False,
    groups: ArrayLike | None = None,
    x0: ArrayLike | None = None,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Learn a Gaussian variance γ for each group by maximum evidence; return the posterior mean."""

def sl0(
    A: Any,
    y: Any,
    *,
    decrease: float = 0.9,
    steps: int = 3,
    sigma_min: float = 0.0,
    block_size: int = 1,
    tol: float = 1e-07,
    max_iter: int = 10000,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Seek the fewest nonzero groups subject to AX = Y, by a smooth count that grows ever sharper."""

def socp(
    A: Any,
    y: Any,
    *,
    lam: float | None = None,
    block_size: int = 1,
    tol: float = 1e-06,
    max_iter: int = 200,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Minimise ½‖y − Ax‖² + lam·Σ‖x_g‖₂; without lam, minimise Σ‖x_g‖₂ among the best fits."""

def sp(
    A: Any,
    y: Any,
    *,
    k: int,
    block_size: int = 1,
    tol: float = 1e-08,
    max_iter: int = 100,
    x0: ArrayLike | None = None,
    debias: bool = False,
    check_adjoint: bool = True,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Seek the k groups that fit Y best, by adding k candidates and dropping the weakest k."""

def sparsa(
    A: Any,
    y: Any,
    *,
    lam: float | None = None,
    block_size: int = 1,
    tol: float = 1e-06,
    max_iter: int = 10000,
    weights: ArrayLike | None = None,
    nonnegative: bool = False,
    groups: ArrayLike | None = None,
    x0: ArrayLike | None = None,
    debias: bool = False,
    check_adjoint: bool = True,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Minimise ½‖Y − AX‖² + lam·Σ‖x_g‖₂ by shrinkage steps of Barzilai–Borwein length."""

def spgl1(
    A: Any,
    y: Any,
    *,
    sigma: float = 0.0,
    block_size: int = 1,
    published: bool = False,
    tol: float = 1e-06,
    max_iter: int = 10000,
    hand_over: bool = True,
    weights: ArrayLike | None = None,
    nonnegative: bool = False,
    groups: ArrayLike | None = None,
    x0: ArrayLike | None = None,
    debias: bool = False,
    check_adjoint: bool = True,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Minimise Σ‖x_g‖₂ subject to ‖Y − AX‖ ≤ sigma: basis pursuit and its denoising form."""

def split_bregman(
    A: Any,
    y: Any,
    *,
    threshold: float = 0.3,
    block_size: int = 1,
    tol: float = 1e-07,
    max_iter: int = 10000,
    x0: ArrayLike | None = None,
    debias: bool = False,
    check_adjoint: bool = True,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Minimise Σ‖x_g‖₂ subject to AX = Y, by splitting X = D and Bregman updates of both."""

def srk(
    A: Any,
    y: Any,
    *,
    k: int | None = None,
    support_size: int | None = None,
    tol: float = 1e-08,
    max_iter: int | None = None,
    x0: ArrayLike | None = None,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Find a row-sparse solution of AX = Y by Kaczmarz steps that favour the estimated support."""

def stlsq(
    A: Any,
    y: Any,
    *,
    threshold: float | None = None,
    k: int | None = None,
    joint: bool = False,
    block_size: int = 1,
    max_iter: int = 200,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Fit Y by least squares, drop the small coefficients and fit again, until none is small."""

def stogradmp(
    A: Any,
    y: Any,
    *,
    k: int,
    batch_size: int | None = None,
    joint: bool = True,
    probabilities: Sequence[float] | Array | None = None,
    loss: Literal["least_squares", "logistic"] | Callable[..., object] = "least_squares",
    dictionary: ArrayLike | None = None,
    tol: float = 1e-08,
    max_iter: int = 100,
    x0: ArrayLike | None = None,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Minimise a loss Σ ℓ((AX)ᵢⱼ, Yᵢⱼ) over X with k nonzero rows, by matching batch gradients."""

def stoiht(
    A: Any,
    y: Any,
    *,
    k: int,
    batch_size: int | None = None,
    joint: bool = True,
    step: float | Literal["printed"] | None = None,
    probabilities: Sequence[float] | Array | None = None,
    loss: Literal["least_squares", "logistic"] | Callable[..., object] = "least_squares",
    dictionary: ArrayLike | None = None,
    tol: float = 1e-08,
    max_iter: int = 5000,
    x0: ArrayLike | None = None,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Minimise a loss Σ ℓ((AX)ᵢⱼ, Yᵢⱼ) over X with k nonzero rows, by thresholded batch gradients."""

def tmsbl(
    A: Any,
    y: Any,
    *,
    noise: float | None = None,
    block_size: int = 1,
    prune: float = 1e-10,
    tol: float = 1e-06,
    max_iter: int = 1000,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Learn a variance for each row, and the signals' covariance; return the posterior mean."""

def vamp(
    A: Any,
    y: Any,
    *,
    block_size: int = 1,
    noise: float | None = None,
    damping: float = 0.8,
    tol: float = 1e-06,
    max_iter: int = 1000,
    debias: bool = False,
    sweeps: float | None = None,
    seconds: float | None = None,
    count: Literal["cost", "work"] = "cost",
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
) -> Result:
    """Estimate the posterior mean of X under a Bernoulli–Gaussian prior that is learned as it goes."""
