"""Running the command line in a folder of its own, as a user would."""

import contextlib
import json
import multiprocessing
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import pandas as pd
import psutil

from sparsebench import cli
from sparsebench.store.shards import Store
from sparsebench.util.files import write_text

MULTIRUN = ("-m", "problem.n=2,3", "output_dir=out")
# Real processes, but forked after the imports, which take far longer than these runs.
_forks = multiprocessing.get_context("forkserver")
_forks.set_forkserver_preload(["tests.warmed"])


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


def _main(folder, log, arguments, before):
    os.chdir(folder)
    for number, suffix in ((1, "out"), (2, "err")):
        os.dup2(os.open(f"{log}.{suffix}", os.O_WRONLY | os.O_CREAT), number)
    if before is not None:
        before()
    cli.main(arguments)


class Running:
    latest = None

    def __init__(self, folder, log, arguments, before, fresh):
        self._log = log
        if fresh:
            with log.with_suffix(".out").open("w") as out, log.with_suffix(".err").open("w") as err:
                command = [sys.executable, "-m", "sparsebench", *arguments]
                process = subprocess.Popen(command, cwd=folder, stdout=out, stderr=err)
            self._code = process.poll
        else:
            process = _forks.Process(target=_main, args=(folder, log, arguments, before))
            # Some versions of the fork server ignore this process's path.
            path = os.pathsep.join([str(Path(__file__).parents[1]), *filter(None, sys.path)])
            with mock.patch.dict(os.environ, PYTHONPATH=path):
                process.start()
            self._code = lambda: process.exitcode
        self.pid = process.pid
        Running.latest = self

    def goes_on(self):
        assert self._code() is None, self.finish().err
        return True

    def stop(self, number):
        os.kill(self.pid, number)
        return self.finish()

    def finish(self):
        try:
            until(lambda: self._code() is not None)
        except BaseException:
            psutil.Process(self.pid).kill()
            raise
        return Outcome(
            self._code(), *(self._log.with_suffix(s).read_text() for s in (".out", ".err"))
        )


class Lab:
    """A copy of `data/lab`. Its commands run `experiment=lab` unless they name another."""

    def __init__(self, folder):
        self.folder = Path(shutil.copytree(Path(__file__).parent / "data/lab", folder / "lab"))
        self.store = Store(self.folder / "store")
        self._runs = 0

    def __truediv__(self, name):
        return self.folder / name

    def start(self, *arguments, before=None, fresh=False):
        """`before` is called in the new process. A `fresh` one is `python -m sparsebench`."""
        self._runs += 1
        named = any(argument.startswith("experiment=") for argument in arguments)
        arguments = [*arguments, "--config-dir", "conf", *["experiment=lab"] * (not named)]
        return Running(self.folder, self / f"run{self._runs}", arguments, before, fresh)

    def run(self, *arguments, code=0, **how):
        outcome = self.start(*arguments, **how).finish()
        assert outcome.code == code, outcome.err
        assert "Traceback" not in outcome.err
        return outcome

    def rows(self, folder="out"):
        """The trials, but for their times and the load that they ran under."""
        trials = pd.read_parquet(self / folder / "trials.parquet")
        times = [name for name in trials if name.endswith("seconds")]
        return trials.drop(columns=[*times, "workers", "cpus"])

    def provenance(self, folder="out"):
        return json.loads((self / folder / "provenance.json").read_text())

    def calls(self):
        """The trial of each call of `lab.steady`, warm-ups included."""
        return (
            list(map(int, (self / "calls").read_text().split()))
            if (self / "calls").exists()
            else []
        )

    def hold(self, trial):
        # Whole or not at all, since a held solver may be reading it.
        write_text(self / "hold", str(trial))

    def release(self):
        (self / "hold").unlink()

    def waiting(self, count=1):
        """The ids of the processes that are held or hung, once there are `count`."""
        until(
            lambda: len([*self.folder.glob("waiting-*")]) >= count or not Running.latest.goes_on()
        )
        return [int(path.name.partition("-")[2]) for path in self.folder.glob("waiting-*")]


def until(condition, seconds=150):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.02)


def gone(pids):
    def alive(pid):
        with contextlib.suppress(psutil.NoSuchProcess):
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        return False

    return not any(map(alive, pids))


def same(left, right):
    pd.testing.assert_frame_equal(left, right, check_exact=True)
