"""Sparse Bayesian learning, for one or many vectors."""

from sparsebench.core.groups import norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.solvers.bayesian._evidence import maximise_evidence
from sparsebench.solvers.bayesian._model import PRUNE, Model, Update

# A group of variance 0 could never leave zero, so a start gives each this fraction of ‖y‖².
_SEED = 1e-9


@solver(mmv=True, complex=True, noise=True, takes=("nonnegative", "groups", "x0"), passes=5)
def sbl(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    noise: NonNegative | None = None,
    block_size: Count = 1,
    update: Update = "em",
    prune: NonNegative = PRUNE,
    tol: NonNegative = 1e-6,
    max_iter: Count = 1000,
) -> Answer:
    """Learn a Gaussian variance γ for each group by maximum evidence; return the posterior mean.

    SBL and M-SBL (Wipf and Rao, IEEE Trans. Signal Process. 52, 2004, and 55, 2007). An iteration
    takes the posterior mean μ and covariance Σ, and sets γ_g to the mean of |μ|² + diag Σ over the
    group. It needs neither k nor lam, and ignores the scale of A's columns. An iteration costs a
    Gram matrix of the remaining columns, its inverse factor, and a product of the two.

    Two departures apply once the evidence levels off. MacKay's update finishes the solve, since it
    reaches the same fixed points sooner. And if the noise is learned, the groups that only fit
    noise are dropped, by backward elimination under a prior on their number; this is charged, but
    counts as no iteration. Without it, the noise would collapse to zero whenever m < n.

    Args:
        noise: The standard deviation of the noise; given it, the evidence alone decides which
            groups stay. By default it is learned, and `info["noise"]` is the last value.
        update: "mackay" uses MacKay's update from the start. It takes about half the iterations
            of EM, and recovers far fewer nonzeros.
        prune: A group leaves for good once γ, for unit columns, is below this fraction of Y's mean
            square.
        nonnegative: Keep x ≥ 0, by a heuristic: only the positive part of μ counts towards γ.
        tol: Stop when X changes by at most tol·‖X‖.
        x0: Take the first γ from this answer. The update is then MacKay's, since EM is slow to
            revive a group.
    """
    model = Model(A, Y, run, noise, prune)
    if (start := run.start) is not None and start.any():
        gammas = model.squared_norms * run.penalty.norms(start) ** 2 / (Y.shape[1] * model.sizes)
        model.gammas = gammas + _SEED * len(Y) * model.power * (model.squared_norms > 0)
        if noise is None:
            model.variance = norm(Y - A @ start) ** 2 / Y.size
        update = "mackay"
    return maximise_evidence(A, model, update, tol, max_iter)
