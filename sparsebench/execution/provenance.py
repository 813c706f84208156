"""What produced a run: the command, the code, the libraries and the machine."""

import contextlib
import platform
import shlex
import subprocess
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any

import threadpoolctl

import sparsebench
from sparsebench.config.library import Library
from sparsebench.config.overrides import quoted
from sparsebench.config.schema import Experiment
from sparsebench.execution.machine import cpu_name, libraries
from sparsebench.store.shards import FORMAT


def _git(*arguments: str) -> str:
    command = ["git", "-C", str(Path(sparsebench.__file__).parents[1]), *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


@cache
def _code() -> dict[str, Any]:
    code: dict[str, Any] = {"version": sparsebench.__version__}
    # An installed copy may sit inside someone else's repository.
    if (Path(sparsebench.__file__).parents[1] / ".git").exists():
        with contextlib.suppress(OSError, subprocess.CalledProcessError):
            code["commit"] = _git("rev-parse", "HEAD")
            code["modified"] = bool(_git("--no-optional-locks", "status", "--porcelain"))
    return code


def release() -> str:
    """This package's version, with its commit if it is a checkout."""
    code = _code()
    words = [code["version"], code.get("commit", "")[:7], "modified" * code.get("modified", False)]
    return " ".join(filter(None, words))


def config_dir_words(folders: Sequence[Path]) -> list[str]:
    """The arguments that add these folders of configs, from the working directory."""
    here = Path.cwd().resolve()
    names = [str(f.relative_to(here) if f.is_relative_to(here) else f) for f in folders]
    further = [f"hydra.searchpath=[{','.join(map(quoted, names[1:]))}]"] * (len(names) > 1)
    return ["--config-dir", names[0], *further] if names else []


def command_line(experiment: Experiment) -> str:
    words = ["python", "-m", "sparsebench", *config_dir_words(experiment.config_dirs)]
    has_file = experiment.name in Library(experiment.config_dirs).paths("experiment")
    return shlex.join(
        [*words, *[f"experiment={experiment.name}"] * has_file, *experiment.overrides]
    )


def provenance(experiment: Experiment, **run: Any) -> dict[str, Any]:
    shown = ("internal_api", "version", "architecture")
    pools = [pool for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"]
    return {
        "command": command_line(experiment),
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "code": _code(),
        "libraries": libraries(),
        "blas": [{name: pool.get(name) for name in shown} for pool in pools],
        "threads": {"blas_threads_per_worker": 1, "n_jobs": run.pop("n_jobs")},
        "cpu": cpu_name(),
        "platform": platform.platform(),
        "store_format": FORMAT,
        **run,
    }
