"""Chambolle and Pock's primal-dual method, for a penalty on DX."""

import math

import numpy as np

from sparsebench.core.groups import inner, norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.solvers.analysis._problem import AnalysisProblem, check_goal, rebalanced, windows

_RELAXATION = 1.7


@solver(
    mmv=True,
    complex=True,
    matrix_free=True,
    noise=True,
    solves="lasso",
    takes=("analysis", "nonnegative", "x0"),
    passes=12,
    check=check_goal,
)
def primal_dual(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    lam: NonNegative | None = None,
    sigma: NonNegative = 0.0,
    tol: NonNegative = 1e-6,
    max_iter: Count = 50_000,
) -> Answer:
    """Minimise ½‖Y − AX‖² + lam·Σ‖(DX)_g‖₂, or that penalty within sigma of Y, by PDHG.

    Algorithm 1 of Chambolle and Pock (J. Math. Imaging Vis. 40, 2011), with θ = 1 and K = [A; D].
    The dual variables are Q for the fit and P for the penalty, with steps mu and rho. An iteration

    1. takes a step of length tau in X, and projects onto X ≥ 0 if that is asked;
    2. takes proximal steps in Q and P, from the extrapolated point 2·X_new − X;
    3. over-relaxes all three, as in Condat (J. Optim. Theory Appl. 158, 2013).

    It costs a sweep, and solves no linear system. The steps keep tau·(mu·‖A‖² + rho·‖D‖²) below 1.
    The two norms start as estimates from below, and rise whenever a move shows them to be larger.
    mu and rho follow the ratios of the dual moves to the primal move, at ever longer intervals.
    Unequal columns of a stored A, and unequal rows of D, get steps of their own.

    Args:
        lam: The weight of the penalty. Without it, the fit is a constraint.
        sigma: The residual norm allowed without `lam`.
        tol: Stop when feasibility, stationarity and the duality gap all hold to this relative
            error. They are tested every tenth iteration.
    """
    problem = AnalysisProblem(A, Y, run, lam, sigma, tol, equilibration=1)
    if answer := problem.zero_answer():
        return answer
    D, rows, columns = problem.D, problem.rows, problem.columns
    rho = 4 * problem.estimate_scales()
    gain_A, gain_D = problem.gain_A, problem.gain_D
    mu = rho * gain_D / gain_A
    X, R, DX, P = problem.start(rho)
    Q = R if lam and run.start is not None else np.zeros_like(Y)

    for end in windows(10):
        X0, Q0, P0 = X, Q, P
        while run.iterations < min(end, max_iter):
            problem.spend_products(2)
            tau = 0.95 / (mu * gain_A + rho * gain_D) / columns**2
            move = tau * (A.H @ Q - D.adjoint_times(P))
            if problem.nonnegative:
                move = np.maximum(move, -X)
            A_move, D_move = A @ move, D.times(move)
            if size := norm(columns * move) ** 2:
                gain_A = max(gain_A, inner(A_move, A_move) / size)
                gain_D = max(gain_D, norm(rows * D_move) ** 2 / size)

            Q_new = problem.fit_multiplier(Q + mu * (R - 2 * A_move), mu)
            P_new = D.project(P + rho * rows**2 * (DX + 2 * D_move), problem.radius)
            run.report(X_new := X + move)
            if answer := problem.verdict(X_new, R - A_move, Q_new, P_new):
                return answer

            X, R, DX = X + _RELAXATION * move, R - _RELAXATION * A_move, DX + _RELAXATION * D_move
            del move, D_move  # each `del` saves a few copies of a large image
            Q, P = Q + _RELAXATION * (Q_new - Q), P + _RELAXATION * (P_new - P)
            del P_new
        if end >= max_iter:
            break
        # A typical move is stretched by about half of an operator's norm.
        if primal_move := norm(columns * (X - X0)) / 2:
            mu = rebalanced(mu, norm(Q - Q0), math.sqrt(gain_A) * primal_move)
            rho = rebalanced(rho, norm((P - P0) / rows), math.sqrt(gain_D) * primal_move)
    return X_new, "max_iter"
