"""Cartesian MRI with several receive coils."""

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from sparsebench.core.result import Array

# The coils' distance from the centre, in half-widths of the image. They lie past its corners.
_RADIUS = 1.5


def coil_maps(coils: int, size: int) -> Array:
    """The fields of straight conductors in a ring, scaled to a root sum of squares of 1."""
    u, v = np.meshgrid(*[np.linspace(-1, 1, size)] * 2)
    conductors = _RADIUS * np.exp(2j * np.pi * np.arange(coils) / coils)
    maps = 1 / (u + 1j * v - conductors[:, None, None])
    return maps / np.linalg.norm(maps, axis=0)


class CoilSamples(LinearOperator):
    """From an image to each coil's orthonormal DFT of it, where `mask` is true."""

    def __init__(self, maps: Array, mask: Array) -> None:
        self._maps, self._conjugates, self._sampled = maps, maps.conj(), np.flatnonzero(mask)
        super().__init__(complex, (len(maps) * len(self._sampled), mask.size))

    def _matvec(self, x: Array) -> Array:
        # One coil at a time stays in the cache.
        images = (coil * x.reshape(coil.shape) for coil in self._maps)
        spectra = (fft.fft2(image, norm="ortho", overwrite_x=True) for image in images)
        return np.concatenate([spectrum.take(self._sampled) for spectrum in spectra])

    def _rmatvec(self, y: Array) -> Array:
        total = np.zeros(self._maps.shape[1:], complex)
        for coil, samples in zip(self._conjugates, y.reshape(len(self._maps), -1), strict=True):
            spectrum = np.zeros_like(total)
            spectrum.ravel()[self._sampled] = samples
            image = fft.ifft2(spectrum, norm="ortho", overwrite_x=True)
            total += np.multiply(image, coil, out=image)
        return total.ravel()
