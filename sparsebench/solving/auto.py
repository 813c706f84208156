"""The method "auto": a short rule that picks a solver, and another if the answer is in doubt.

Like the rules of `hand_over.py`, it never looks at a callback or the clock.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sparsebench.core.groups import group_norms, norm
from sparsebench.core.matrix.stored import Matrix
from sparsebench.core.matrix.system import System
from sparsebench.core.options.shared import PENALTY
from sparsebench.core.options.validation import Count, NonNegative, Options, Sparsity
from sparsebench.core.result import Answer, Array, Result
from sparsebench.core.run import Budget, Run
from sparsebench.core.solver import Method, Traits, as_function
from sparsebench.solvers.greedy._largest_groups import largest_groups
from sparsebench.solving.attempts import Attempts
from sparsebench.solving.registry import find_solver

# Column norms further apart than this factor count as unequal.
_UNEQUAL = 10
# The homotopy's work grows with the square of this, the maximum number of nonzeros.
_SMALL = 2000
# Up to these `_multiplies`, `sbl` takes seconds; and so does one SVD, or a cone programme.
_QUICK, _AFFORDABLE = 2e8, 4e9
_MAX_ENTRIES = 2**25
# A fit is not sparse if its nonzeros are this fraction of m.
_DENSE = 0.9
# With fewer rows, noise cannot be told from signal.
_FEWEST_ROWS = 8
# Residuals and entries below these relative sizes count as zero.
_EXACT, _NEARLY_EXACT = 1e-6, 1e-4
_COHERENT_COSINE = 0.7


def auto(
    *,
    k: Sparsity | None = None,
    lam: NonNegative | None = None,
    sigma: NonNegative | None = None,
    block_size: Count = 1,
    tol: NonNegative | None = None,
    max_iter: Count | None = None,
) -> Answer:
    """Solve with the first method of a short list that takes this data and these options.

    Given `k`, that is `omp`, but `ra_ormp` for several signals. On coherent columns it also solves
    without k, and keeps the better fit by k groups. Given `sigma`, it is `spgl1`, and then an exact
    method if that falls short. Given `lam`, it is `coordinate_descent`, but `fista` for an
    operator. Given `analysis`, it is `admm`.

    Given none of them, it is basis pursuit, by `homotopy` or else `spgl1`. Unequal columns are then
    weighted by their norms, so that the answer does not depend on their units. If that finds no
    sparse exact fit, `sbl` or `vamp` estimates the noise along with x.

    `info["method"]` names the solver that gave the answer. If that was not the first,
    `info["handed_over"]` says why. docs/methods.md has the whole rule.

    Args:
        sigma: The residual norm allowed. With 0, the fit is exact even if it is not sparse.
    """
    raise NotImplementedError  # `_Auto` runs the chosen method's body instead


def choose(system: System, options: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """The name of the method for this system, and the options to give it."""
    options = {name: value for name, value in options.items() if value is not None}
    if len(goals := [name for name in ("k", "lam", "sigma") if name in options]) > 1:
        raise ValueError(f"{' and '.join(goals)} ask for different problems; give one of them")
    if "analysis" in options:
        if "k" in options:
            raise ValueError("k counts the nonzeros of x; with analysis, give lam or sigma")
        return "admm", options
    if "sigma" in options:
        return "spgl1", options
    if "k" in options:
        if system.Y.shape[1] == 1 or not _is_plain(options):
            return "omp", options
        return "ra_ormp" if system.matrix.stored and "x0" not in options else "sp", options
    matrix, block_size = system.matrix, options.get("block_size", 1)
    if options.get("lam"):
        return "coordinate_descent" if matrix.stored else "fista", options
    options.pop("lam", None)
    if not matrix.stored:
        return "spgl1", options

    norms = matrix.column_norms()
    unequal = norms.any() and norms.max() > _UNEQUAL * norms[norms > 0].min()
    if unequal and not {"weights", "groups"} & set(options) and len(norms) % block_size == 0:
        sizes = group_norms(norms[:, None], block_size)
        options["weights"] = np.where(sizes > 0, sizes, 1)
    return "homotopy" if _suits_homotopy(system, options) else "spgl1", options


def _is_plain(options: Mapping[str, Any]) -> bool:
    return not (options.get("nonnegative") or "groups" in options)


def _suits_homotopy(system: System, options: Mapping[str, Any]) -> bool:
    single = system.Y.shape[1] == options.get("block_size", 1) == 1 and system.Y.dtype.kind == "f"
    return single and min(system.matrix.shape) <= _SMALL and not {"groups", "x0"} & set(options)


def _is_sparse_fit(matrix: Matrix, X: Array) -> bool:
    """Whether an exact fit uses too few columns to have fitted noise."""
    m, n = matrix.shape
    if n < m - 1 or np.count_nonzero(X) < _DENSE * m:
        return True
    # An operator's norms would cost products, so its answers get the benefit of the doubt.
    norms, zero = (matrix.column_norms(), _EXACT) if matrix.stored else (1, _NEARLY_EXACT)
    sizes = norms * group_norms(X)
    return bool(np.count_nonzero(sizes > zero * sizes.max()) < _DENSE * m)


def _multiplies(matrix: Matrix) -> int:
    """Those of a Gram matrix, by which the size of a problem is judged."""
    return math.prod(matrix.shape) * min(matrix.shape)


def _named(name: str) -> Method:
    return find_solver(name).method


def _simplex_if_stalled(attempts: Attempts, weights: Array | None) -> None:
    """The homotopy's Gram matrix squares the condition number, and the simplex method does not."""
    result = attempts.result
    affordable = attempts.may_go_uncounted and type(attempts.system.matrix) is Matrix
    if (result.info["method"], result.status) == ("homotopy", "stalled") and affordable:
        attempts.then(
            _named("basis_pursuit"), "rounding error stalled the homotopy", weights=weights
        )


def _allow_for_noise(attempts: Attempts, weights: Array | None) -> None:
    """After basis pursuit. If y has no sparse exact fit, it is taken to have noise."""
    matrix, options = attempts.system.matrix, attempts.options
    too_few_rows = matrix.shape[0] < _FEWEST_ROWS
    if attempts.result.status == "stalled" and (too_few_rows or attempts.misfit <= _NEARLY_EXACT):
        _simplex_if_stalled(attempts, weights)
    result = attempts.result
    fits = result.status == "converged" and not result.info.get("infeasible")
    if too_few_rows or not attempts.may_go_on or (fits and _is_sparse_fit(matrix, attempts.X)):
        return

    weighted = "weights" in options and np.ptp(options["weights"]) > 0
    size, limit = _multiplies(matrix), _AFFORDABLE if matrix.stored else _QUICK
    if weighted or size > limit or math.prod(matrix.shape) > _MAX_ENTRIES:
        lack = "takes weights" if weighted else "is affordable for so large an A"
        result.info["warning"] = (
            f"found no sparse exact fit, and no method that estimates the noise {lack}, so x may "
            "fit the noise. Give sigma (the norm of the noise), lam or k; or sigma=0 for this fit."
        )
        return
    why = "basis pursuit found no sparse exact fit, so the noise was estimated"
    if size > _QUICK and _is_plain(options):
        attempts.then(_named("vamp"), why)
        if attempts.result.status == "converged":
            return
    attempts.then(_named(_kind_of_sbl(attempts.system, options)), why)
    # A square system without noise has one solution, which basis pursuit found more accurately.
    is_unique = fits and matrix.shape[0] == matrix.shape[1]
    if is_unique and attempts.misfit <= _NEARLY_EXACT and not _is_sparse_fit(matrix, attempts.X):
        attempts.return_to(result)


def _kind_of_sbl(system: System, options: Mapping[str, Any]) -> str:
    m, _, L = system.shape
    if _is_plain(options) and options.get("block_size", 1) > 1:
        return "bsbl"
    return "tmsbl" if _is_plain(options) and 1 < L < m else "sbl"


def _reach_sigma(attempts: Attempts) -> None:
    """After `spgl1`, which crawls on coherent columns."""
    first, system, sigma = attempts.result, attempts.system, attempts.options["sigma"]
    real_signals = system.Y.view(float).shape[1]
    if first.status == "converged" or _multiplies(system.matrix) * real_signals**2 > _AFFORDABLE:
        return
    why = "spgl1 did not reach sigma"
    if sigma and attempts.may_go_uncounted:
        # Imported here, so that other solves need not wait for Clarabel.
        from sparsebench.solvers.block._ball_programme import clarabel

        attempts.then(clarabel.method, why)
    # The end of the homotopy's path is the best fit, which is the answer if sigma is out of reach.
    if attempts.result.status != "converged" and _suits_homotopy(system, attempts.options):
        attempts.then(_named("homotopy"), why)
        _simplex_if_stalled(attempts, attempts.options.get("weights"))
        if attempts.misfit * norm(system.Y) < sigma:
            attempts.return_to(first)
    if attempts.result.status != "converged":
        attempts.return_to(first)


def _check_greedy(attempts: Attempts) -> None:
    """After a greedy method, which coherent columns mislead. Solve without k, and keep k groups."""
    greedy, system = attempts.result, attempts.system
    if not attempts.may_go_on or _multiplies(system.matrix) > _QUICK:
        return
    misfit = attempts.misfit
    if misfit <= attempts.options.get("tol", _EXACT) or not _is_coherent(system.matrix, attempts.X):
        return
    k = attempts.options.pop("k")
    name, options = choose(system, attempts.options)
    weights = options.get("weights")
    why = f"the columns are coherent, and {greedy.info['method']} fitted y less well"
    attempts.then(_named(name), why, weights=weights)
    _allow_for_noise(attempts, weights)
    if not attempts.may_go_on:
        attempts.return_to(greedy)
        return
    found = attempts.result.info["method"]
    attempts.then(largest_groups.method, why, k=k, answer=attempts.X)
    attempts.result.info.update(method=found, finished_by=found)
    if attempts.result.status != "converged" or attempts.misfit > (1 - _EXACT) * misfit:
        attempts.return_to(greedy)


def _is_coherent(matrix: Matrix, X: Array) -> bool:
    """Whether a column that X uses is nearer to another than independent entries would bring it."""
    (m, n), rows, norms = matrix.shape, np.flatnonzero(X.any(axis=1)), matrix.column_norms()
    if not len(rows):
        return False
    scales = 1 / np.where(norms > 0, norms, np.inf)
    cosines = scales[:, None] * abs(matrix.adjoint_times(matrix.columns(rows) * scales[rows]))
    cosines[rows, np.arange(len(rows))] = 0
    by_chance = math.sqrt(2 * math.log(2 * n * len(rows)) / m)
    return bool(cosines.max() > min(by_chance, _COHERENT_COSINE))


class _Auto(Method):
    def check(
        self,
        system: System,
        options: Mapping[str, Any],
        budget: Budget,
        later: tuple[str, ...] = (),
    ) -> dict[str, Any]:
        given = {
            n: value for n, value in self.options.convert(options).items() if value is not None
        }
        name, options = choose(system, given)
        return _named(name).check(system, options, budget) | {"method": name, "given": given}

    def execute(self, system: System, options: Mapping[str, Any], run: Run) -> Result:
        own = dict(options)
        run.info["method"], given = own.pop("method"), own.pop("given")
        first = _named(run.info["method"]).execute(system, own, run)
        if given.get("lam") or "analysis" in given:
            return first
        attempts = Attempts(system, given, run, first)
        if "k" in given:
            _check_greedy(attempts)
        elif "sigma" in given:
            _reach_sigma(attempts)
        elif "lam" in given:
            _simplex_if_stalled(attempts, own.get("weights"))
        else:
            _allow_for_noise(attempts, own.get("weights"))
        return attempts.result

    @staticmethod
    def should_warn(result: Result, options: Mapping[str, Any]) -> bool:
        return "warning" in result.info or Method.should_warn(result, options)


_TRAITS = Traits(
    mmv=True, complex=True, matrix_free=True, noise=True, takes=(*PENALTY, "analysis", "x0")
)
auto = as_function(_Auto("auto", auto, Options(auto), _TRAITS))  # type: ignore[assignment]
