"""FISTA on a whole matrix of signals in NumPy, as peers for `solve_each`. Signals are rows."""

import numpy as np

from sparsebench.core.result import Array


def relative_gaps(Y: Array, X: Array, R: Array, G: Array, lams: Array | float) -> Array:
    """The duality gap of each Lasso over its objective, given R = Y − XAᵀ and G = RA."""
    squared_residuals = np.vecdot(R, R)
    primal = squared_residuals / 2 + lams * np.abs(X).sum(axis=1)
    scales = np.minimum(1, lams / np.abs(G).max(axis=1))
    return 1 - scales * (np.vecdot(Y, R) - scales * squared_residuals / 2) / primal


def same_iteration(A: Array, Y: Array, lam: float, tol: float) -> Array:
    """The steps of our `fista`: continuation, backtracking and restarts, for each row by itself.

    A signal leaves the matrix once it is solved.
    """
    answers, rows = np.zeros((len(Y), A.shape[1])), np.arange(len(Y))
    X, R, G = answers.copy(), Y, Y @ A
    X_ahead, R_ahead, G_ahead, t = X, R, G, np.ones(len(Y))
    steps, lams = np.vecdot(R, R) / np.vecdot(G, G), np.maximum(0.2 * np.abs(G).max(axis=1), lam)
    while len(rows):
        X_new, D, AD = np.empty_like(X), np.empty_like(X), np.empty_like(R)
        todo: Array | slice = slice(None)
        while len(steps[todo]):
            V = X_ahead[todo] + steps[todo, None] * G_ahead[todo]
            thresholds = (steps * lams)[todo, None]
            V -= np.minimum(np.maximum(V, -thresholds), thresholds)
            X_new[todo] = V
            V -= X_ahead[todo]
            D[todo], AD[todo] = V, V @ A.T
            lengths, curvatures = np.vecdot(D, D), np.vecdot(AD, AD)
            todo = np.flatnonzero(steps * curvatures > lengths)
            steps[todo] *= 0.6
        R_new = R_ahead - AD
        G_new = R_new @ A
        ended = relative_gaps(Y, X_new, R_new, G_new, lams) <= np.where(lams > lam, 0.03, tol)
        moves = X_new - X, R_new - R, G_new - G
        t[ended | (np.vecdot(D, moves[0]) < 0)] = 1
        t_new = (1 + np.sqrt(1 + 4 * t * t)) / 2
        for move, new in zip(moves, (X_new, R_new, G_new), strict=True):
            move *= ((t - 1) / t_new)[:, None]
            move += new
        (X_ahead, R_ahead, G_ahead), X, R, G = moves, X_new, R_new, G_new
        t = np.where(ended, 1, t_new)
        steps[~ended & (1.05 * steps * curvatures < lengths)] *= 1.05
        solved, lams = ended & (lams == lam), np.where(ended, np.maximum(0.2 * lams, lam), lams)
        if solved.any():
            answers[rows[solved]], kept = X[solved], ~solved
            X, R, G, X_ahead, R_ahead = X[kept], R[kept], G[kept], X_ahead[kept], R_ahead[kept]
            G_ahead, Y, rows = G_ahead[kept], Y[kept], rows[kept]
            t, steps, lams = t[kept], steps[kept], lams[kept]
    return answers


def fixed_step(A: Array, Y: Array, lam: float, step: float, iterations: int) -> Array:
    """Beck and Teboulle's iteration, with no stopping test."""
    X = X_ahead = np.zeros((len(Y), A.shape[1]))
    t = 1.0
    for _ in range(iterations):
        V = (step * (Y - X_ahead @ A.T)) @ A
        V += X_ahead
        V -= V.clip(-step * lam, step * lam)
        t_new = (1 + (1 + 4 * t * t) ** 0.5) / 2
        X_ahead, X, t = V + (t - 1) / t_new * (V - X), V, t_new
    return X
