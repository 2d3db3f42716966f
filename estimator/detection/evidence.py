"""One footing for all explanations: minus the log of the marginal likelihood, in Laplace's form.

An explanation pays for its misfit, and for each parameter the log of its prior range over its
posterior one. Under a true explanation another is more likely by a factor B with a chance of at
most 1/B, which sets the false-alarm rates. Only the components that carry signals count, one
snapshot each, since errors of the array do not average out.
"""

import math
from typing import NamedTuple

from estimator.detection.criteria import Criteria, rank
from estimator.detection.survey import Survey, reach, residual_of
from estimator.likelihood.fit import SOLE_ENERGY, Fit
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import total
from estimator.numerics.records import record

DECISIVE = math.log(100)
"""The lead that a rival needs to be believed: under 1% of sound data give it."""
TROUBLING = DECISIVE - 3
"""The lead at which it is right one time in twenty, and error bars allow for it."""
# For not knowing a source's strength within some decades, or how many there are.
_PER_SOURCE = 1.5
_FEW_SNAPSHOTS = 8


@record
class Footing(NamedTuple):
    components: int
    values: float
    """The complex values in those components."""
    least_variance: float
    """The noise, as far as it is known."""
    criteria: Criteria


@kernel
def footing_of(survey: Survey, gain_variance: float) -> Footing:
    """`gain_variance` is that of errors which the array is known to have."""
    criteria, components = survey.criteria, rank(survey.criteria)
    least = max(criteria.variance, 1e-13)
    if components > 0:
        order = max(survey.order, components)
        least = max(residual_of(survey, min(order, len(survey.fits) - 1)).noise_variance, 1e-13)
    else:
        components = min(len(survey.search.likelihood.data), max(survey.order, 1))
    values = criteria.channels * components
    least += gain_variance * total(survey.fits[0].misfits, components) / values
    return Footing(components, values, least, criteria)


@leaf
def has_clear_signals(criteria: Criteria) -> bool:
    """Whether the leading components are signals, and not merely the luckiest noise."""
    return criteria.snapshots <= _FEW_SNAPSHOTS or criteria.signals.size > 0


@leaf
def spare_values(footing: Footing, count: int, parameters: float) -> float:
    """The complex degrees of freedom left by sources and so many further real parameters."""
    each = footing.components + footing.criteria.angles / 2
    return footing.values - count * each - parameters / 2


@leaf
def misfit_cost(footing: Footing, misfit: float, spare: float) -> tuple[float, float]:
    """The cost, and the variance that the misfit shows."""
    variance = max(misfit / spare, footing.least_variance)
    return footing.values * math.log(variance) + misfit / variance, variance


@leaf
def source_cost(footing: Footing, snr: float, curved: bool) -> float:
    """For a source that explains `snr` times the variance."""
    criteria, components = footing.criteria, footing.components
    places = 1 + criteria.turning * math.sqrt(snr / math.pi) + criteria.area * snr / math.pi
    cost = _PER_SOURCE + components * math.log1p(snr / components) + math.log(places)
    return cost + (1 + math.log1p(snr) / 2 if curved else 0.0)


@leaf
def cost_of(footing: Footing, fit: Fit, curved: bool, parameters: float) -> float:
    """Without what the further parameters themselves cost."""
    count = len(fit.sources)
    spare = spare_values(footing, count, parameters + count * curved)
    if spare < 0.5:
        return math.inf
    cost, variance = misfit_cost(footing, total(fit.misfits, footing.components), spare)
    for k in range(count):
        cost += source_cost(footing, fit.sources[k, SOLE_ENERGY] / variance, curved)
    return cost


@kernel
def likeliest_order(survey: Survey, footing: Footing, least: int) -> tuple[int, float]:
    """Of the fits at hand with `least` sources or more, the one that costs least, and its cost."""
    curved = survey.search.likelihood.manifold.curved
    best, lowest = len(reach(survey, least).sources), math.inf
    for order in range(best, len(survey.fits)):
        cost = cost_of(footing, survey.fits[order], curved, 0.0)
        if cost < lowest:
            best, lowest = order, cost
    return best, lowest
