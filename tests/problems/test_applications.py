"""The generators of the applications, and their own metrics."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

from sparsebench import Result
from sparsebench.problems._kspace import coil_maps
from sparsebench.problems.activity_detection import activity_detection
from sparsebench.problems.block_correlated import block_correlated
from sparsebench.problems.conditioning import conditioning
from sparsebench.problems.deconvolution import deconvolution
from sparsebench.problems.doa import cramer_rao, doa, steering
from sparsebench.problems.imaging_fourier import imaging_fourier
from sparsebench.solvers import fista

RNG = np.random.default_rng


@pytest.mark.parametrize("shape", [{"m": 20, "n": 50}, {"m": 30, "n": 10, "complex": True}])
def test_the_condition_number_is_the_one_asked_for(shape):
    A = conditioning(RNG(0), k=2, condition=300, **shape).A
    assert np.linalg.cond(A) == pytest.approx(300)
    assert np.linalg.norm(A) ** 2 == pytest.approx(shape["n"])


def test_blocks_have_the_correlation_asked_for():
    p = block_correlated(RNG(0), m=1, n=15000, k=4000, block_size=3, correlation=0.8)
    blocks = p.x[p.facts["support"]].reshape(-1, 3)
    assert_allclose(np.cov(blocks.T), 0.8 ** abs(np.arange(3) - np.arange(3)[:, None]), atol=0.07)


def test_deconvolution_is_a_convolution_and_scores_peaks():
    p = deconvolution(RNG(0), k=4, separation=6, snr=None)
    u = np.arange(-40, 41) / 3
    ricker = (1 - u**2) * np.exp(-(u**2) / 2)
    assert_allclose(p.y, np.convolve(p.x, ricker / np.linalg.norm(ricker), "same"), atol=1e-4)
    split = p.x + 0.9 * np.roll(p.x, 1)
    answers = (split, np.roll(p.x, 1), np.roll(p.x, 2), np.roll(p.x, 6), 0 * p.x)
    assert [p.score(Result(x))["spikes_found"] for x in answers] == [1, 1, 0, 0.75, 0]
    with pytest.raises(ValueError, match="need n above"):
        deconvolution(RNG(0), n=40)


def test_the_cramer_rao_bound_inverts_the_whole_fisher_information():
    angles, parts = np.array([-10.0, 7.0]), RNG(0).standard_normal(12)

    def mean(values):
        return (steering(6, values[:2]) @ values[2:].view(complex).reshape(2, 3)).ravel()

    at = np.concatenate([angles, parts])
    J = np.column_stack([(mean(at + h) - mean(at - h)) / 2e-6 for h in 1e-6 * np.eye(14)])
    variances = np.diag(np.linalg.inv(2 / 0.3**2 * (J.conj().T @ J).real))[:2]
    bound = cramer_rao(6, angles, parts.view(complex).reshape(2, 3), 0.3)
    assert bound == pytest.approx(np.sqrt(variances.mean()), rel=1e-6)


def test_the_angle_error_is_in_degrees():
    p = doa(RNG(0), n=121, on_grid=True, snr=200)
    assert_allclose(p.A @ p.x, p.y, atol=1e-8)
    assert [p.score(Result(np.roll(p.x, s, 0)))["angle_error"] for s in (0, 2)] == [0, 2]
    assert p.score(Result(0 * p.x))["angle_error"] > 5 and doa(RNG(0)).x is None


def test_detection_counts_misses_and_false_alarms():
    p = activity_detection(RNG(0), n=24, k=4)
    x = p.x.copy()
    x[np.flatnonzero(~x.any(axis=1))[0]], x[p.facts["support"][0]] = 1, 0
    score = p.score(Result(x))
    assert (score["missed"][0], score["false_alarms"][0]) == (1 / 4, 1 / 20)
    assert (score["missed"][-1], score["false_alarms"][-1]) == (1, 0)
    assert score["detection_error"] == 1 / 4 and p.score(Result(0 * x))["detection_error"] == 1


def test_the_image_is_measured_by_its_fourier_samples():
    p = imaging_fourier(RNG(0), size=64, sampling=0.3, noise=0)
    shown = p.pictures(None)
    mask = np.fft.ifftshift(shown["Samples"])
    assert mask.mean() == pytest.approx(0.3, abs=1e-3) and "generated" in p.note
    filled = np.fft.ifft2(mask * np.fft.fft2(shown["Image"]))
    assert_allclose(shown["Zero-filled"], filled, atol=1e-12)
    assert_allclose(p.A @ p.x, p.y, atol=1e-10)
    assert_allclose(p.A @ (p.A.H @ p.y), p.y, atol=1e-10)
    score = p.score(fista(p.A, p.y, lam=0.002, sweeps=80))
    assert score["psnr"] > score["zero_filled_psnr"] + 1


def test_imaging_takes_the_users_own_picture(tmp_path):
    grey = RNG(0).integers(0, 256, (32, 32), np.uint8)
    Image.fromarray(grey).save(tmp_path / "mine.png")
    p = imaging_fourier(RNG(0), image=str(tmp_path / "mine.png"), size=32, wavelet="haar")
    assert_allclose(p.pictures(p.x)["Image"], grey / 255, atol=1e-12)
    assert not p.note
    with pytest.raises(ValueError, match="orthogonal wavelet"):
        imaging_fourier(RNG(0), wavelet="bior2.2")


def test_each_coil_samples_the_photograph_times_its_map():
    p = imaging_fourier(RNG(0), size=32, sampling=0.3, noise=0, scene="camera", coils=4)
    shown, maps = p.pictures(None), coil_maps(4, 32)
    image, mask = shown["Image"], np.fft.ifftshift(shown["Samples"]) > 0
    assert "Varshney" in p.note and "simulated" in p.note
    assert_allclose((abs(maps) ** 2).sum(axis=0), 1)
    assert_allclose(p.y, np.fft.fft2(maps * image, norm="ortho")[:, mask].ravel(), atol=1e-12)
    assert_allclose(p.A @ p.x, p.y, atol=1e-10)
    assert np.vdot(p.x, p.A.H @ p.y) == pytest.approx(np.vdot(p.y, p.y))
    down = (p.facts["total_variation"] @ p.x)[: 31 * 32]
    assert_allclose(down, np.diff(image, axis=0).ravel(), atol=1e-10)
