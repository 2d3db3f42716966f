"""An answer before it is put into the data's units."""

from dataclasses import dataclass

from estimator.methods.base import Proposal
from estimator.result import Caveat, Refinement


@dataclass(slots=True)
class Finding:
    u: float
    deviation: float
    power: float
    amplitude: complex | None = None


@dataclass(slots=True)
class Findings:
    sources: list[Finding]
    noise_variance: float
    residual_fraction: float
    proposal: Proposal
    refinement: Refinement
    caveats: list[Caveat]
    given_noise_std: float | None = None
    """In the data's units, if it was given and used."""
