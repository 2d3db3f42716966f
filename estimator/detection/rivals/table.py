"""The table of rivals: which is tried on which fit, and the data as the winner would have them."""

import math

from estimator.array.domain import point_at, points_of
from estimator.array.manifold import altered
from estimator.detection import notes
from estimator.detection.criteria import adjusted
from estimator.detection.evidence import (
    DECISIVE,
    footing_of,
    has_clear_signals,
    likeliest_order,
    spare_values,
)
from estimator.detection.order import close_pairs
from estimator.detection.rivals.antennas import all_antenna_gains, receiver_gains, transmitter_gains
from estimator.detection.rivals.channels import (
    inverted,
    inverted_anywhere,
    one_gain,
    swapped,
    with_swapped,
)
from estimator.detection.rivals.crossed_paths import crossed_paths
from estimator.detection.rivals.curvature import focused, slight_curvature, strong_curvature
from estimator.detection.rivals.explanation import Explanation, Trial, nothing
from estimator.detection.rivals.phases import any_phases
from estimator.detection.rivals.taper import taper
from estimator.detection.survey import Survey, begin, explore, offer, reach, residual_of
from estimator.likelihood.fit import ENERGY, Fit, extreme, fit_at, projected
from estimator.likelihood.search import search_with
from estimator.numerics.budget import is_spent
from estimator.numerics.jit import kernel

POOR_MISFIT = 0.06
"""Uncalibrated radars leave up to 5% of the energy unexplained, with their angles still good."""
_FEW = 3
# On fewer channels, two sources and a fault would fit anything.
_ROOM_FOR_TWO = 7
# A curvature that leaves less than this to one plane wave is within a Newton step of it.
_BLURRED = 0.3
_AMPLE_FREEDOM = 8.0


@kernel
def _better(one: Explanation, other: Explanation) -> Explanation:
    return other if other.cost < one.cost else one


@kernel
def _rivals_of(trial: Trial, fit: Fit, by_channel: bool, is_poor: bool) -> Explanation:
    """The best explanation that has these sources, or nearly, and one fault."""
    likelihood, best = trial.search.likelihood, nothing()
    projection = projected(likelihood, fit.sources)
    if not likelihood.manifold.curved:
        best = slight_curvature(trial, fit, projection)
    if not by_channel:
        return best
    best = _better(best, inverted(trial, fit, projection))
    best = _better(best, one_gain(trial, fit, projection))
    best = _better(best, swapped(trial, fit, projection))
    best = _better(best, taper(trial, fit, projection))
    if trial.receivers > 1 and likelihood.data.shape[1] > trial.receivers:
        best = _better(best, transmitter_gains(trial, fit, projection))
        best = _better(best, receiver_gains(trial, fit, projection))
        best = _better(best, all_antenna_gains(trial, fit, projection))
    if len(fit.sources) == 1 and is_poor:
        best = _better(best, any_phases(trial, projection))
    return best


@kernel
def best_rival(
    survey: Survey, receivers: int, by_channel: bool, gain_variance: float
) -> tuple[Explanation, float]:
    """The best explanation with a fault, and its lead over the best without.

    Faults of channels are tried only `by_channel`: whitening may have mixed them.
    """
    criteria, order, fits, best = survey.criteria, survey.order, survey.fits, nothing()
    likelihood, is_clean = survey.search.likelihood, residual_of(survey, survey.order).is_noise
    is_crowded = criteria.signals.size > 1 and 2 * criteria.signals.size >= criteria.channels
    if (is_clean and order <= 1) or is_crowded or not has_clear_signals(criteria):
        return best, -math.inf
    footing = footing_of(survey, gain_variance)
    leading = search_with(survey.search, likelihood.manifold, likelihood.data[: footing.components])
    trial = Trial(leading, footing, likeliest_order(survey, footing, 0)[1], receivers)
    single, known = reach(survey, 1), reach(survey, order)
    is_poor = not is_clean and known.misfit > POOR_MISFIT * fits[0].misfit
    most = min(order + (1 if is_poor else -1 if is_clean else 0), len(fits) - 1)
    for count in range(footing.components, max(most, min(2 * is_poor, len(fits) - 1)) + 1):
        if (count <= _FEW or count >= order) and not is_spent(likelihood.work):
            best = _better(best, _rivals_of(trial, fits[count], by_channel, is_poor or order > 1))
    if len(single.sources) == 0 or is_spent(likelihood.work):
        return best, trial.to_beat - best.cost
    is_even = best.kind == notes.CHANNEL_PHASES or best.kind == notes.CHANNEL_GAIN
    if is_even and best.cost < trial.to_beat:
        best = _better(best, inverted_anywhere(trial, 1, math.inf))
    sensors, is_open = likelihood.data.shape[1], not trial.to_beat - best.cost > DECISIVE
    if by_channel and is_open and (order == 0 or is_poor) and sensors > _ROOM_FOR_TWO:
        # An inverted channel is wrong by four times its energy, which two sources hide in part.
        is_marked = reach(survey, 2).misfit * sensors > 1.5 * fits[0].misfit
        if order == 0 or is_marked:
            best = _better(best, inverted_anywhere(trial, 2, single.misfit))
    is_split = (
        order > footing.components + 1 and close_pairs(likelihood.manifold.domain, known, 2.5) > 1
    )
    is_blurred = is_poor and single.misfit > _BLURRED * fits[0].misfit
    if (is_blurred or is_split) and not likelihood.manifold.curved:
        best = _better(best, strong_curvature(trial, fit_at(leading.likelihood, single.sources)))
    is_sure = is_clean and spare_values(footing, order, 0.0) >= _AMPLE_FREEDOM
    if (
        by_channel
        and not is_sure
        and (order > 2 or (not is_clean and single.misfit > POOR_MISFIT * fits[0].misfit))
    ):
        best = _better(best, crossed_paths(trial))
    return best, trial.to_beat - best.cost


@kernel
def cured(survey: Survey, rival: Explanation) -> Survey:
    """A new survey, in which the rival's fault is taken as known."""
    likelihood, criteria = survey.search.likelihood, survey.criteria
    manifold, data = likelihood.manifold, likelihood.data
    if rival.kind == notes.SWAPPED_CHANNELS:
        data = with_swapped(data, rival.channels[0], rival.channels[1])
    search = search_with(
        survey.search, altered(manifold, rival.gains, manifold.curved, False), data
    )
    spent = len(rival.shapes) / 2
    if rival.kind == notes.CURVATURE:
        strongest = point_at(rival.points, extreme(rival.points, ENERGY, 1.0))
        search, spent = focused(search, strongest, search.curvature), len(rival.points) / 2
    # Spread over many snapshots, the few values that the gains take up do not show.
    spent = spent if criteria.snapshots == 1 else 0.0
    again = begin(search, adjusted(criteria, spent, 0, criteria.signals))
    offer(again, points_of(rival.points, len(rival.points)))
    return explore(again)
