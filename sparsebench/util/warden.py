"""Ending a child process with all that it started, even after its parent was killed outright.

This file is also run as a script, beside each child. Its input is a pipe that only the parent holds
open, so it needs neither signals nor parent process ids to learn that the parent is gone.
"""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

# Set to the child's own file of notes, in the environment that its descendants inherit.
MARK = "SPARSEBENCH_WORKER"


def _marked(mark: str) -> list[int]:
    """Where there is a /proc, this finds also those that have left the child's process group."""
    wanted, found = os.fsencode(f"{MARK}={mark}\0"), []
    for path in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if wanted in (path / "environ").read_bytes():
                found.append(int(path.name))
    return found


def end_family(child: int, mark: str, alive: bool = False) -> None:
    """A child that is known to be `alive` is ended even if it has no process group yet."""
    kill = getattr(signal, "SIGKILL", signal.SIGTERM)
    with contextlib.suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(child, kill)
        else:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(child)], capture_output=True)
    for pid in [child] * alive + _marked(mark):
        with contextlib.suppress(OSError):
            os.kill(pid, kill)


if __name__ == "__main__":
    # It starts with the signals that stop a job blocked.
    sys.stdin.buffer.read()
    end_family(int(sys.argv[1]), sys.argv[2])
    Path(sys.argv[2]).unlink(missing_ok=True)
