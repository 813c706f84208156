"""A synthetic bouquet: tightly clustered, highly coherent columns in classes."""

import numpy as np

from sparsebench.core.matrix.stored import check_dense_size
from sparsebench.core.options.validation import Count, Fraction, NonNegative
from sparsebench.core.problem import Problem
from sparsebench.problems._recognition import cross_and_bouquet, damage, unit_columns

# The mean and standard deviation, in grey levels, of the average ORL face.
_BRIGHTNESS, _CONTRAST = 113, 30


def bouquet(
    rng: np.random.Generator,
    *,
    subjects: Count = 249,
    train: Count = 7,
    corruption: Fraction = 0.0,
    occlusion: Fraction = 0.0,
    between: NonNegative = 30.0,
    within: NonNegative = 24.0,
    height: Count = 40,
    width: Count = 30,
) -> Problem:
    """A damaged mixture of one subject's training images, as [A, I]·[x; e].

    A training image is a pattern that all share, plus one of its subject, plus one of its own,
    each of independent Gaussian pixels, clipped to 0…255. The mixture's weights are uniform on the
    simplex, so x and e are known exactly.

    Args:
        train, corruption, occlusion: As for `faces`.
        between, within: The standard deviations, in grey levels, of a subject's pattern and of an
            image's own. The defaults are those of the ORL faces: columns then have a cosine of
            about 0.90 between subjects and 0.96 within one.

    Metrics: as for `faces`.
    """
    m, labels = height * width, np.repeat(np.arange(subjects), train)
    check_dense_size((m, len(labels)), float, "A")
    images = rng.normal(0, within, (m, len(labels)))
    images += rng.normal(0, between, (m, subjects)).repeat(train, axis=1)
    images += rng.normal(_BRIGHTNESS, _CONTRAST, (m, 1))
    images = images.clip(0, 255)

    subject, weights = int(rng.integers(subjects)), np.zeros(len(labels))
    weights[labels == subject] = rng.dirichlet(np.ones(train))
    clean = (images @ weights).reshape(height, width)
    return cross_and_bouquet(
        unit_columns(images),
        labels,
        subject,
        clean,
        damage(rng, clean, corruption, occlusion),
        note=f"A synthetic stand-in for faces: {subjects} subjects, A of {m}×{len(labels)}.",
        coefficients=weights * np.linalg.norm(images, axis=0),
    )
