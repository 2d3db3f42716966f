"""Cramér–Rao bounds: the smallest covariance that an unbiased estimate can have.

The models are those of Stoica and Nehorai (deterministic and stochastic) and, for sources known
to be uncorrelated, of Jansson, Göransson and Ottersten. Each `…_bound` checks its input and
refuses where there is no bound. Each `…_bounds` is the same for a stack of scenes along the
leading axes, unchecked, and gives infinity there. Those are for u on a line, and `angle_bound` is
for azimuth and elevation on any other array.
"""

from estimator.bounds.checks import NO_BOUND
from estimator.bounds.information import diagonals
from estimator.bounds.line import (
    deterministic_bound,
    deterministic_bounds,
    known_phase_bounds,
    stochastic_bound,
    stochastic_bounds,
    uncorrelated_bound,
    uncorrelated_bounds,
)
from estimator.bounds.space import angle_bound

__all__ = [
    "NO_BOUND",
    "angle_bound",
    "deterministic_bound",
    "deterministic_bounds",
    "diagonals",
    "known_phase_bounds",
    "stochastic_bound",
    "stochastic_bounds",
    "uncorrelated_bound",
    "uncorrelated_bounds",
]
