"""Running a solver that is written in MATLAB's language, in GNU Octave.

`source.py` reads the function's text, `inputs.py` places its options, and `process.py` calls it.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.matrix.stored import Sparse
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.octave.inputs import as_matlab, further_inputs
from sparsebench.octave.process import find_program, octave_for
from sparsebench.octave.source import neighbours

__all__ = ["mfile_solver", "neighbours"]


def _check(shape: tuple[int, int, int], options: Mapping[str, Any]) -> None:
    find_program()
    own = {name: value for name, value in options.items() if name != "mfile"}
    further_inputs(Path(options["mfile"]).expanduser(), own)


@solver(
    mmv=True,
    complex=True,
    matrix_free=True,
    noise=True,
    counts_cost=False,
    keeps_time=False,
    zero_for_zero=False,
    check=_check,
    start=lambda options: octave_for(Path(options["mfile"]).expanduser()),
)
def mfile_solver(A: Operator, Y: Array, run: Run, *, mfile: str, **options: Any) -> Answer:
    """Call the function `x = NAME(A, y, ...)` in a file NAME.m. The time is taken inside Octave.

    Args:
        mfile: The file. A sparse A stays sparse, and an operator is made dense.
    """
    path, (n, L) = Path(mfile).expanduser(), (A.shape[1], Y.shape[1])
    matrix = A.matrix.data if isinstance(A.matrix, Sparse) else A.dense()
    inputs = [matrix, Y, *map(as_matlab, further_inputs(path, options))]
    x, seconds = octave_for(path).call(inputs, int(run.rng.integers(2**31)))
    run.exclude(run.seconds - seconds)
    if x.shape not in [(n, L)] + [(1, n)] * (L == 1):
        raise TypeError(
            f"{path.name} must give x of size {n}×{L}, not {'×'.join(map(str, x.shape))}"
        )
    return x.reshape(n, L).astype(np.result_type(x, Y)), "converged"
