"""An image that is sparse in wavelets, from some of its Fourier coefficients."""

from functools import cache
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pywt
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from sparsebench.core.matrix.stored import check_dense_size
from sparsebench.core.options.validation import Count, InputPath, NonNegative, Range
from sparsebench.core.problem import Problem
from sparsebench.core.result import Array, Result
from sparsebench.core.total_variation import TotalVariation
from sparsebench.data import FOLDER
from sparsebench.problems._draws import add_noise
from sparsebench.problems._kspace import CoilSamples, coil_maps
from sparsebench.readers.images import read_image, resize
from sparsebench.util.messages import unknown

_LEVELS = 4
_ELLIPSES = 14


def imaging_fourier(
    rng: np.random.Generator,
    *,
    image: InputPath | None = None,
    size: Annotated[int, Range(16)] = 256,
    sampling: Annotated[float, Range(0, 1, open_low=True)] = 0.25,
    wavelet: str = "db4",
    noise: NonNegative = 0.005,
    scene: Literal["phantom", "camera"] = "phantom",
    coils: Count = 1,
) -> Problem:
    """A size×size image from variable-density Fourier samples; x is its wavelet coefficients.

    A is a fast operator. With one coil it is real, with orthonormal rows: a real image's
    coefficients at ω and −ω are conjugates, so they are sampled together, and y holds the two real
    numbers Re ∓ Im. With several coils, A and y are complex.

    Args:
        image: Your own picture, which is made grey and resized. Grey values run from 0 to 1.
        sampling: The fraction of the Fourier plane that is measured, mostly at low frequencies.
        wavelet: An orthogonal wavelet of PyWavelets.
        noise: The standard deviation of Gaussian noise on y.
        scene: What is imaged without an `image`: a phantom of shaded ellipses, which each trial
            draws anew, or the photograph of `data/camera.md`.
        coils: The number of receive coils. Each samples the image times its own sensitivity map.

    Metrics: `psnr` in decibels, and `zero_filled_psnr`, that of the plain inverse transform.
    Facts: `noise`, `noise_norm`, and `total_variation`, the image's total variation as an
    `analysis` operator on x.
    """
    check_dense_size((coils, size, size), complex, "the image's spectrum")
    if size % 2**_LEVELS:
        raise ValueError(f"size must be a multiple of {2**_LEVELS}, for the wavelets, not {size}")
    basis = _Wavelets(wavelet, size)
    if image is None and scene == "phantom":
        truth, notes = _phantom(rng, size), ["The images are generated phantoms, not scans."]
    elif image is None:
        with np.load(FOLDER / "camera.npz") as file:
            truth = resize(file["image"], (size, size)) / 255
        notes = ["The photograph is by Lav Varshney (CC0)."]
    else:
        truth, notes = resize(read_image(Path(image)), (size, size)) / 255, []
    mask = _mask(rng, size, sampling)
    sampler = _real_samples(mask) if coils == 1 else CoilSamples(coil_maps(coils, size), mask)
    notes += ["The coil maps are simulated."] * (coils > 1)
    y, facts = add_noise(rng, sampler @ truth.ravel(), noise)
    synthesis = LinearOperator(
        (size**2, size**2),
        basis.image,
        lambda v: basis.coefficients(v.reshape(size, size)),
        dtype=float,
    )

    @cache
    def zero_filled() -> Array:
        return sampler.rmatvec(y).reshape(size, size)

    def psnr(estimate: Array) -> float:
        return float(-10 * np.log10(max(float(np.mean(abs(estimate - truth) ** 2)), 1e-32)))

    def score(result: Result) -> dict[str, float]:
        return {"psnr": psnr(basis.image(result.x)), "zero_filled_psnr": psnr(zero_filled())}

    def pictures(x: Array | None) -> dict[str, Array]:
        if x is None:
            return {
                "Image": truth,
                "Samples": 1.0 * fft.fftshift(mask),
                "Zero-filled": zero_filled().real,
            }
        estimate = basis.image(x)
        return {"Image": estimate.real, "Error × 10": 10 * abs(estimate - truth)}

    return Problem(
        sampler @ synthesis,
        y,
        basis.coefficients(truth),
        noisy=noise > 0,
        facts={**facts, "total_variation": TotalVariation((size, size)) @ synthesis},
        note=" ".join(notes),
        score=score,
        pictures=pictures,
        export=lambda x: {"image": basis.image(x)},
    )


class _Wavelets:
    """The orthonormal wavelet transform of a square image, with its coefficients as a vector."""

    def __init__(self, name: str, size: int) -> None:
        # The discrete Meyer wavelet is orthogonal only roughly.
        known = [w for family in ("haar", "db", "sym", "coif") for w in pywt.wavelist(family)]
        if name not in known:
            raise ValueError(unknown("orthogonal wavelet", name, known))
        self._settings = {"wavelet": name, "mode": "periodization"}
        self._levels = min(_LEVELS, pywt.dwt_max_level(size, name))
        self._layout = pywt.ravel_coeffs(self._bands(np.zeros((size, size))))[1:]

    def _bands(self, image: Array) -> list[Array]:
        return pywt.wavedec2(image, level=self._levels, **self._settings)

    def coefficients(self, image: Array) -> Array:
        return pywt.ravel_coeffs(self._bands(image))[0]

    def image(self, x: Array) -> Array:
        bands = pywt.unravel_coeffs(np.array(x).ravel(), *self._layout, "wavedec2")
        return pywt.waverec2(bands, **self._settings)


def _hartley(image: Array) -> Array:
    """Re − Im of the orthonormal DFT. It is real, and its own inverse."""
    spectrum = fft.fft2(image, norm="ortho")
    return spectrum.real - spectrum.imag


def _real_samples(mask: Array) -> LinearOperator:
    def adjoint(y: Array) -> Array:
        spectrum = np.zeros(mask.shape)
        spectrum[mask] = y.ravel()
        return _hartley(spectrum)

    shape = int(mask.sum()), mask.size
    return LinearOperator(
        shape, lambda v: _hartley(v.reshape(mask.shape))[mask], adjoint, dtype=float
    )


def _mask(rng: np.random.Generator, size: int, sampling: float) -> Array:
    """Pairs ±ω, drawn without replacement with weights that fall as the cube of the frequency."""
    radius = np.hypot(*np.meshgrid(*[fft.fftfreq(size)] * 2))
    waits = rng.exponential(size=(size, size)) * radius**3
    opposite = -np.arange(size)
    waits = np.minimum(waits, waits[opposite][:, opposite])
    return waits <= np.quantile(waits, sampling)


def _phantom(rng: np.random.Generator, size: int) -> Array:
    """A bright shell round a shaded interior that holds random ellipses."""
    u, v = np.meshgrid(*[np.linspace(-1, 1, size)] * 2)

    def ellipse(centre: Array, axes: Array, angle: float) -> Array:
        turned = (u - centre[0] + 1j * (v - centre[1])) * np.exp(1j * angle)
        distance = (np.hypot(turned.real / axes[0], turned.imag / axes[1]) - 1) * axes.min()
        return np.clip(0.5 - distance * size / 2, 0, 1)  # an edge is about a pixel wide

    head = np.array([0.74, 0.92])
    inside = ellipse(np.zeros(2), head - 0.06, 0)
    tissue = 0.4 + 0.1 * np.sin(rng.uniform(1, 3) * u + rng.uniform(1, 3) * v)
    for extent in np.geomspace(0.35, 0.03, _ELLIPSES):
        shape = ellipse(
            rng.uniform(-0.6, 0.6, 2) * head, extent * rng.uniform(0.4, 1, 2), rng.uniform(0, np.pi)
        )
        tissue += shape * rng.choice([-1, 1]) * rng.uniform(0.1, 0.25)
    return 0.95 * (ellipse(np.zeros(2), head, 0) - inside) + inside * tissue.clip(0, 1)
