"""An explanation of a cell, with a fault or without, and the evidence by which all are compared.

Only the principal components that carry signals are used, as one snapshot each, since an array's
errors do not average out.
"""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.domain import Domain, points_of, same_lobes
from estimator.impairments.hypotheses import CHANNEL_PHASES, CROSSED_PATHS, OUTLIERS, FaultTable
from estimator.likelihood.fit import SOLE_ENERGY, Fit
from estimator.likelihood.search import Search
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import log
from estimator.numerics.records import record
from estimator.numerics.types import Complexes, Reals
from estimator.order.criteria import Criteria
from estimator.order.evidence import log_evidence
from estimator.order.noise import LEAST_VARIANCE
from estimator.order.posterior import count_factor, real_source_odds

SOUND = -1
"""The kind of an explanation with no fault."""
AMPLE_FREEDOM = 5.0
"""A fit with so many complex degrees of freedom left is well checked by them."""
WORTH_FITTING = 2.0
"""A hypothesis is fitted if its score test puts it within so many nats of the sound array."""
WORTH_NAMING = math.log(20)
"""A fault that moves no source is named only at these log odds, as little is lost by missing it."""
# With the sources free to move, a fault removes up to this many times what the score test saw.
_WITH_SOURCES_FREE = 1.6
# One that removes the first share of the residual at once may leave as little as the second.
_LARGE_SHARE, _LEAST_LEFT = 0.6, 1e-3


@record
class Suspicion(NamedTuple):
    """What a cell is tested for."""

    table: FaultTable
    receivers: int
    """Of a MIMO radar; otherwise 0."""
    gain_variance: float
    """That of errors which the array is known to have."""
    is_thorough: bool
    """Whether a cell in doubt has its sources sought afresh under each hypothesis."""
    is_thinned: bool
    """Whether the array is an uneven line, where that search may find what the sound one missed."""


@record
class Trial(NamedTuple):
    search: Search
    criteria: Criteria
    """Both for the leading components alone."""
    table: FaultTable
    first_odds: float
    """The log prior odds of a first source."""
    to_beat: float
    """The log evidence for a sound array."""
    receivers: int
    """Of a MIMO radar; otherwise 0."""


@record
class Explanation(NamedTuple):
    kind: int
    hypothesis: int
    """Its row in the table; -1 if it has none."""
    log_evidence: float
    """With its prior."""
    points: Reals
    gains: Complexes
    known: Complexes
    shapes: Complexes
    """The gains were fitted as known·(1 + Σ θ·shape); no rows if they were not."""


@kernel
def explained(kind: int, log_evidence: float, points: Reals, gains: Complexes) -> Explanation:
    no_shapes = np.empty((0, gains.size), np.complex128)
    return Explanation(
        kind, -1, log_evidence, points_of(points, len(points)), gains, gains, no_shapes
    )


@kernel
def nothing() -> Explanation:
    gains, shapes = np.empty(0, np.complex128), np.empty((0, 0), np.complex128)
    return Explanation(SOUND, -1, -math.inf, np.empty((0, 4)), gains, gains, shapes)


@leaf
def can_be_undone(kind: int) -> bool:
    return kind != CROSSED_PATHS and kind != CHANNEL_PHASES and kind != SOUND


@leaf
def is_curable(kind: int) -> bool:
    """Whether it is undone with no loss of channels. Leaving out outliers is the last resort."""
    return can_be_undone(kind) and kind != OUTLIERS


@kernel
def is_idle(domain: Domain, fault: Explanation, lead: float, points: Reals) -> bool:
    """Whether a fault with this `lead` leaves the sources at `points`, and is not worth naming."""
    return lead < WORTH_NAMING and same_lobes(domain, fault.points, points, 0.1)


@kernel
def best_of(found: list[Explanation], only_curable: bool) -> Explanation:
    """Of those with a fault."""
    best = nothing()
    for one in found:
        if (
            is_curable(one.kind) if only_curable else one.kind != SOUND
        ) and one.log_evidence > best.log_evidence:
            best = one
    return best


@leaf
def degrees_of_freedom(trial: Trial, count: int, parameters: float) -> float:
    """The complex values that are left by so many sources and further real parameters."""
    c = trial.criteria
    return (c.channels - count) * c.snapshots - (count * c.angles + parameters) / 2


@leaf
def variance_of(trial: Trial, misfit: float, count: int, parameters: float) -> float:
    freedom = max(degrees_of_freedom(trial, count, parameters), 0.5)
    return max(misfit / freedom, trial.criteria.noise_variance, LEAST_VARIANCE)


@kernel
def evidence_of(trial: Trial, misfit: float, energies: Reals, parameters: float) -> float:
    """The log evidence and prior of sources that explain these energies. The further real
    `parameters` have yet to pay their Occam factors."""
    if energies.size and degrees_of_freedom(trial, energies.size, parameters) < 0.5:
        return -math.inf
    bands, strongest = np.empty((energies.size + 1, 1)), 0
    bands[-1, 0] = misfit
    for k in range(energies.size):
        bands[k, 0] = energies[k]
        strongest = k if energies[k] > energies[strongest] else strongest
    evidence, order = log_evidence(trial.criteria, bands[-1], bands[:-1], parameters), 1
    for k in range(energies.size):
        evidence += log(count_factor(trial.criteria, k + 1))
        if k == strongest:
            evidence += trial.first_odds
        else:
            order += 1
            evidence += log(
                real_source_odds(trial.criteria, order, log(energies[strongest]) - log(energies[k]))
            )
    return evidence


@kernel
def fit_evidence(trial: Trial, fit: Fit, curved: bool, parameters: float) -> float:
    count = len(fit.sources)
    energies, parameters = np.empty(count), parameters + count * curved
    variance, occam = variance_of(trial, fit.misfit, count, parameters), 0.0
    for k in range(count):
        energies[k] = fit.sources[k, SOLE_ENERGY]
        # A curvature's prior spans a few of the steps that an SNR of 1 could tell apart.
        occam += 1 + math.log1p(energies[k] / variance) / 2 if curved else 0.0
    return evidence_of(trial, fit.misfit, energies, parameters) - occam


@leaf
def hoped_gain(trial: Trial, fit: Fit, relief: float) -> float:
    """The most log evidence that a fault may add, if its score test removes this much energy."""
    count, left = len(fit.sources), fit.misfit - _WITH_SOURCES_FREE * relief
    if relief > _LARGE_SHARE * fit.misfit:
        left = min(left, _LEAST_LEFT * fit.misfit)
    ratio = variance_of(trial, fit.misfit, count, 0.0) / variance_of(trial, left, count, 0.0)
    return max(degrees_of_freedom(trial, count, 0.0), 0.5) * math.log(ratio)
