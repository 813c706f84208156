"""Massive random access: which of many users sent their pilots."""

from typing import Any

import numpy as np

from sparsebench.core.groups import group_norms
from sparsebench.core.matrix.stored import check_dense_size
from sparsebench.core.options.validation import Count
from sparsebench.core.problem import Problem
from sparsebench.core.result import Result
from sparsebench.problems._draws import add_noise, normal, sparse_rows
from sparsebench.problems._ensemble import FixedMatrix, matrix_stream

# A user is declared active above a threshold on its estimated power, whose true value is 1.
THRESHOLDS = np.geomspace(1e-6, 3, 80)


def activity_detection(
    rng: np.random.Generator,
    *,
    m: Count = 24,
    n: Count = 200,
    k: Count = 30,
    L: Count = 32,
    snr: float = 0.0,
    fixed_matrix: FixedMatrix = False,
    point_entropy: int = 0,
) -> Problem:
    """k of n users send complex Gaussian pilots of length m to L antennas, with Rayleigh fading.

    Args:
        snr: One user's power over the noise's, for one symbol at one antenna, in decibels.

    Metrics: `missed` and `false_alarms` are the fractions of active and silent users that are
    judged wrongly, at each of 80 thresholds on the mean square of their rows of the answer.
    `detection_error` is the fraction of active users that are not among the k strongest rows. The
    facts are those of `gaussian`.
    """
    check_dense_size((max(m, L), n), complex, "A or X")
    if k >= n:
        raise ValueError(f"k must be below n={n}, so that some users are silent, not {k}")
    stream = matrix_stream(rng, fixed_matrix=fixed_matrix, point_entropy=point_entropy)
    A = normal(stream, (m, n), complex=True)
    X, active = sparse_rows(rng, n, L, k, complex=True)
    Y, sizes = add_noise(rng, A @ X, 10 ** (-snr / 20))

    def score(result: Result) -> dict[str, Any]:
        powers = group_norms(result.x) ** 2 / L
        declared = powers[:, None] > THRESHOLDS
        # A tie with the strongest row that is left out, as between zeros, is no detection.
        runner_up = np.sort(powers)[-k - 1]
        return {
            "missed": 1 - declared[active].mean(axis=0),
            "false_alarms": np.delete(declared, active, axis=0).mean(axis=0),
            "detection_error": np.mean(powers[active] <= runner_up),
        }

    return Problem(A, Y, X, noisy=True, facts={"support": active.tolist(), **sizes}, score=score)
