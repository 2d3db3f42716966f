"""Sources far under the calibration floor that have waveforms of their own.

Gain errors cannot raise a covariance's rank, so such a source is real however weak it is. The
strong components are scaled down until their errors no longer outweigh it.
"""

import math

from estimator.detection.criteria import adjusted, most_counted
from estimator.detection.order import close_pairs
from estimator.detection.survey import Survey, begin, explore, reach, residual_of
from estimator.likelihood.search import search_with
from estimator.numerics.budget import is_spent
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import total

# The weakest waveform is raised to this many times the floor.
_HEADROOM = 10.0
# A waveform that is no plane wave comes from a fault, and one that hugs a source from its spread.
_MOST_MISFIT = 0.25
_LEAST_BEAMWIDTHS = 0.7
_MOST_TRIES = 3


@kernel
def _equalised(survey: Survey, cap: float) -> Survey:
    likelihood, signals = survey.search.likelihood, survey.criteria.signals.copy()
    data = likelihood.data.copy()
    for c in range(signals.size):
        weight, signals[c] = math.sqrt(min(cap / signals[c], 1.0)), min(signals[c], cap)
        for m in range(data.shape[1]):
            data[c, m] *= weight
    search = search_with(survey.search, likelihood.manifold, data)
    return explore(begin(search, adjusted(survey.criteria, 0.0, 0, signals)))


@kernel
def with_weak_waveforms(survey: Survey) -> Survey:
    """A survey of equalised data if that shows more sources; otherwise the same one."""
    criteria, signals = survey.criteria, survey.criteria.signals
    domain = survey.search.likelihood.manifold.domain
    most = min(signals.size, most_counted(criteria))
    for count in range(most, max(most - _MOST_TRIES, 1), -1):
        weakest = signals[count - 1]
        if weakest > 3 * criteria.floor * total(signals, count) or survey.order == 0:
            break
        if is_spent(survey.search.likelihood.work):
            break
        other = _equalised(survey, weakest * max(1 / (_HEADROOM * criteria.floor * (count - 1)), 2))
        fit, before = reach(other, other.order), reach(survey, survey.order)
        noise = 2 * criteria.channels * residual_of(other, other.order).noise_variance
        is_sound = other.order >= max(count, survey.order) and not fit.held_apart
        for c in range(count):
            is_sound &= fit.misfits[c] < _MOST_MISFIT * other.criteria.signals[c] + noise
        pairs = close_pairs(domain, fit, _LEAST_BEAMWIDTHS)
        if is_sound and pairs <= close_pairs(domain, before, _LEAST_BEAMWIDTHS):
            return other
    return survey
