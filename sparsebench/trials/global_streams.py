"""Seeding the global random streams, from which users' code often draws in place of `rng`."""

import contextlib
import importlib
import random
import sys
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

_restoring = True


@dataclass(frozen=True)
class GlobalStreams:
    """Those of Python, NumPy and, once it is loaded, PyTorch. Built-in code needs none seeded.

    Attributes:
        wanted: Whether to seed them.
        torch: Load PyTorch first, since the code may import it only when it is called.
    """

    wanted: bool = False
    torch: bool = False

    def seeded(self, entropy: Sequence[int]) -> contextlib.AbstractContextManager[None]:
        """Within this they follow from `entropy`; afterwards they are restored."""
        if self.torch and "torch" not in sys.modules:
            with contextlib.suppress(ImportError):  # the code's own import will report it
                importlib.import_module("torch")
        return _seeded(repr(entropy)) if self.wanted else contextlib.nullcontext()


def stop_restoring() -> None:
    """For a worker, where only trials draw. Saving and restoring would double their overhead."""
    global _restoring
    _restoring = False


@contextlib.contextmanager
def _restored() -> Iterator[None]:
    with contextlib.ExitStack() as restore:
        restore.callback(random.setstate, random.getstate())
        restore.callback(np.random.set_state, np.random.get_state(legacy=False))  # noqa: NPY002
        if torch := sys.modules.get("torch"):
            restore.callback(torch.set_rng_state, torch.get_rng_state())
        yield


@contextlib.contextmanager
def _seeded(entropy: str) -> Iterator[None]:
    def seed(library: str) -> int:
        # All three use the Mersenne Twister, so one seed could give them the same numbers.
        return zlib.crc32(f"{library} {entropy}".encode())

    with _restored() if _restoring else contextlib.nullcontext():
        random.seed(seed("python"))
        np.random.seed(seed("numpy"))  # noqa: NPY002
        if torch := sys.modules.get("torch"):
            # The call that seeds every device takes longer than a small trial.
            accelerated = torch.cuda.is_available() or torch.backends.mps.is_available()
            (torch if accelerated else torch.default_generator).manual_seed(seed("torch"))
        yield
