"""MUSIC, with subspace augmentation when the rank of the signals is short."""

import numpy as np

from sparsebench.core.groups import group_norms, norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, Sparsity
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.least_squares import least_squares

# What is left of a unit vector, or a singular value over the largest, is rounding below this.
_NEGLIGIBLE = 1e-10


@solver(mmv=True, complex=True, noise=True, greedy=True)
def music(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    k: Sparsity,
    rank: Count | None = None,
    peaks: bool = False,
) -> Answer:
    """Choose the k columns that lie closest to the signal subspace, and fit Y with them.

    MUSIC (Schmidt, IEEE Trans. Antennas Propag. 34, 1986) takes the r leading left singular
    vectors of Y as the span of the k active columns. Without noise, and with r = k, it recovers up
    to k = m − 1 rows. If r < k, it is SA-MUSIC (Lee, Bresler and Junge, arXiv 1004.3071): a pursuit
    of the subspace first chooses k − r columns, which complete it. With one signal that is `lsmp`.
    It costs an SVD of Y, m·r for each round of choices, and 2·m for each column chosen. An
    iteration is one rank tried; `info["rank"]` is the one kept.

    Two departures. Angles are measured after the columns already chosen are projected out, so
    that their near copies are not chosen too. And the rank needs no threshold: see `rank`.

    Args:
        rank: The dimension r of the signal subspace, at most k. By default it tries the largest
            that Y allows and the one at the widest gap between singular values, and keeps the
            better fit.
        peaks: The columns are an ordered grid, as of angles: prefer the local maxima of the MUSIC
            spectrum to their neighbours.
    """
    (m, n), L = A.shape, Y.shape[1]
    matrix, norms = A.dense(), A.column_norms()
    scales = np.divide(1, norms, out=np.zeros(n), where=norms > 0)
    run.spend_passes(2 * m)
    _pay_for_svd(Y, run)
    U, values, _ = np.linalg.svd(Y, full_matrices=False)
    # A subspace that is the whole space would hold every column.
    max_rank = min(k, max(m - 1, 1), int(np.count_nonzero(values > _NEGLIGIBLE * values[0])))
    gaps = values[:-1][:max_rank] / np.maximum(values[1:][:max_rank], _NEGLIGIBLE * values[0])
    ranks = (
        {min(rank, max_rank)}
        if rank
        else {max_rank, int(gaps.argmax()) + 1 if len(gaps) else max_rank}
    )

    X, R = np.zeros((n, L), A.dtype), Y
    for r in sorted(ranks, reverse=True):
        support = _support(matrix * scales, U[:, :r], k, peaks, run)
        columns = matrix[:, support] * scales[support]
        Z = least_squares(columns, Y, run)
        run.spend_multiplies(columns.size * L)
        if norm(residual := Y - columns @ Z) < norm(R):
            X, R, run.info["rank"] = np.zeros_like(X), residual, r
            X[support] = scales[support, None] * Z
        run.report(X)
        if norm(R) <= _NEGLIGIBLE * norm(Y):
            break
    return run.converged(X, R)


def _pay_for_svd(M: Array, run: Run) -> None:
    short, long = sorted(M.shape)
    run.spend_multiplies(3 * long * short**2 + 10 * short**3)


def _support(columns: Array, subspace: Array, k: int, peaks: bool, run: Run) -> list[int]:
    """Up to k of these unit columns. Each choice is projected out of them and of the subspace."""
    support: list[int] = []
    while len(support) < k:
        _pay_for_svd(subspace, run)
        basis, values, _ = np.linalg.svd(subspace, full_matrices=False)
        basis = basis[:, values > _NEGLIGIBLE]
        lengths = group_norms(columns.T)
        usable = lengths > _NEGLIGIBLE
        if not basis.size or not usable.any():
            break
        run.spend_multiplies(columns.size * basis.shape[1])
        run.spend_passes(len(columns))
        spectrum = group_norms(columns.T @ basis.conj()) / np.where(usable, lengths, np.inf)
        completing = len(support) + basis.shape[1] < k
        if peaks and not completing:
            padded = np.pad(spectrum, 1)
            spectrum += (spectrum > padded[:-2]) & (spectrum >= padded[2:])
        wanted = len(support) + 1 if completing else k
        for j in np.argsort(-spectrum, kind="stable"):
            if len(support) == wanted:
                break
            if (length := norm(columns[:, j])) > _NEGLIGIBLE:
                support.append(int(j))
                run.spend_multiplies(2 * (columns.size + subspace.size))
                direction = columns[:, [j]] / length
                columns -= direction * (direction.conj().T @ columns)
                subspace = subspace - direction * (direction.conj().T @ subspace)
    return support
