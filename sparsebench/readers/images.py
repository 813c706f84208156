"""Reading folders of images as grey arrays."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageOps, ImageSequence, UnidentifiedImageError

from sparsebench.core.matrix.stored import check_dense_size
from sparsebench.core.result import Array
from sparsebench.readers.notices import decided, reading, size_text, some_of

Shape = tuple[int, int]
# Names with wildcards, matched against the end of a path.
Patterns = tuple[str, ...]

_FORMATS = ("BMP", "GIF", "JPEG", "PNG", "PPM", "TIFF", "WEBP")
_SUFFIXES = {
    *(".bmp", ".gif", ".jpeg", ".jpg", ".png", ".tif", ".tiff", ".webp"),
    *(".pbm", ".pgm", ".pnm", ".ppm"),
}


def _natural_key(path: Path) -> tuple[list[Any], str]:
    parts = re.split(r"(\d+)", path.name.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], path.name


def entries(folder: Path) -> list[Path]:
    """What a folder holds, with 2 before 10."""
    try:
        return sorted(folder.iterdir(), key=_natural_key)
    except OSError as error:
        raise ValueError(f"cannot read the folder {folder}: {error.strerror}") from None


def stamp(path: Path, depth: int) -> tuple[object, ...]:
    """Changes with any edit, and is cheap enough to take for every trial."""
    if path.is_dir():
        return (path.name, *(stamp(entry, depth - 1) for entry in entries(path) if depth))
    status = path.stat() if path.exists() else path.lstat()
    return path.name, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def as_patterns(exclude: str | Sequence[str] | None) -> Patterns:
    return tuple(filter(None, [exclude] if isinstance(exclude, str) else exclude or ()))


def is_image(path: Path) -> bool:
    # macOS leaves a hidden "._NAME.png" beside each file, and it is no image.
    return not path.name.startswith(".") and path.suffix.lower() in _SUFFIXES and not path.is_dir()


def image_files(folder: Path, exclude: Patterns = ()) -> tuple[list[Path], list[Path]]:
    """A folder's images, by their extensions, and its other entries."""
    images: list[Path] = []
    others: list[Path] = []
    for path in entries(folder):
        wanted = is_image(path) and not any(map(path.match, exclude))
        (images if wanted else others).append(path)
    if not images:
        raise ValueError(f"the folder {folder} holds no images ({', '.join(sorted(_SUFFIXES))})")
    return images, others


def resize(grey: Array, shape: Shape) -> Array:
    """Antialiased bicubic resampling to (height, width), within 0…255."""
    if grey.shape == shape:
        return grey.astype(float)
    image = Image.fromarray(np.ascontiguousarray(grey, np.float32))
    return np.asarray(image.resize(shape[::-1], Image.Resampling.BICUBIC), float).clip(0, 255)


def _grey(image: Image.Image) -> Array:
    # Pillow's own conversion clips deep images at 255 instead of scaling them.
    if not image.mode.startswith(("I", "F")):
        return np.asarray(image.convert("RGBA").convert("L"), float)
    white = 1 if image.mode == "F" else 65535
    values = np.asarray(image, float)
    if not 0 <= values.min() <= values.max() <= white:
        raise ValueError(f"its values must lie between 0 and {white}")
    return values * 255 / white


@contextmanager
def _opened(path: Path) -> Iterator[Image.Image]:
    try:
        with Image.open(path, formats=_FORMATS) as image:
            yield image
    except UnidentifiedImageError:
        raise ValueError(f"cannot read the image {path}: it is damaged or no image") from None
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise ValueError(f"cannot read the image {path}: {error}") from None


def read_image(path: Path) -> Array:
    """One image, upright, as grey values in 0…255."""
    with _opened(path) as image:
        if getattr(image, "is_animated", False):
            decided("took the first page of each file that has several")
        return _grey(ImageOps.exif_transpose(image) or image)


def read_pages(path: Path, reduced: Callable[[Shape], Shape]) -> Array:
    """The frames of an animation, or the pages of a TIFF stack, as count×height×width."""
    with _opened(path) as image:
        shape = reduced((image.height, image.width))
        check_dense_size((getattr(image, "n_frames", 1), *shape), float, "its frames")
        return np.array([resize(_grey(page), shape) for page in ImageSequence.Iterator(image)])


def stack_images(root: Path, files: Sequence[Path], shape: Shape) -> Array:
    """These images as a count×height×width array. Those of an unusual size are named."""
    check_dense_size((len(files), *shape), float, "the images")
    images, sizes = np.empty((len(files), *shape)), {}
    for image, path in zip(images, files, strict=True):
        grey = read_image(path)
        image[:], sizes[path] = resize(grey, shape), grey.shape
    usual, count = Counter(sizes.values()).most_common(1)[0]
    odd = [f"{p.relative_to(root)} ({size_text(s)})" for p, s in sizes.items() if s != usual]
    if odd and count > len(odd):
        decided(
            f"kept {some_of(odd)}, though most images are {size_text(usual)} "
            "(problem.exclude=PATTERN leaves images out)"
        )
    elif odd or usual != shape:
        decided("resized images")
    return images


def read_images(folder: Path, shape: Shape | None = None, exclude: Patterns = ()) -> Array:
    """A folder's images in natural order, as count×height×width grey values in 0…255.

    They are resized to `shape`, by default that of the first.
    """
    with reading(folder) as announce:
        files, skipped = image_files(folder, exclude)
        report_skipped(folder, skipped)
        images = stack_images(folder, files, shape or read_image(files[0]).shape)
        announce(images.shape)
    return images


def report_skipped(folder: Path, skipped: Sequence[Path]) -> None:
    if skipped:
        # Images first: that they were left out matters most.
        ordered = sorted(skipped, key=lambda path: not is_image(path))
        decided(f"skipped {some_of([path.relative_to(folder) for path in ordered])}")
