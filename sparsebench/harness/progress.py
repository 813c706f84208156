"""A progress bar on a terminal, and a plain line now and then in a log."""

import sys
import time
from typing import Protocol

from tqdm import tqdm

_LOG_INTERVAL = 30.0


class Counter(Protocol):
    def advance(self, count: int) -> None: ...


class Progress:
    def __init__(self, name: str, total: int) -> None:
        self._name = name
        self._total = total
        self._done = 0
        self._started = self._logged = time.monotonic()
        self._bar = None
        if sys.stderr.isatty() or "ipykernel" in sys.modules:
            self._bar = tqdm(total=total, desc=name, unit="trial", smoothing=0, dynamic_ncols=True)

    def advance(self, count: int) -> None:
        first = self._done == 0
        self._done += count
        if self._bar is not None:
            self._bar.update(count)
        elif first or self._done == self._total or time.monotonic() > self._logged + _LOG_INTERVAL:
            self._logged = time.monotonic()
            layout = "{desc}: {n}/{total} trials ({percentage:.0f}%), {elapsed} elapsed"
            layout += "" if first else ", {remaining} remaining"
            elapsed = self._logged - self._started
            line = tqdm.format_meter(
                self._done, self._total, elapsed, prefix=self._name, bar_format=layout
            )
            print(line, file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
