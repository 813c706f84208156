"""Damaging a test image, and posing its recognition as a cross-and-bouquet problem."""

import math

import numpy as np

from sparsebench.core.matrix.stored import WithIdentity
from sparsebench.core.problem import Problem
from sparsebench.core.result import Array, Result
from sparsebench.readers.images import resize
from sparsebench.solving.classify import classify

# The occluding picture is random noise of this size, enlarged.
_TEXTURE = (6, 6)


def unit_columns(A: Array) -> Array:
    norms = np.linalg.norm(A, axis=0)
    return A / np.where(norms > 0, norms, 1)


def damage(rng: np.random.Generator, clean: Array, corruption: float, occlusion: float) -> Array:
    """Hide a fraction of the image behind a block, then replace a fraction of its pixels."""
    image, (height, width) = clean.copy(), clean.shape
    if area := round(occlusion * image.size):
        # As near to a square as fits.
        rows = min(max(round(math.sqrt(area)), math.ceil(area / width)), height)
        columns = min(round(area / rows), width)
        top, left = rng.integers(height - rows + 1), rng.integers(width - columns + 1)
        block = resize(rng.uniform(0, 255, _TEXTURE), (rows, columns))
        image[top : top + rows, left : left + columns] = block
    pixels = rng.choice(image.size, round(corruption * image.size), replace=False)
    image.flat[pixels] = rng.uniform(0, 255, len(pixels))
    return image


def cross_and_bouquet(
    A: Array,
    labels: Array,
    subject: int,
    clean: Array,
    damaged: Array,
    *,
    note: str,
    coefficients: Array | None = None,
) -> Problem:
    """The problem damaged = [A, I]·[x; e], for a `clean` image of `subject`.

    A synthetic image comes with its `coefficients`, and is drawn anew for each trial. Real
    subjects recur, so each is a `cluster` of trials.
    """
    operator, y, n = WithIdentity(A), damaged.ravel(), A.shape[1]

    def face(answer: Array) -> Array:
        return (A @ answer[:n].real).reshape(clean.shape)

    def score(result: Result) -> dict[str, float]:
        miss = np.linalg.norm(face(result.x) - clean)
        return {
            "recognised": classify(operator, y, result.x, labels) == subject,
            "face_error": float(miss / np.linalg.norm(clean)) if clean.any() else math.nan,
        } | ({"cluster": subject} if coefficients is None else {})

    def pictures(answer: Array | None) -> dict[str, Array]:
        if answer is None:
            return {"True face": clean, "True error": abs(damaged - clean), "Input": damaged}
        error = abs(answer[n:]).reshape(clean.shape)
        return {"Recovered face": face(answer), "Estimated error": error, "Input": damaged}

    truth = None if coefficients is None else np.concatenate([coefficients, y - clean.ravel()])
    return Problem(operator, y, truth, note=note, score=score, pictures=pictures)
