"""Parallel-transmit pulse design: where in k-space to place a few spokes."""

from typing import Any

import numpy as np

from sparsebench.core.groups import group_norms, norm
from sparsebench.core.matrix.stored import check_dense_size
from sparsebench.core.matrix.system import check_system
from sparsebench.core.options.validation import Count, InputPath, NonNegative, Positive
from sparsebench.core.problem import Problem
from sparsebench.core.result import Array, Result
from sparsebench.problems._coils import load_scene
from sparsebench.solvers.block._retuning import ranked_groups, refit, refit_residuals


def mri(
    rng: np.random.Generator,
    *,
    maps: InputPath | None = None,
    mask: InputPath | None = None,
    target: InputPath | None = None,
    k: Count = 17,
    max_k: Count = 30,
    side: Count = 15,
    fov: Positive = 20.0,
    spacing: Positive | None = None,
    map_noise: NonNegative = 0.0,
) -> Problem:
    """Excite target(r) ≈ Σ_p maps_p(r)·Σ_n G[n, p]·exp(2πi·r·k_n) with few locations k_n.

    Solvers see a target of peak 1 and columns of mean energy 1, so `lam` has no units.

    Args:
        maps: Complex B1+ maps, H×W×P or P×H×W. By default, eight simulated loop coils.
        mask: H×W, nonzero where the target matters. By default, where the maps are nonzero.
        target: The H×W image. By default a test pattern, or uniform for your own maps.
        k: The number of locations in the design that is pictured and exported.
        max_k: Designs of up to this many locations are scored.
        side, fov: The candidates are a side×side grid, 1/fov apart in cycles per cm.
        spacing: The pixel size of your maps in cm. By default their longer side spans `fov`.
        map_noise: Each trial adds complex Gaussian noise to the maps, with this fraction of their
            root mean square. At 0.001 the simulated maps are conditioned like measured maps.

    Facts: `spectrum`, the size of the target's Fourier transform at each candidate. Metrics:
    `image_errors`, the relative error of the design with 1 to `max_k` locations, and `image_error`,
    that with `k`. A design refits a greedy solver's first choices, or else the strongest rows.
    """
    if k > side**2:
        raise ValueError(f"k must be at most side² = {side**2}, not {k}")
    max_k = min(max(max_k, k), side**2)
    scene = load_scene(maps, mask, target, spacing, fov)
    inside, P = scene.mask, scene.maps.shape[2]
    fields, wanted = scene.maps[inside], scene.target[inside]
    check_dense_size((len(fields), side**2 * P), complex, "A")
    if map_noise:
        deviation = map_noise * norm(fields) / np.sqrt(2 * fields.size)
        fields = fields + deviation * (rng.standard_normal((*fields.shape, 2)) @ [1, 1j])
    steps = (np.arange(side) - side // 2) / fov
    locations = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    waves = np.exp(2j * np.pi * scene.positions[inside] @ locations.T)
    gain, peak = norm(fields) / np.sqrt(P), np.abs(wanted).max()
    A = (waves[:, :, None] * (fields / gain)[:, None, :]).reshape(len(fields), -1)
    y = wanted.astype(complex) / peak
    system = check_system(A, y)

    def order(result: Result) -> Array:
        if "choices" in result.info:
            return np.array(result.info["choices"], np.intp)
        return ranked_groups(system, result.x[:, None], P)

    def score(result: Result) -> dict[str, Any]:
        errors = refit_residuals(system, order(result), P, max_k) / norm(y)
        return {"image_errors": errors, "image_error": errors[k - 1]}

    def image(values: Array, outside: float) -> Array:
        whole = np.full(inside.shape, outside, values.dtype)
        whole[inside] = values
        return whole

    def pictures(x: Array | None) -> dict[str, Array]:
        excited = peak * (y if x is None else A @ x)
        used = np.ones(side**2, bool) if x is None else group_norms(x, P) > 0
        shown = {
            "Magnitude": image(np.abs(excited), np.nan),
            "Phase": image(np.angle(excited), np.nan),
            "k-space": used.reshape(side, side),
        }
        profiles = np.abs(fields.T) / np.abs(fields).max() if x is None else ()
        return shown | {f"Coil {p}": image(row, np.nan) for p, row in enumerate(profiles, 1)}

    def export(x: Array) -> dict[str, Array]:
        used = group_norms(x, P) > 0
        return {
            "locations": locations[used],
            "weights": x.reshape(-1, P)[used] * (peak / gain),
            "image": image(peak * (A @ x), 0),
            "error": np.array(norm(y - A @ x) / norm(y)),
        }

    return Problem(
        A,
        y,
        block_size=P,
        noisy=True,
        facts={"max_k": max_k, "spectrum": np.abs(y.conj() @ waves).tolist()},
        note=scene.note,
        score=score,
        answer=lambda result: refit(system, order(result)[:k], P)[:, 0],
        pictures=pictures,
        export=export,
    )
