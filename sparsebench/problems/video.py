"""Compressed video frames that share a few atoms of a learned dictionary."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from sparsebench.core.groups import group_norms, norm
from sparsebench.core.matrix.stored import check_dense_size
from sparsebench.core.options.validation import Count, InputPath, Natural
from sparsebench.core.problem import Problem
from sparsebench.core.result import Array, Result
from sparsebench.linalg.selection import largest
from sparsebench.problems._ksvd import ksvd
from sparsebench.readers.arrays import split_location
from sparsebench.readers.clips import BUNDLED, TimeAxis, read_clip
from sparsebench.readers.images import Patterns, as_patterns, stamp

_MOSAIC_COLUMNS = 6


@dataclass(frozen=True)
class _Model:
    """A clip as count×height×width, its atoms as columns, and a code for each frame."""

    clip: Array
    atoms: Array
    codes: Array


@lru_cache(maxsize=2)
def _learn(
    location: str,
    stamp: object,
    pixels: int,
    time_axis: TimeAxis,
    exclude: Patterns,
    atoms: int,
    sparsity: int,
    seed: int,
) -> _Model:
    clip = read_clip(location, pixels, time_axis, exclude)
    if not clip.any():
        raise ValueError(f"every frame of {location} is zero")
    samples = clip.reshape(len(clip), -1).T
    check_dense_size((max(len(samples), atoms), atoms), float, "the dictionary")
    return _Model(clip, *ksvd(samples, atoms, sparsity, np.random.default_rng(seed)))


def video(
    rng: np.random.Generator,
    *,
    seed: Natural = 0,
    path: InputPath | None = None,
    time_axis: TimeAxis = 0,
    exclude: str | list[str] | None = None,
    pixels: Count = 2400,
    atoms: Count = 50,
    atoms_per_frame: Count = 3,
    m: Count = 60,
    L: Count = 11,
    k: Count = 10,
    measured: Literal["model", "frames"] = "model",
) -> Problem:
    """Recover L evenly spaced frames of a clip from m Gaussian measurements of each.

    K-SVD learns a dictionary Ψ from the whole clip, once for each seed. The truth Θ is the
    least-squares fit of the L frames on the k atoms that their codes use most. Each trial draws a
    new Φ, and A = ΦΨ.

    Args:
        path: A folder of images, an animation or an array file; by default the bundled clip.
        time_axis: The axis of an array file that counts the frames: "first", or "last" (-1).
            With 0 it is the first, but a MATLAB file that may have time last is refused.
        exclude: Patterns of the file names to leave out of a folder.
        pixels: Larger frames are shrunk to this many pixels.
        atoms, atoms_per_frame: The size of Ψ, and the sparsity that K-SVD codes with.
        measured: Y = ΦΨΘ for "model", which is exactly joint sparse; Y = Φ·frames for "frames".

    Metrics: `frame_error`, of ΨΘ̂ against the frames, and `model_error`, the same for the true Θ;
    `cluster` names the clip, since trials that share one are not independent.
    Facts: `support`, and `noise` and `noise_norm` for Y − AΘ.
    """
    for name, value in (("k", k), ("atoms_per_frame", atoms_per_frame)):
        if value > atoms:
            raise ValueError(f"{name} must be at most atoms={atoms}, not {value}")
    location = str(BUNDLED) if path is None else path
    place = split_location(location)[0]
    model = _learn(
        location,
        stamp(place, 2),
        pixels,
        time_axis,
        as_patterns(exclude),
        atoms,
        atoms_per_frame,
        seed,
    )
    (count, height, width), dictionary = model.clip.shape, model.atoms
    if count < L:
        raise ValueError(f"L must be at most {count}, the number of frames in {place}, not {L}")
    check_dense_size((m, max(height * width, atoms)), float, "the sensing matrix")

    chosen = np.linspace(0, count - 1, L).round().astype(int)
    frames = model.clip[chosen].reshape(L, -1).T
    if not frames.any():
        raise ValueError(f"the {L} chosen frames of {place} are zero; choose another L")
    usage = group_norms(model.codes[:, chosen])
    support = largest(usage, k)
    X = np.zeros((atoms, L))
    X[support] = np.linalg.lstsq(dictionary[:, support], frames)[0]
    sensing = rng.standard_normal((m, height * width))
    A = sensing @ dictionary
    Y = A @ X if measured == "model" else sensing @ frames
    misfit = norm(Y - A @ X)

    def error(X: Array) -> float:
        return norm(dictionary @ X - frames) / norm(frames)

    def score(result: Result) -> dict[str, float]:
        return {"frame_error": error(result.x), "model_error": error(X), "cluster": 0}

    def as_frames(columns: Array) -> Array:
        return columns.T.reshape(-1, height, width)

    def pictures(x: Array | None) -> dict[str, Array]:
        shown = as_frames(frames if x is None else dictionary @ x)
        low, high = model.clip.min(), model.clip.max()
        places = {"First frame": 0, "Middle frame": L // 2, "Next to last": max(L - 2, 0)}
        places["Last frame"] = L - 1
        made = {title: shown[place].clip(low, high) for title, place in places.items()}
        if x is not None:
            misses = as_frames(dictionary @ x - frames)
            return made | {"Error": np.sqrt(np.mean(abs(misses) ** 2, axis=0))}
        leading = as_frames(dictionary[:, np.argsort(-usage)])
        used = np.sign(abs(model.codes[:, chosen].T))
        return made | {
            "Dictionary": _mosaic(as_frames(dictionary)),
            "Support": np.pad(used.repeat(3, axis=0), 1, constant_values=0.5),
            "Leading atom": leading[0],
            "Second atom": leading[min(1, atoms - 1)],
        }

    origin = "OpenCV's tree clip as a stand-in for the paper's" if path is None else place.name
    return Problem(
        A,
        Y,
        X,
        noisy=measured == "frames",
        facts={"support": support.tolist(), "noise": misfit / Y.size**0.5, "noise_norm": misfit},
        note=f"Video: {origin}, {count} frames of {height}×{width} pixels.",
        score=score,
        pictures=pictures,
        export=lambda x: {"frames": as_frames(dictionary @ x)},
    )


def _mosaic(images: Array) -> Array:
    """The images in rows, each on its own grey scale, with white between and after them."""
    low, span = images.min(axis=(1, 2), keepdims=True), np.ptp(images, axis=(1, 2), keepdims=True)
    margins = ((0, -len(images) % _MOSAIC_COLUMNS), (0, 2), (0, 2))
    tiles = np.pad((images - low) / np.where(span, span, 1), margins, constant_values=1)
    return np.vstack(
        [np.hstack(row) for row in tiles.reshape(-1, _MOSAIC_COLUMNS, *tiles.shape[1:])]
    )
