"""The best fit found for each number of sources, and the number that the data support.

A greedy Newton search grows the fits, and whatever starting points are offered improve them.
"""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.domain import Domain, nearest_row, point_at, points_of, put_point, same_lobes
from estimator.detection.criteria import MOST_COUNTED, Criteria, most_counted, rank, threshold
from estimator.detection.noise import Residual, analyse_residual
from estimator.detection.order import against_noise, choose_order
from estimator.likelihood.fit import SOLE_ENERGY, Fit, extreme, fit_near, polished
from estimator.likelihood.refine import ROUGH
from estimator.likelihood.search import Search, is_worth_trying, settle, with_next
from estimator.numerics.budget import is_spent
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import log
from estimator.numerics.records import record
from estimator.numerics.types import Reals

# How many sources that look like noise are added before giving up on a further real one.
_PATIENCE_BEFORE_ANY = 8
_PATIENCE = 3
_SAME_LOBE = 0.3
_SAME_START = 0.05
_BETTER = 1 - 1e-5
_SURELY_BETTER = 1 - 2 * ROUGH
# The share of its threshold that a last source must reach for other lobes to be worth a look.
_HOPEFUL = 0.8
# A scan holds the other sources in place. It sees at least this share of what a new one will
# explain; and the second share of one that moves them, being near or short of channels.
_SEEN, _SEEN_IF_NEAR = 0.7, 0.35
_NEAR_BEAMWIDTHS = 1.6
_CHANNELS_A_SOURCE = 5
_PROMISING = 0.35
_FINAL_DOUBT = 0.5


@record
class Survey(NamedTuple):
    search: Search
    criteria: Criteria
    fits: list[Fit]
    """`fits[k]` has k sources."""
    order: int


@kernel
def _climb(search: Search, fits: list[Fit], bar: float) -> bool:
    """Add the fit with one more source, if there is room and work left for it."""
    if is_spent(search.likelihood.work) and len(fits) > 1:
        return False
    if not fits[-1].scanned:
        fits[-1] = settle(search, fits[-1].sources, 0.0, math.inf)
    if math.isnan(fits[-1].next_point[0]):
        return False
    fits.append(settle(search, with_next(fits[-1]), 0.0, bar))
    return True


@kernel
def reach(survey: Survey, order: int) -> Fit:
    """The best fit with `order` sources, or with as many as there is room for."""
    fits = survey.fits
    while len(fits) <= order and _climb(survey.search, fits, 0.0):
        pass
    return fits[min(order, len(fits) - 1)]


@kernel
def keep(fits: list[Fit], fit: Fit) -> bool:
    """In place of the fit with as many sources, if it is better."""
    order = len(fit.sources)
    if order >= len(fits) or not fit.misfit < fits[order].misfit * _BETTER:
        return False
    fits[order] = fit
    if order + 1 < len(fits) and fits[order + 1].misfit > fit.misfit:
        while len(fits) > order + 1:
            fits.pop()
    return True


@kernel
def offer(survey: Survey, start: Reals) -> bool:
    """Search from `start`, unless it is known to lead nowhere new. True if it fits better."""
    known, search = reach(survey, len(start)), survey.search
    if len(known.sources) != len(start) or is_spent(search.likelihood.work):
        return False
    if same_lobes(search.likelihood.manifold.domain, known.sources, start, _SAME_LOBE):
        return False
    fit = settle(search, start, 0.0, known.misfit * _SURELY_BETTER)
    return fit.scanned and keep(survey.fits, fit)


@kernel
def is_hopeless(criteria: Criteria, domain: Domain, fit: Fit) -> bool:
    """Whether a known σ rules out one more source, from what the scan has seen of it."""
    if criteria.variance == 0:
        return False
    needed = criteria.variance * threshold(criteria, len(fit.sources) + 1, criteria.snapshots, True)
    if criteria.snapshots > 1 or not fit.scanned:
        return fit.misfit < needed
    is_near = nearest_row(domain, fit.sources, fit.next_point)[1] < _NEAR_BEAMWIDTHS
    is_tight = _CHANNELS_A_SOURCE * len(fit.sources) > criteria.channels
    share = _SEEN_IF_NEAR if is_near or is_tight else _SEEN
    return fit.misfit < needed or fit.next_gain < share * needed


@kernel
def explore(survey: Survey) -> Survey:
    """Add sources until more cannot count, and choose the order."""
    return explore_to(survey, MOST_COUNTED)


@kernel
def explore_to(survey: Survey, most: int) -> Survey:
    search, criteria, fits = survey.search, survey.criteria, survey.fits
    domain, noise = search.likelihood.manifold.domain, criteria.variance
    while len(fits) <= min(most_counted(criteria), most):
        left, found, bar = fits[-1].misfit, against_noise(criteria, domain, fits), math.inf
        if left <= criteria.floor * (fits[0].misfit - left):
            break
        patience = _PATIENCE if found else _PATIENCE_BEFORE_ANY
        if noise > 0 or criteria.snapshots > 8:
            patience = 1 + (rank(criteria) > found)
        if noise > 0 and len(fits) == found + patience:
            bar = left - _HOPEFUL * noise * threshold(criteria, len(fits), criteria.snapshots, True)
            if is_hopeless(criteria, domain, fits[-1]):
                break
        if len(fits) > found + patience or not _climb(search, fits, bar):
            break
    for order in range(len(fits) - 2, 0, -1):
        # A wrong early choice often becomes the least useful source of a larger fit.
        if order + 1 < len(fits):
            above = fits[order + 1].sources
            start, weakest = points_of(above, order), extreme(above, SOLE_ENERGY, -1.0)
            if weakest < order:
                put_point(start[weakest], point_at(above, order))
            offer(survey, start)
    return Survey(search, criteria, fits, choose_order(criteria, domain, fits))


@kernel
def begin(search: Search, criteria: Criteria) -> Survey:
    """With no source yet."""
    return Survey(search, criteria, [settle(search, np.empty((0, 4)), 0.0, math.inf)], 0)


@kernel
def consider(survey: Survey, proposals: Reals, count: int) -> Survey:
    """Try the strongest two, three and so on of a method's proposals as starting points."""
    criteria, known = survey.criteria, reach(survey, max(count, survey.order))
    height, improved = len(survey.fits), False
    most, near = min(len(proposals), most_counted(criteria)), len(known.sources) + _PATIENCE
    if most > near:
        # Noise gives proposals by the dozen, and a search from each number of them is slow.
        all_at_once, needed = fit_near(survey.search.likelihood, proposals[:most]), 0.0
        for order in range(len(known.sources) + 1, most + 1):
            needed += threshold(criteria, order, criteria.snapshots, False)
        most = most if log(known.misfit / all_at_once.misfit) > _PROMISING * needed else near
    for size in range(2, most + 1):
        improved |= offer(survey, proposals[:size])
    return explore(survey) if improved or len(survey.fits) > height else survey


@kernel
def finish(survey: Survey, start: Reals, order: int) -> Fit:
    """The best fit with `order` sources: from `start`, unless the known one is better. Each
    source's best other lobe is tried in full."""
    search, known = survey.search, reach(survey, order)
    domain, work = search.likelihood.manifold.domain, search.likelihood.work
    is_known = same_lobes(domain, known.sources, start, _SAME_START if known.scanned else 1e-9)
    if len(start) and not is_spent(work) and not is_known:
        while len(start) < order:
            partial = settle(search, start, 0.0, math.inf)
            if math.isnan(partial.next_point[0]):
                break
            start = with_next(partial)
        fit = settle(search, start, _FINAL_DOUBT, known.misfit * _BETTER)
        if len(fit.sources) >= len(known.sources) and fit.misfit < known.misfit * _BETTER:
            keep(survey.fits, fit)
            return fit
    if known.scanned and not known.settled:
        known = polished(search.likelihood, known)
        keep(survey.fits, known)
    is_sure = known.scanned
    for k in range(len(known.sources)):
        is_sure = is_sure and not is_worth_trying(search, known, k, _FINAL_DOUBT)
    if not is_sure:
        known = settle(search, known.sources, _FINAL_DOUBT, math.inf)
        keep(survey.fits, known)
    return known


@kernel
def residual_of(survey: Survey, order: int) -> Residual:
    return analyse_residual(survey.criteria, reach(survey, order), False)


@kernel
def is_plain(survey: Survey) -> bool:
    """Whether at most one source leaves nothing but noise, so that nothing else need be tried."""
    return survey.order <= 1 and residual_of(survey, survey.order).is_noise
