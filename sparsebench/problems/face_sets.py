"""Recognition from a set of images of one person, as a joint sparse problem."""

from functools import lru_cache

import numpy as np

from sparsebench.core.options.validation import Count, InputPath
from sparsebench.core.problem import Problem
from sparsebench.core.result import Array, Result
from sparsebench.problems._recognition import unit_columns
from sparsebench.readers.gallery import AMBIENT, Gallery, load_gallery
from sparsebench.solving.classify import classify


@lru_cache(maxsize=16)
def _eigenfaces(gallery: Gallery, train: int, seed: int, number: int) -> tuple[Array, Array]:
    """The mean of a split's training images, and their principal directions as rows."""
    samples = gallery.columns(gallery.split(train, seed, number)[0])
    mean = samples.mean(axis=1, keepdims=True)
    directions, sizes, _ = np.linalg.svd(samples - mean, full_matrices=False)
    return mean, directions.T[sizes > 1e-10 * sizes[0]]


def face_sets(
    rng: np.random.Generator,
    *,
    trial: int = 0,
    seed: int = 0,
    path: InputPath | None = None,
    train: Count = 5,
    L: Count = 4,
    eigenfaces: Count = 40,
    height: Count | None = None,
    width: Count | None = None,
    exclude: str | list[str] | None = AMBIENT,
) -> Problem:
    """L test images of one subject as A·X, where A's unit columns are the training images.

    Every image is centred and projected on the leading eigenfaces of the training images.
    Successive trials take each subject of a random split once, then move to a new split.

    Args:
        path, train, height, width, exclude: As for `faces`.
        eigenfaces: The number of features, and so of rows of A.

    Facts: `k` (= `train`, the rows of X that belong to the subject). Metrics: `recognised`, and
    `cluster`, which names the subject, since trials that share one are not independent.
    """
    gallery = load_gallery(path, height, width, exclude)
    gallery.require(train, test=L)
    number, place = divmod(trial, len(gallery.names))
    training, tests = gallery.split(train, seed, number)
    mean, directions = _eigenfaces(gallery, train, seed, number)
    if eigenfaces > len(directions):
        raise ValueError(
            f"eigenfaces must be at most {len(directions)}, the rank of the centred training "
            f"images, not {eigenfaces}"
        )
    labels, owners = gallery.subjects[training], gallery.subjects[tests]
    # In order of first appearance, so that a short run is a random sample of the subjects.
    subject = list(dict.fromkeys(owners))[place]
    A = unit_columns(directions[:eigenfaces] @ (gallery.columns(training) - mean))
    Y = directions[:eigenfaces] @ (gallery.columns(tests[owners == subject][:L]) - mean)

    def score(result: Result) -> dict[str, float]:
        return {"recognised": classify(A, Y, result.x, labels) == subject, "cluster": subject}

    return Problem(A, Y, facts={"k": train}, note=gallery.describe(train), score=score)
