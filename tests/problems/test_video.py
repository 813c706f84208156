"""K-SVD, and the video problem on the bundled clip and on a user's frames."""

import numpy as np
import pytest
import scipy.io
from PIL import Image

from sparsebench import Result
from sparsebench.problems._ksvd import ksvd
from sparsebench.problems.video import video
from sparsebench.readers.clips import read_clip

SMALL = {"atoms": 6, "atoms_per_frame": 2, "k": 3, "L": 4, "m": 8}


@pytest.fixture
def frames():
    return np.random.default_rng(0).integers(0, 256, (12, 10, 14)).astype(np.uint8)


def make(**parameters):
    return video(np.random.default_rng(0), **parameters)


def test_ksvd_finds_planted_atoms():
    rng = np.random.default_rng(0)
    planted = np.linalg.qr(rng.standard_normal((30, 8)))[0]
    codes = rng.standard_normal((8, 200)) * (rng.random((8, 200)).argsort(axis=0) < 2)
    D, C = ksvd(planted @ codes, 8, 2, rng)
    assert (abs(planted.T @ D).max(axis=1) > 0.999).all()
    assert np.count_nonzero(C, axis=0).max() == 2
    assert np.linalg.norm(D @ C - planted @ codes) < 0.01 * np.linalg.norm(codes)


def test_the_bundled_clip_is_nearly_joint_sparse():
    model, real = make(), make(measured="frames")
    assert (model.A.shape, model.y.shape) == ((60, 50), (60, 11))
    assert np.count_nonzero(model.x.any(axis=1)) == 10
    assert np.allclose(model.A @ model.x, model.y) and not model.noisy
    assert real.noisy and 0 < real.facts["noise_norm"] < 0.05 * np.linalg.norm(real.y)
    assert "stand-in" in model.note
    assert model.score(Result(model.x))["frame_error"] < 0.05
    assert model.score(Result(0 * model.x))["frame_error"] == 1
    assert model.export(model.x)["frames"].shape == (11, 42, 56)
    assert set(model.pictures(model.x)) - set(model.pictures(None)) == {"Error"}


def test_folders_and_array_files_give_the_same_problem(tmp_path, frames):
    (tmp_path / "clip").mkdir()
    for number, frame in enumerate(frames):
        Image.fromarray(frame).save(tmp_path / "clip" / f"{number}.png")
    np.save(tmp_path / "colour.npy", np.stack([frames] * 3, axis=-1))
    np.savez(tmp_path / "two.npz", clip=frames, other=np.eye(2))
    scipy.io.savemat(tmp_path / "last.mat", {"video": frames.transpose(1, 2, 0), "rate": 25})
    wanted = make(path=str(tmp_path / "clip"), **SMALL)
    assert np.array_equal(wanted.pictures(None)["Last frame"], frames[-1])
    assert "stand-in" not in wanted.note
    for name, axis in (("colour.npy", 0), ("two.npz:clip", 0), ("last.mat", -1)):
        assert np.allclose(make(path=f"{tmp_path}/{name}", time_axis=axis, **SMALL).y, wanted.y)


def test_a_matlab_clip_that_may_have_time_last_asks(tmp_path):
    rng = np.random.default_rng(0)
    clip = rng.random((7, 9)) + 0.1 * rng.random((5, 7, 9))
    first, last = str(tmp_path / "first.mat"), str(tmp_path / "last.mat")
    scipy.io.savemat(first, {"clip": clip})
    scipy.io.savemat(last, {"clip": np.moveaxis(clip, 0, -1)})
    with pytest.raises(ValueError, match=r"7×9×5 .* problem\.time_axis=last"):
        read_clip(last, 99, 0)
    assert np.array_equal(read_clip(first, 99, 0), clip)
    assert np.array_equal(read_clip(last, 99, "last"), clip)
    assert read_clip(last, 99, "first").shape == (7, 9, 5)


def test_a_stack_of_pages_and_a_change_detection_folder(tmp_path, frames):
    images = [Image.fromarray(frame) for frame in frames]
    images[0].save(tmp_path / "stack.tif", save_all=True, append_images=images[1:])
    for folder in ("input", "groundtruth"):
        (tmp_path / folder).mkdir()
    for number, image in enumerate(images):
        image.save(tmp_path / "input" / f"in{number}.png")
    for path in (tmp_path / "stack.tif", tmp_path):
        assert np.array_equal(read_clip(str(path), 9999, 0), frames)


def test_an_edited_file_is_read_again(tmp_path, frames):
    path = tmp_path / "clip.npy"
    np.save(path, frames)
    before = make(path=str(path), **SMALL)
    np.save(path, 2.0 * frames)
    assert np.allclose(make(path=str(path), **SMALL).y, 2 * before.y)


def test_large_frames_shrink_and_keep_their_range(tmp_path):
    np.save(tmp_path / "clip.npy", np.ones((2, 40, 80)) * np.array([-3.0, 900])[:, None, None])
    clip = read_clip(str(tmp_path / "clip.npy"), 200, 0)
    assert clip.shape == (2, 10, 20)
    assert np.allclose(clip[0], -3) and np.allclose(clip[1], 900)


def test_a_still_clip_with_black_frames_works(tmp_path, frames):
    np.save(tmp_path / "clip.npy", frames[0] * np.array([0, 1, 1, 1])[:, None, None])
    problem = make(path=str(tmp_path / "clip.npy"), **SMALL)
    assert problem.score(Result(problem.x))["frame_error"] < 1e-9


@pytest.mark.parametrize(
    ("array", "words"),
    [
        (np.ones((12, 5)), "count×height×width"),
        (np.ones((12, 5, 5), complex) * 1j, "real array"),
        (np.ones((5, 5, 3, 12)), "time_axis=-1"),
        (np.ones((3, 5, 5)), "L must be at most 3"),
        (np.zeros((12, 5, 5)), "is zero"),
        (np.full((12, 5, 5), np.nan), "nan"),
    ],
)
def test_bad_clips_are_refused_by_cause(tmp_path, array, words):
    np.save(tmp_path / "clip.npy", array)
    with pytest.raises(ValueError, match=words):
        make(path=str(tmp_path / "clip.npy"), **SMALL)
