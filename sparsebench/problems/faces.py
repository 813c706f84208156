"""Robust recognition of real faces."""

import numpy as np

from sparsebench.core.options.validation import Count, Fraction, InputPath
from sparsebench.core.problem import Problem
from sparsebench.problems._recognition import cross_and_bouquet, damage, unit_columns
from sparsebench.readers.gallery import AMBIENT, load_gallery


def faces(
    rng: np.random.Generator,
    *,
    trial: int = 0,
    seed: int = 0,
    path: InputPath | None = None,
    train: Count = 7,
    corruption: Fraction = 0.0,
    occlusion: Fraction = 0.0,
    height: Count | None = None,
    width: Count | None = None,
    exclude: str | list[str] | None = AMBIENT,
) -> Problem:
    """One damaged test image as [A, I]·[x; e], where A's unit columns are the training images.

    Successive trials take each test image of a random split once, then move to a new split.

    Args:
        path: A folder with a folder of images for each subject, or a file with `fea` and `gnd`.
            By default, the bundled ORL faces.
        train: Training images a subject. The others are test images.
        corruption: The fraction of pixels replaced by uniform values in 0…255.
        occlusion: The fraction of the image hidden behind one block.
        height, width: The size to work at: by default 40×30, or a file's own square size.
        exclude: Patterns of the names of files and subjects to leave out of a folder.

    Metrics: `recognised` (0 or 1) and `face_error` (of A·x, relative to the undamaged image).
    """
    gallery = load_gallery(path, height, width, exclude)
    gallery.require(train, test=1)
    number, place = divmod(trial, len(gallery.images) - train * len(gallery.names))
    training, tests = gallery.split(train, seed, number)
    clean = gallery.images[tests[place]]
    return cross_and_bouquet(
        unit_columns(gallery.columns(training)),
        gallery.subjects[training],
        gallery.subjects[tests[place]],
        clean,
        damage(rng, clean, corruption, occlusion),
        note=gallery.describe(train),
    )
