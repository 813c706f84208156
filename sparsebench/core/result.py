"""What a solver returns."""

from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import NDArray

Array = NDArray[Any]
Status = Literal["converged", "max_iter", "budget", "diverged", "stalled"]
# The statuses of a trial that gave no answer.
FAILURES = ("error", "timeout", "crashed")
Answer = tuple[Array, Status]


@dataclass(frozen=True, eq=False)
class Result:
    """A solver's answer, why it stopped, and what it spent.

    Attributes:
        x: Shape (n,) for y of shape (m,), and (n, L) for (m, L). Always finite.
        status: "converged", "max_iter", "budget", "diverged" or "stalled". A stalled solver stopped
            by its own rule, but its answer fails the exit check; `info["reason"]` says how.
        iterations: As the solver's docstring defines them.
        cost: Vector-vector multiplies of length n; None if the solver cannot count.
        seconds: Wall time of the solve, without input checks and callbacks.
        info: Extras that the solver's docstring names.
        work: Like `cost`, with the passes over X and over A that `cost` leaves out.
        products: For a matrix-free A, how many vectors the solver multiplied by A or Aᴴ.
        intercept: The constant b in y ≈ b + A·x, or one for each of L signals. It is 0 unless
            `intercept=True` was given.
    """

    x: Array
    status: Status = "converged"
    iterations: int = 0
    cost: float | None = None
    seconds: float = 0.0
    info: dict[str, Any] = field(default_factory=dict)
    work: float | None = None
    products: int | None = None
    intercept: Any = 0.0


class ConvergenceWarning(UserWarning):
    """A solve stalled, diverged or reached an iteration limit that the caller did not set."""
