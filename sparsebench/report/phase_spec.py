"""What the figure and the table of a phase transition share."""

from collections.abc import Sequence
from dataclasses import dataclass

from sparsebench.config.schema import Experiment
from sparsebench.report.base_spec import BaseSpec

METHOD = (
    "The 50% points are logistic fits along k/m, with 95% profile-likelihood intervals. "
    "The Donoho–Tanner curve is the limit for basis pursuit as n grows."
)


@dataclass(frozen=True, kw_only=True)
class PhaseSpec(BaseSpec):
    def axes(self) -> Sequence[str | None]:
        return ["delta", "rho"]

    def check(self, experiment: Experiment) -> None:
        super().check(experiment)
        if experiment.settings.success is None:
            raise ValueError("a phase transition needs a success rule; set success.below")
