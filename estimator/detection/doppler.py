"""Unfolding the Doppler of an array whose channels take turns.

It is known only modulo one cycle a loop. Each alias turns the slots differently, so the one that
fits best undoes their phase and gives the true velocity.
"""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.manifold import Manifold, all_gains, altered
from estimator.detection.plan import Settings, Slots
from estimator.likelihood.fit import fit_near
from estimator.likelihood.refine import curvature_step, most_curvature
from estimator.likelihood.search import Search, search_with
from estimator.numerics.budget import spend
from estimator.numerics.jit import kernel
from estimator.numerics.phasors import phasor
from estimator.numerics.records import record
from estimator.numerics.types import Reals
from estimator.order.criteria import Criteria
from estimator.order.evidence import log_sum
from estimator.order.fits import (
    Fits,
    begin,
    fit_of_order,
    residual_of,
    select_order_to,
)
from estimator.order.posterior import log_total, order_posterior

_AMPLE_FREEDOM = 8.0
# An array that a near source can bend by this many quarter turns.
_NEAR_FIELD_STEPS = 5.0
# The prior against a near source, and its curvature's Occam factor at an SNR of 1.
_NEAR_NATS = 5.0


@record
class Unfolded(NamedTuple):
    cell: Fits
    doppler: float
    other_doppler: float
    other_points: Reals
    other_chance: float
    """The probability of all the other aliases."""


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
def _evidence_if_near(cell: Fits) -> float:
    """Of one source with a curved wavefront, which a wrong alias can partly imitate."""
    likelihood, single = cell.search.likelihood, fit_of_order(cell, 1)
    curved = altered(likelihood.manifold, likelihood.manifold.gains, True, False)
    fit = fit_near(search_with(cell.search, curved, likelihood.data).likelihood, single.sources)
    fits = [cell.by_order[0], fit]
    posterior = order_posterior(cell.criteria, curved.domain, fits, cell.posterior[:1])
    return log_total(posterior) - _NEAR_NATS - math.log(cell.by_order[0].misfit / fit.misfit) / 2


@kernel
def _fitted_under(cell: Fits, most: int, is_cluttered: bool) -> Fits:
    fit_of_order(cell, min(most, 1))
    return select_order_to(cell, most, is_cluttered)


@kernel
def unfold(
    search: Search, criteria: Criteria, timing: Slots, doppler: float, settings: Settings
) -> Unfolded:
    """The aliases are compared by their evidence, less a prior for each fold."""
    slots, most = int(criteria.doppler_hypotheses), settings.most_fitted
    is_cluttered = settings.is_cluttered
    if slots == 1:
        cell = select_order_to(begin(search, criteria), most, is_cluttered)
        return Unfolded(cell, doppler, 0.0, cell.by_order[0].sources, 0.0)
    lowest, best = doppler - np.floor(doppler + slots / 2), 0
    cells = [begin(_under(search, timing, lowest + i), criteria) for i in range(slots)]
    for i in range(slots):
        best = i if fit_of_order(cells[i], 1).misfit < fit_of_order(cells[best], 1).misfit else best
    cells[best] = first = select_order_to(cells[best], most, is_cluttered)
    # A wrong alias splits a source, so a few sources that leave only noise settle the alias.
    freedom = criteria.channels - first.order * (1 + criteria.angles / 2)
    is_settled = first.order <= 1 or (first.order == 2 and freedom >= _AMPLE_FREEDOM)
    is_settled = is_settled and residual_of(first, first.order).is_noise
    manifold = search.likelihood.manifold
    can_be_curved = most_curvature(manifold) > _NEAR_FIELD_STEPS * curvature_step(manifold)
    may_be_near = can_be_curved and search.curvature == 0 and not (is_settled and first.order <= 1)
    if is_cluttered and first.order <= 1 and np.rint(lowest + best) == 0:
        # A fold that this one source does not prefer seldom outweighs its prior with two.
        is_settled, may_be_near = True, False
    evidences = np.empty(slots)
    for i in range(slots):
        if i != best:
            depth = 1 if is_settled else min(max(first.order, 2), most)
            cells[i] = _fitted_under(cells[i], depth, is_cluttered)
        evidences[i] = log_total(cells[i].posterior)
        if may_be_near:
            evidences[i] = log_sum(evidences[i], _evidence_if_near(cells[i]))
        evidences[i] -= settings.fold_nats * abs(np.rint(lowest + i))
    explored = best
    for i in range(slots):
        best = i if evidences[i] > evidences[best] else best
    other, odds = 1 if best == 0 else 0, 0.0
    for i in range(slots):
        if i != best:
            other = i if evidences[i] > evidences[other] else other
            odds += math.exp(evidences[i] - evidences[best])
    if best != explored:
        cells[best] = select_order_to(cells[best], most, is_cluttered)
    points = fit_of_order(cells[other], cells[other].order).sources
    return Unfolded(cells[best], lowest + best, lowest + other, points, odds / (1 + odds))
