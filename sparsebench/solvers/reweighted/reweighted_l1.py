"""Reweighted ℓ1 minimisation."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sparsebench.core.groups import norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, Natural, NonNegative, Positive
from sparsebench.core.penalty import Penalty
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.solvers.l1.dalm import dalm
from sparsebench.solvers.l1.fista import fista
from sparsebench.solvers.l1.spgl1 import spgl1

# The `tol` of the rounds whose answers only set weights.
_ROUGH = 1e-3
# The least default epsilon, as a fraction of the largest group.
_MIN_EPSILON = 1e-3


def _check(shape: tuple[int, int, int], options: Mapping[str, Any]) -> None:
    if options["lam"] and options["sigma"]:
        raise ValueError("lam and sigma both say how closely to fit y; give one of them")


@solver(
    mmv=True,
    complex=True,
    matrix_free=True,
    noise=True,
    takes=("nonnegative", "groups", "x0"),
    check=_check,
)
def reweighted_l1(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    sigma: NonNegative = 0.0,
    lam: NonNegative | None = None,
    block_size: Count = 1,
    rounds: Natural = 4,
    epsilon: Positive | None = None,
    tol: NonNegative = 1e-6,
    max_iter: Count = 20_000,
) -> Answer:
    """Minimise Σ w_g·‖x_g‖₂ subject to ‖Y − AX‖ ≤ sigma, with w_g = ε/(‖x_g‖₂ + ε) from the last X.

    The method of Candès, Wakin and Boyd (J. Fourier Anal. Appl. 14, 2008), which descends on
    Σ log(‖x_g‖₂ + ε). The first solve is plain basis pursuit. Each solve starts from the last
    answer. It is a run of `dalm`, or of `fista` if A is sparse or an operator, and the iterations
    and their cost are that solver's. `info["weights"]` has the last weights, to which the exit
    check holds the answer.

    One departure, for speed: answers that only set the next weights are found to a `tol` of 1e-3,
    and the rounds end early once such an answer stays put.

    Args:
        sigma: The residual norm allowed. Above 0, the solves are runs of `spgl1`.
        lam: Solve weighted Lassos with `fista` instead. A group at zero has the weight 1.
        rounds: How many times to renew the weights. With 0 it is basis pursuit or the Lasso.
        epsilon: In the units of X; it should be a little below the nonzeros that matter. By
            default it is the norm of the group of rank m/(4·log(n/m)), the paper's adaptive rule,
            and at least a thousandth of the largest.
        tol: That of the last solve.
        max_iter: A limit on the iterations of all the solves together.
        x0: Take the first weights from this answer, in place of a plain solve.
    """
    (m, n), plain = A.shape, run.penalty
    goal: dict[str, float | None]
    if sigma:
        inner, goal = spgl1.method, {"sigma": sigma}
    else:
        inner, goal = dalm.method if A.is_dense and not lam else fista.method, {"lam": lam}
    # The exit check is that of the last weighted problem.
    run.goal, run.iteration_work = inner.traits.solves, inner.traits.passes * Y.shape[1]

    def solve(accuracy: float) -> Answer:
        run.info.pop("infeasible", None)
        run.residual = run.correlation = None
        return inner.body(A, Y, run, **goal, block_size=block_size, tol=accuracy, max_iter=max_iter)

    previous = None
    for number in range(rounds):
        if number or run.start is None:
            X, status = solve(max(tol, _ROUGH))
            if status == "max_iter":
                return X, status
            run.start = X
        X, sizes = run.start, plain.norms(run.start)
        if not sizes.any():
            continue
        rank = len(sizes) * m / n / (4 * max(math.log(n / m), 0.5))
        typical = np.sort(sizes)[-min(math.ceil(rank), len(sizes))]
        offset = epsilon or max(typical, _MIN_EPSILON * sizes.max())
        run.info["weights"] = weights = offset / (sizes + offset)
        run.penalty = Penalty(block_size, plain.owners, weights, plain.nonnegative)
        if previous is not None and norm(X - previous) <= _ROUGH * norm(X):
            break
        previous = X.copy()
    return solve(tol)
