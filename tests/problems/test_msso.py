"""The MSSO helpers, the random ensemble and the pulse-design problem."""

import numpy as np
import pytest
from scipy.io import savemat

from sparsebench import Result, msso, solve
from sparsebench.commands.job import execute, prepare
from sparsebench.config.compose import load_experiment
from sparsebench.config.library import Library
from sparsebench.problems._coils import _loop_maps
from sparsebench.problems.mri import mri
from sparsebench.problems.msso import msso as ensemble
from sparsebench.solvers.block._fourier import fourier


def complex_normal(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def test_block_form_and_coefficients_give_the_sum_over_systems():
    rng = np.random.default_rng(0)
    systems, X = complex_normal(rng, 3, 7, 5), complex_normal(rng, 15, 2)
    A, G = msso.block_form(systems), msso.coefficients(X, 3)
    np.testing.assert_allclose(A @ X, sum(F @ G[:, p] for p, F in enumerate(systems)))
    np.testing.assert_array_equal(msso.coefficients(X[:, 0], 3), G[..., 0])


def test_retune_refits_the_strongest_rows():
    p = ensemble(np.random.default_rng(0), M=25, N=30, P=3, k=3, complex=True)
    blurred = 0.5 * p.x + 1e-3
    np.testing.assert_allclose(msso.retune(p.A, p.y, blurred, k=3, block_size=3), p.x, atol=1e-12)


def test_retune_fills_up_a_sparser_answer_by_correlation():
    x = msso.retune(np.eye(4), [1, 2, 4, 3], [0.5, 0, 0, 0], k=2)
    np.testing.assert_allclose(x, [1, 0, 4, 0])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: msso.block_form([np.eye(2), np.eye(3)]), r"\(2, 2\), \(3, 3\)"),
        (lambda: msso.block_form([]), "one or more"),
        (lambda: msso.coefficients(np.ones(5), 2), "must divide"),
        (lambda: msso.retune(np.eye(4), np.ones(4), np.ones(4), k=3, block_size=2), "at most 2"),
        (lambda: msso.retune(np.eye(4), np.ones(4), np.ones(4), k=0), "k must be at least 1"),
        (lambda: msso.retune(np.eye(4), np.ones(4), np.ones(3), k=1), r"x has shape \(3,\)"),
    ],
)
def test_the_helpers_name_bad_input(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_recovered_counts_true_rows_among_the_strongest_nonzero_ones():
    p = ensemble(np.random.default_rng(0), M=10, N=4, P=2, k=2)
    G = msso.coefficients(p.x, 2)
    true, false = np.flatnonzero(G[:, 0]), np.flatnonzero(G[:, 0] == 0)
    assert p.score(Result(p.x))["recovered"] == 1
    assert p.score(Result(0 * p.x))["recovered"] == 0
    G[false[0]], G[true[0]] = 50, 100
    assert p.score(Result(G.ravel()))["recovered"] == 0.5


def test_the_simulated_system_has_the_papers_size():
    p = mri(None)
    assert p.A.shape == (356, 225 * 8) and p.block_size == 8
    assert "stand-in" in p.note


def test_a_loop_has_the_textbook_field_on_its_axis():
    x = np.array([-8.0, 0.0, 8.0])
    maps = _loop_maps(np.stack([x, 0 * x], axis=-1))
    on_axis = (5**2 + (14 - x) ** 2) ** -1.5
    np.testing.assert_allclose(maps[:, 0] / maps[1, 0], on_axis / on_axis[1], atol=1e-12)
    np.testing.assert_allclose(maps[1] / maps[1, 0], np.exp(2j * np.pi * np.arange(8) / 8))


@pytest.fixture
def scene():
    rng = np.random.default_rng(0)
    mask = rng.random((9, 8)) < 0.8
    maps = 1e-6 * complex_normal(rng, 9, 8, 2)
    maps[~mask] = np.nan
    return {"maps": maps, "mask": mask, "target": 40 * complex_normal(rng, 9, 8)}


def from_file(path, arrays, **options):
    savemat(path, arrays) if path.suffix == ".mat" else np.savez(path, **arrays)
    return mri(None, **dict.fromkeys(arrays, str(path)), **{"side": 5, "k": 4} | options)


def test_file_formats_and_channel_orders_give_one_system(tmp_path, scene):
    A = from_file(tmp_path / "a.mat", scene).A
    np.testing.assert_array_equal(from_file(tmp_path / "b.npz", scene).A, A)
    leading = {"maps": np.moveaxis(scene["maps"], -1, 0)}
    np.testing.assert_array_equal(from_file(tmp_path / "c.npz", scene | leading).A, A)
    np.testing.assert_array_equal(from_file(tmp_path / "d.npz", leading).A, A)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"mask": np.ones((8, 9))}, r"maps \(9, 8, 2\), mask \(8, 9\), target \(9, 8\)"),
        ({"maps": np.ones((7, 7, 2))}, r"maps \(7, 7, 2\), mask \(9, 8\)"),
        ({"maps": np.ones((9, 8, 2, 2))}, r"\(9, 8, 2, 2\)"),
        ({"mask": np.zeros((9, 8))}, "mask is empty"),
        ({"mask": np.ones((9, 8))}, "inside the mask, maps holds"),
        ({"target": np.zeros((9, 8))}, "target holds only zeros"),
    ],
)
def test_unusable_files_are_explained(tmp_path, scene, change, words):
    with pytest.raises(ValueError, match=words):
        from_file(tmp_path / "bad.npz", scene | change)


def test_one_greedy_run_scores_every_k(tmp_path, scene):
    p = from_file(tmp_path / "a.npz", scene, max_k=8)
    whole = solve(p.A, p.y, "omp", k=8, block_size=2)
    each = [solve(p.A, p.y, "omp", k=k, block_size=2).x for k in range(1, 9)]
    errors = [np.linalg.norm(p.y - p.A @ x) / np.linalg.norm(p.y) for x in each]
    np.testing.assert_allclose(p.score(whole)["image_errors"], errors)
    np.testing.assert_allclose(p.answer(whole), each[3], atol=1e-10)


def test_a_convex_answer_is_scored_after_retuning(tmp_path, scene):
    p = from_file(tmp_path / "a.npz", scene)
    result = solve(p.A, p.y, "block_irls", lam=0.2, block_size=2)
    x = msso.retune(p.A, p.y, result.x, k=4, block_size=2)
    error = np.linalg.norm(p.y - p.A @ x) / np.linalg.norm(p.y)
    assert p.score(result)["image_error"] == pytest.approx(error)


def test_the_fourier_baseline_finds_a_plane_wave(tmp_path):
    y, x = np.mgrid[:10, :10] * 2.0
    arrays = {"maps": np.ones((10, 10)), "target": np.exp(2j * np.pi * (0.1 * x - 0.05 * y))}
    p = from_file(tmp_path / "a.npz", arrays, k=1)
    design = p.export(p.answer(fourier(p.A, p.y, spectrum=p.facts["spectrum"], k=3)))
    np.testing.assert_allclose(design["locations"], [[0.1, -0.05]])
    assert design["error"] < 1e-12


def run(folder, scene, *overrides):
    savemat(folder / "scan.mat", scene)
    files = [f"problem.{name}={folder}/scan.mat" for name in scene]
    places = [f"store_dir={folder}/store", f"output_dir={folder}/out", "n_jobs=1"]
    small = ["problem.k=6", "problem.max_k=8", "problem.side=5"]
    job = prepare(load_experiment([*overrides, *files, *places, *small], Library([])))
    return job, execute(job)


def test_views_take_the_best_lam_and_the_table_the_mean(tmp_path, scene):
    dropped = [f"figures.{name}=null" for name in ("coils", "target", "objective")]
    choice = ["experiment=msso_mri", "solver=[block_irls]", "solver.lam=[0.01,0.3,0.9]"]
    job, findings = run(tmp_path, scene, *choice, *dropped)
    errors = np.stack(findings.trials["image_errors"])
    assert len(set(errors.argmin(axis=0))) > 1
    (line,) = job.specs.figures["error"].draw(findings).axes[0].lines
    np.testing.assert_array_equal(line.get_ydata(), errors.min(axis=0))
    heading = job.specs.figures["designs"].draw(findings).axes[1].get_title()
    assert heading == f"Block IRLS\n{errors[:, 5].min():.3g}"
    (row,) = job.specs.tables["runtime"].tabulate(findings).rows
    assert row[-1] == f"{findings.trials['iterations'].mean():.3g}"


def test_draws_of_the_map_noise_are_trials_and_further_ones_leave_the_best_lam_alone(
    tmp_path, scene
):
    claim = (
        "{text: t, metric: objective, of: rbrs_variant, is: below, than: 1000, where: {lam: 0.9}}"
    )
    dropped = [f"figures.{name}=null" for name in ("coils", "target", "objective", "designs")]
    choice = ["experiment=msso_mri", "solver=[rbrs_variant]", "solver.lam=[0.01,0.9]"]
    job, findings = run(tmp_path, scene, *choice, *dropped, f"claims=[{claim}]")
    counts = findings.trials.groupby("lam").size()
    # Only A is random, and one draw of it must not pass for the whole truth.
    assert counts[0.9] > counts[0.01] == 1
    first = np.stack(findings.trials.query("trial == 0")["image_errors"])
    (line,) = job.specs.figures["error"].draw(findings).axes[0].lines
    np.testing.assert_array_equal(line.get_ydata(), first.min(axis=0))


def test_map_noise_conditions_the_simulated_maps_like_measured_maps():
    """Eight measured channels give a condition number of 2800."""
    smooth, same, noisy, other = (
        mri(np.random.default_rng(seed), map_noise=level).A
        for seed, level in [(0, 0), (1, 0), (0, 1e-3), (1, 1e-3)]
    )
    np.testing.assert_array_equal(smooth, same)
    assert np.linalg.norm(noisy - smooth) / np.linalg.norm(smooth) == pytest.approx(1e-3, rel=0.05)
    assert not np.array_equal(noisy, other)
    assert 2000 < np.linalg.cond(noisy @ noisy.conj().T) ** 0.5 < 5000


def test_the_designers_file_reproduces_its_image(tmp_path, scene):
    dropped = ["figures.design=null", "figures.error=null"]
    run(tmp_path, scene, "experiment=mri_design", "problem.spacing=1.5", *dropped)
    design, inside = np.load(tmp_path / "out/solutions/lsmp.npz"), scene["mask"]
    assert design["weights"].shape == (6, 2)
    row, column = np.nonzero(inside)
    positions = 1.5 * np.column_stack([column - 3.5, row - 4])
    waves = np.exp(2j * np.pi * positions @ design["locations"].T)
    image = (scene["maps"][inside] * (waves @ design["weights"])).sum(axis=1)
    np.testing.assert_allclose(design["image"][inside], image)
    wanted = scene["target"][inside]
    assert design["error"] == pytest.approx(np.linalg.norm(image - wanted) / np.linalg.norm(wanted))
