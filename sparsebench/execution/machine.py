"""Facts about the machine that a run is on."""

import contextlib
import os
import platform
import subprocess
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

_LIBRARIES = (
    *("numpy", "scipy", "numba", "clarabel", "pandas", "pyarrow", "matplotlib", "joblib"),
    *("hydra-core", "scikit-learn", "spgl1", "celer", "skglm", "pylops"),
)
# From /proc/cpuinfo on x86, ARM, POWER and RISC-V. Numbers tell vaguely named models apart.
_CORE_NAMES = (
    "{model name} (family {cpu family}, model {model})",
    "ARM (implementer {CPU implementer}, part {CPU part})",
    "{cpu}",
    "{uarch}",
)


@cache
def libraries() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with contextlib.suppress(PackageNotFoundError):
            versions[name] = version(name)
    return versions


def cpu_name() -> str:
    """The processor's model. A machine with unlike cores, as many ARM chips have, names each."""
    with contextlib.suppress(OSError):
        cores = Path("/proc/cpuinfo").read_text().split("\n\n")
        if names := sorted(set(filter(None, map(_core_name, cores)))):
            return " and ".join(names)
    if platform.system() == "Darwin":  # where Python calls every processor "arm" or "i386"
        with contextlib.suppress(OSError, subprocess.CalledProcessError):
            command = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(command, text=True).strip()
    return platform.processor() or platform.machine()


def _core_name(text: str) -> str:
    pairs = (line.partition(":") for line in text.splitlines())
    info = {name.strip(): value.strip() for name, _, value in pairs}
    for layout in _CORE_NAMES:
        with contextlib.suppress(KeyError):
            return layout.format_map(info)
    return ""


def allowed_cpus() -> int:
    """The CPUs that affinity, the container's quota and Slurm all allow."""
    import joblib

    cpus: int = joblib.cpu_count()
    granted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    return min(cpus, int(granted)) if granted.isdigit() else cpus
