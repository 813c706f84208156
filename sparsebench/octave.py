"""Running a solver that is written in MATLAB's language, in GNU Octave.

A process keeps one Octave for each folder of functions. Data, options and names travel in MAT
files, so nothing of the user's is ever read as a command.
"""

import atexit
import os
import re
import shutil
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.matrix.stored import Sparse
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver

_DONE = b"sparsebench: the reply is ready\n"
# It answers a request for each line of its input, and so ends when its parent does.
_SERVER = r"""
crash_dumps_octave_core(false); more off;
function value = decoded(value)
  if iscell(value)
    value = cellfun(@decoded, value, "UniformOutput", false);
  elseif isfield(value, "sparsebench_text")
    value = char(value.sparsebench_text);
  elseif isstruct(value)
    for name = fieldnames(value).'
      value.(name{1}) = decoded(value.(name{1}));
    end
  end
end
exchange = getenv("SPARSEBENCH_EXCHANGE");
while true
  printf("sparsebench: the reply is ready\n"); fflush(stdout);
  if isempty(fread(stdin, 1)) break; end
  x = []; seconds = 0; message = "";
  try
    request = load(fullfile(exchange, "request.mat"));
    rand("state", request.seed); randn("state", request.seed);
    solve = str2func(request.name);
    inputs = decoded(request.inputs);
    started = tic();
    x = solve(inputs{:});
    seconds = toc(started);
    x = double(full(x));
  catch failure
    x = []; message = failure.message;
    if numel(failure.stack)
      message = sprintf("%s (%s, line %d)", message, failure.stack(1).name, failure.stack(1).line);
    end
  end
  message = uint8([message " "]);
  save("-v6", fullfile(exchange, "reply.mat"), "x", "seconds", "message");
end
"""
_SIGNATURE = re.compile(r"^\s*function\b[^(\n]*\(([^)]*)\)", re.MULTILINE)
_OPTIONS_STRUCT = re.compile(r"opts?|options?|pars?|params?|parameters|settings", re.IGNORECASE)
_CODE_AND_DATA = re.compile(r"\.(m|mat|oct|mex\w*)")
_running: dict[Path, "_Octave"] = {}


def neighbours(mfile: str) -> list[str]:
    """The code and MAT files that the function may use: those beside it, or two folders down."""
    folder = Path(mfile).expanduser().parent
    found = (path for depth in range(3) for path in folder.glob("[!.]*/" * depth + "*.[mo]*"))
    return sorted(str(p) for p in found if _CODE_AND_DATA.fullmatch(p.suffix) and p.is_file())


def _program() -> str:
    if program := shutil.which("octave-cli") or shutil.which("octave"):
        return program
    raise ValueError(
        "mfile needs GNU Octave, which is not on the PATH; install it with "
        "`apt-get install octave`, with `brew install octave`, or from https://octave.org"
    )


def _parameters(mfile: Path) -> list[str]:
    """The names of the function's inputs after A and y."""
    if mfile.suffix != ".m" or not mfile.is_file():
        raise ValueError(f"mfile must name a .m file, but there is none at {str(mfile)!r}")
    if not re.fullmatch(r"[A-Za-z]\w*", mfile.stem, re.ASCII):
        raise ValueError(
            f"{mfile.name} cannot hold a function; use letters, digits and _ in its name"
        )
    text = mfile.read_text(encoding="utf-8-sig", errors="replace")
    code = re.sub(r"(?s:^\s*%\{.*?%\})|\.\.\..*\n|[%#].*", " ", text, flags=re.MULTILINE)
    if not (match := _SIGNATURE.search(code)):
        raise ValueError(f"{mfile} must define a function x = {mfile.stem}(A, y, ...)")
    names = [name.partition("=")[0].strip() for name in match[1].split(",")]
    return names[2:] or names[-1:] * (names[-1] == "varargin")


def _value(value: Any) -> Any:
    """An option as MATLAB code expects it: numbers are doubles, and nothing is []."""
    if isinstance(value, Mapping):
        return {str(name): _value(inner) for name, inner in value.items()}
    if isinstance(value, str):
        # Octave works in the function's folder, where a relative path would lead elsewhere.
        text = str(Path(value).absolute()) if os.path.isfile(value) else value  # noqa: PTH113
        # As bytes, since Octave cuts other text short by as much as UTF-8 lengthens it.
        return {"sparsebench_text": np.frombuffer(os.fsencode(text), np.uint8)}
    if hasattr(value, "tocsc"):
        return value
    if isinstance(value, list | tuple) and not all(isinstance(v, int | float) for v in value):
        is_matrix = all(isinstance(v, list) and len(v) == len(value[0]) for v in value)
        return np.array(value, float) if is_matrix else _cell([_value(inner) for inner in value])
    array = np.zeros((0, 0)) if value is None else np.asarray(value)
    return array.astype(float) if array.dtype.kind in "iu" else array


def _cell(values: list[Any]) -> Array:
    cell = np.empty(len(values), object)
    for place, value in enumerate(values):
        cell[place] = value
    return cell


def _further_inputs(mfile: Path, options: Mapping[str, Any]) -> list[Any]:
    """Each option goes to the input of its name, and the others to a struct or to `varargin`."""
    names = _parameters(mfile)
    rest = {name: value for name, value in options.items() if name not in names}
    inputs: list[Any] = []
    for name in names:
        if name == "varargin":
            inputs, rest = inputs + [part for pair in rest.items() for part in pair], {}
        elif name not in options and (
            _OPTIONS_STRUCT.fullmatch(name) or (rest and len(names) == 1)
        ):
            inputs, rest = [*inputs, rest], {}
        else:
            inputs.append(options.get(name))
    for name in rest:
        raise ValueError(
            f"{mfile.name} has no input named {name!r}, no `options` and no `varargin`"
        )
    while inputs and inputs[-1] is None:  # so that `nargin` finds them missing
        inputs.pop()
    return inputs


class _Octave:
    def __init__(self, folder: Path) -> None:
        self._exchange = Path(tempfile.gettempdir(), f"sparsebench-{uuid.uuid4().hex}")
        self.process = subprocess.Popen(
            [
                _program(),
                "--norc",
                "--quiet",
                "--no-history",
                "--no-window-system",
                "--eval",
                _SERVER,
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=folder,
            env=os.environ | {"SPARSEBENCH_EXCHANGE": str(self._exchange)},
        )
        atexit.register(self.close)
        self._wait()

    def _wait(self) -> None:
        assert self.process.stdout is not None
        try:
            for line in self.process.stdout:
                sys.stderr.write(line.removesuffix(_DONE).decode(errors="replace"))
                if line.endswith(_DONE):
                    return
            raise RuntimeError(f"Octave ended with the code {self.process.wait()}")
        except BaseException:
            self.close()
            raise

    def call(self, name: str, inputs: list[Any], seed: int) -> tuple[Array, float]:
        """The function's first output, and the seconds that it took."""
        from scipy.io import loadmat, savemat

        assert self.process.stdin is not None
        request = {"name": name, "inputs": _cell(inputs), "seed": float(seed)}
        self._exchange.mkdir(mode=0o700)
        try:
            savemat(self._exchange / "request.mat", request, long_field_names=True)
            self.process.stdin.write(b"\n")
            self.process.stdin.flush()
            self._wait()
            with (self._exchange / "reply.mat").open("rb") as file:
                reply = loadmat(file)
        finally:
            # A worker is ended without notice, and must leave nothing behind.
            shutil.rmtree(self._exchange)
        if message := reply["message"].tobytes().decode(errors="replace").strip():
            raise RuntimeError(f"in Octave: {message}")
        return reply["x"], reply["seconds"].item()

    def close(self) -> None:
        self.process.kill()
        self.process.communicate()
        atexit.unregister(self.close)


def _octave_for(options: Mapping[str, Any]) -> _Octave:
    folder = Path(options["mfile"]).expanduser().absolute().parent
    if folder not in _running or _running[folder].process.poll() is not None:
        _running[folder] = _Octave(folder)
    return _running[folder]


def _check(shape: tuple[int, int, int], options: Mapping[str, Any]) -> None:
    _program()
    own = {name: value for name, value in options.items() if name != "mfile"}
    _further_inputs(Path(options["mfile"]).expanduser(), own)


@solver(
    mmv=True,
    complex=True,
    matrix_free=True,
    noise=True,
    counts_cost=False,
    keeps_time=False,
    zero_for_zero=False,
    check=_check,
    start=_octave_for,
)
def mfile_solver(A: Operator, Y: Array, run: Run, *, mfile: str, **options: Any) -> Answer:
    """Call the function `x = NAME(A, y, ...)` in a file NAME.m. The time is taken inside Octave.

    Args:
        mfile: The file. A sparse A stays sparse, and an operator is made dense.
    """
    path, (n, L) = Path(mfile).expanduser(), (A.shape[1], Y.shape[1])
    matrix = A.matrix.data if isinstance(A.matrix, Sparse) else A.dense()
    inputs = [matrix, Y, *map(_value, _further_inputs(path, options))]
    x, seconds = _octave_for({"mfile": mfile}).call(path.stem, inputs, int(run.rng.integers(2**31)))
    run.exclude(run.seconds - seconds)
    if x.shape not in [(n, L)] + [(1, n)] * (L == 1):
        raise TypeError(
            f"{path.name} must give x of size {n}×{L}, not {'×'.join(map(str, x.shape))}"
        )
    return x.reshape(n, L).astype(np.result_type(x, Y)), "converged"
