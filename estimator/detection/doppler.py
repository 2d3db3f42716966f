"""Unfolding the Doppler of an array whose channels take turns.

It is known only modulo one cycle a loop. Each alias turns the slots differently, so the one that
fits best undoes their phase and gives the true velocity.
"""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.manifold import Manifold, all_gains, altered
from estimator.detection.criteria import Criteria
from estimator.detection.evidence import (
    DECISIVE,
    Footing,
    cost_of,
    footing_of,
    likeliest_order,
    spare_values,
)
from estimator.detection.plan import Slots
from estimator.detection.survey import Survey, begin, explore, explore_to, reach, residual_of
from estimator.likelihood.fit import fit_near
from estimator.likelihood.refine import curvature_step, most_curvature
from estimator.likelihood.search import Search, search_with
from estimator.numerics.budget import spend
from estimator.numerics.jit import kernel
from estimator.numerics.phasors import phasor
from estimator.numerics.records import record
from estimator.numerics.types import Reals

# In nats for each cycle a loop: of aliases that fit alike, the slowest is reported.
_SPEED_COST = 0.5
_AMPLE_FREEDOM = 8.0
# An array that a near source can bend by this many quarter turns.
_DEEP = 5.0


@record
class Unfolded(NamedTuple):
    survey: Survey
    doppler: float
    other_doppler: float
    other_points: Reals
    lead: float
    """By how much the runner-up costs more."""


@kernel
def _under(search: Search, slots: Slots, doppler: float) -> Search:
    """The slots' phase comes after any coupling, and before any whitening."""
    m, gains = search.likelihood.manifold, all_gains(search.likelihood.manifold)
    turned = slots.whitening.copy()
    for channel in range(slots.turns.size):
        phase = phasor(doppler * slots.turns[channel])
        gains[channel] *= 1 if len(turned) else phase
        for row in range(len(turned)):
            turned[row, channel] *= phase
    mixing = np.dot(turned, slots.coupling) if len(turned) else m.mixing
    spend(search.likelihood.work, 0.5 * len(turned) ** 3)
    manifold = Manifold(
        m.domain, m.places, m.centre, m.phase_sign, gains, mixing, m.pattern, m.span, False, False
    )
    return search_with(search, manifold, search.likelihood.data)


@kernel
def _cost_if_near(survey: Survey, footing: Footing) -> float:
    """Of one source with a curved wavefront, which a wrong alias can partly imitate."""
    likelihood, single = survey.search.likelihood, reach(survey, 1)
    curved = altered(likelihood.manifold, likelihood.manifold.gains, True, False)
    fit = fit_near(search_with(survey.search, curved, likelihood.data).likelihood, single.sources)
    return cost_of(footing, fit, True, 0.0) + DECISIVE


@kernel
def unfold(search: Search, criteria: Criteria, timing: Slots, doppler: float) -> Unfolded:
    """`criteria.looks` is the number of aliases."""
    if criteria.looks == 1:
        return Unfolded(explore(begin(search, criteria)), doppler, 0.0, np.empty((0, 4)), math.inf)
    slots = int(criteria.looks)
    lowest, best = doppler - np.floor(doppler + slots / 2), 0
    surveys = [begin(_under(search, timing, lowest + i), criteria) for i in range(slots)]
    for i in range(slots):
        best = i if reach(surveys[i], 1).misfit < reach(surveys[best], 1).misfit else best
    surveys[best] = first = explore(surveys[best])
    footing, order = footing_of(first, 0.0), first.order
    # A wrong alias shatters a source, so it cannot leave mere noise with few and much to spare.
    is_settled = order <= 1 or (order == 2 and spare_values(footing, 2, 0.0) >= _AMPLE_FREEDOM)
    is_settled = is_settled and residual_of(first, order).is_noise
    likeliest = likeliest_order(first, footing, 1)[0]
    manifold = search.likelihood.manifold
    is_deep = most_curvature(manifold) > _DEEP * curvature_step(manifold)
    may_be_near = is_deep and search.curvature == 0 and not (is_settled and order <= 1)
    costs, orders = np.empty(slots), np.empty(slots, np.int64)
    for i in range(slots):
        if i != best and not is_settled:
            surveys[i] = explore_to(surveys[i], max(likeliest, 2))
        orders[i], cost = likeliest_order(surveys[i], footing, 1)
        if may_be_near:
            cost = min(cost, _cost_if_near(surveys[i], footing))
        costs[i] = min(cost, 1e300) + _SPEED_COST * abs(lowest + i)
    explored = best
    for i in range(slots):
        best = i if costs[i] < costs[best] else best
    other = 1 if best == 0 else 0
    for i in range(slots):
        other = i if i != best and costs[i] < costs[other] else other
    if best != explored:
        surveys[best] = explore(surveys[best])
    points, lead = surveys[other].fits[orders[other]].sources, costs[other] - costs[best]
    return Unfolded(surveys[best], lowest + best, lowest + other, points, lead)
