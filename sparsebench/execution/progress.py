"""A progress bar on a terminal, and a plain line now and then in a log."""

import sys
import time
from collections.abc import Callable

from tqdm import tqdm

_LOG_INTERVAL = 30.0
_BAR = "{desc} {percentage:3.0f}%|{bar}| {elapsed} elapsed"
_LINE = "{desc} ({percentage:.0f}%), {elapsed} elapsed"
_LEFT = ", {remaining} remaining"


def notify(text: str) -> None:
    """Print a line without tearing any bar."""
    # tqdm's lock is a semaphore, which a killed process would leak.
    tqdm.write(text, file=sys.stderr, nolock=True)
    sys.stderr.flush()


def _in_notebook() -> bool:
    return type(sys.stderr).__module__.startswith("ipykernel")


class Progress:
    """Counts `total` things. Unless it is `predictable`, no time left is shown."""

    def __init__(
        self,
        name: str,
        total: int,
        unit: str = "trials",
        predictable: bool = True,
    ) -> None:
        self._name, self._unit = name, unit
        self._total, self._done, self._shown = total, 0, 0
        self._started = self._logged = time.monotonic()
        self._left = _LEFT * predictable
        self._bar = None
        if total and (sys.stderr.isatty() or _in_notebook()):
            self._bar = tqdm(
                desc=self._counted(),
                total=1,
                bar_format=_BAR + self._left,
                smoothing=0,
                miniters=-1,  # A new forecast may move the bar back.
                dynamic_ncols=True,
            )

    def _counted(self) -> str:
        return f"{self._name}: {self._done}/{self._total} {self._unit}"

    def advance(self, count: int, time_left: Callable[[float], float] | None = None) -> None:
        """`time_left` forecasts from the seconds elapsed. Without it, all things count alike."""
        if not count:
            return
        first = self._done == 0
        self._done += count
        # A refined experiment finds more to do on its way.
        self._total = max(self._total, self._done)
        last = self._done == self._total
        fraction = self._done / self._total
        if time_left and not last and (elapsed := time.monotonic() - self._started):
            fraction = elapsed / (elapsed + time_left(elapsed))
        if self._bar is not None:
            self._bar.set_description_str(self._counted(), refresh=False)
            self._bar.n = fraction
            self._bar.update(0)
        elif first or time.monotonic() > self._logged + _LOG_INTERVAL:
            self._log(fraction, estimate=not (first or last))

    def _log(self, fraction: float, estimate: bool) -> None:
        self._logged, self._shown = time.monotonic(), self._done
        layout = _LINE + self._left * estimate
        elapsed = self._logged - self._started
        notify(tqdm.format_meter(fraction, 1, elapsed, prefix=self._counted(), bar_format=layout))

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        elif self._shown < self._done == self._total:
            self._log(1.0, estimate=False)
