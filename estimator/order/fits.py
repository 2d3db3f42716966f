"""The best fit found for each number of sources, and the order that the data support.

A greedy Newton search grows the fits, and whatever starting points are offered improve them.
"""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.domain import Domain, nearest_row, point_at, points_of, put_point, same_lobes
from estimator.likelihood.fit import SOLE_ENERGY, Fit, extreme, fit_near, polished
from estimator.likelihood.refine import ROUGH
from estimator.likelihood.search import Search, is_worth_trying, settle, with_next
from estimator.numerics.budget import is_spent
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import log, total
from estimator.numerics.records import record
from estimator.numerics.types import Reals
from estimator.order.criteria import (
    LEAST_ERROR_VARIANCE,
    MOST_COUNTED,
    Criteria,
    beamwidths_in_view,
    most_counted,
    ordinary_misfit,
    rank,
    threshold,
)
from estimator.order.noise import Residual, analyse_residual
from estimator.order.posterior import (
    REAL_SHARE,
    median_order,
    odds_without_ghosts,
    order_posterior,
)
from estimator.order.thresholds import ratio_threshold

# No more sources are added once the last fit is this much less probable than the best, in nats.
# Each of a crowd looks like noise until the last is fitted, but costs less than a peak of noise.
_DEPTH_NATS = 8.0
# The weakest ghosts hide nothing that could be told from them.
_MOST_GHOSTS = 2
# In beamwidths.
_SAME_LOBE = 0.3
_SAME_START = 0.05
_BETTER = 1 - 1e-5
_SURELY_BETTER = 1 - 2 * ROUGH
# A scan holds the other sources in place. It sees at least this share of what a new one will
# explain; and the second share of one that moves them, being near or short of channels.
_SEEN, _SEEN_IF_NEAR = 0.7, 0.35
_NEAR_BEAMWIDTHS = 1.6
_CHANNELS_A_SOURCE = 5
# Beyond the order found, each of so many proposals gets a search of its own.
_PROPOSALS_TRIED = 3
# More are tried if, fitted all at once, they lower the log of the residual by this share of what
# as many single sources would need.
_PROMISING = 0.35
# Another lobe is tried in full if it adds less than this share to the residual energy.
_FINAL_DOUBT = 0.5


@record
class Fits(NamedTuple):
    search: Search
    criteria: Criteria
    by_order: list[Fit]
    """The k-th has k sources."""
    posterior: Reals
    """The table of `order_posterior`."""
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
def fit_of_order(cell: Fits, order: int) -> Fit:
    """The best fit with `order` sources, or with as many as there is room for."""
    fits = cell.by_order
    while len(fits) <= order and _climb(cell.search, fits, 0.0):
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
def offer(cell: Fits, start: Reals) -> bool:
    """Search from `start`, unless it is known to lead nowhere new. True if it fits better."""
    known, search = fit_of_order(cell, len(start)), cell.search
    if len(known.sources) != len(start) or is_spent(search.likelihood.work):
        return False
    if same_lobes(search.likelihood.manifold.domain, known.sources, start, _SAME_LOBE):
        return False
    fit = settle(search, start, 0.0, known.misfit * _SURELY_BETTER)
    return fit.scanned and keep(cell.by_order, fit)


@kernel
def _is_exhausted(criteria: Criteria, domain: Domain, fit: Fit) -> bool:
    """Whether a known σ rules out one more source, from what the scan has seen of it."""
    needed = criteria.noise_variance * threshold(criteria)
    if criteria.snapshots > 1 or not fit.scanned:
        return fit.misfit < needed
    is_near = nearest_row(domain, fit.sources, fit.next_point)[1] < _NEAR_BEAMWIDTHS
    is_tight = _CHANNELS_A_SOURCE * len(fit.sources) > criteria.channels
    share = _SEEN_IF_NEAR if is_near or is_tight else _SEEN
    return fit.misfit < needed or fit.next_gain < share * needed


@leaf
def _stands_out(criteria: Criteria, fit: Fit) -> bool:
    """Whether the scan has seen a higher peak in the residual than half of all white residuals
    have. With n degrees of freedom, one direction takes a share over x with the chance (1 − x)ⁿ⁻¹,
    and the scan makes about two such tries in each beamwidth."""
    tries = 2 * beamwidths_in_view(criteria)
    freedom = max(criteria.channels - len(fit.sources) - 1, 1.0)
    return fit.next_gain > fit.misfit * (1 - (math.log(2) / tries) ** (1 / freedom))


@kernel
def _may_hold_more(
    criteria: Criteria, domain: Domain, last: Fit, posterior: Reals, is_cluttered: bool
) -> bool:
    top, best, ghosts = len(posterior) - 1, median_order(posterior), 0
    if last.misfit <= LEAST_ERROR_VARIANCE * criteria.channels * criteria.snapshots:
        return False
    if criteria.noise_variance > 0 and _is_exhausted(criteria, domain, last):
        return False
    if top < rank(criteria) or top == best:
        return True
    if is_cluttered and not _stands_out(criteria, last):
        return False
    log_odds = 0.0  # Of the last order against the likeliest.
    for order in range(best + 1, top + 1):
        step = odds_without_ghosts(posterior, order)
        log_odds = min(log_odds + step, 0.0)
        ghosts += step > 0 and posterior[order, REAL_SHARE] < 0.5
    is_noise_known = criteria.noise_variance > 0 or criteria.snapshots > 2 * criteria.channels
    if is_noise_known and log_odds < -2 and analyse_residual(criteria, last, False).is_noise:
        return False
    return ghosts < _MOST_GHOSTS and log_odds > -_DEPTH_NATS


@kernel
def select_order(cell: Fits) -> Fits:
    """Add sources until more cannot count, and weigh each order."""
    return select_order_to(cell, MOST_COUNTED, False)


@kernel
def select_order_to(cell: Fits, most: int, is_cluttered: bool) -> Fits:
    search, criteria, fits = cell.search, cell.criteria, cell.by_order
    domain = search.likelihood.manifold.domain
    posterior, is_stale = order_posterior(criteria, domain, fits, cell.posterior[:1]), False
    while len(fits) <= min(most_counted(criteria), most):
        if not _may_hold_more(criteria, domain, fits[-1], posterior, is_cluttered):
            break
        unchanged = len(fits) - (not fits[-1].scanned)  # Its scan may move the last fit.
        if not _climb(search, fits, math.inf):
            break
        posterior = order_posterior(criteria, domain, fits, posterior[:unchanged])
    for order in range(len(fits) - 2, 0, -1):
        # A wrong early choice often becomes the least useful source of a larger fit.
        if order + 1 < len(fits):
            above = fits[order + 1].sources
            start, weakest = points_of(above, order), extreme(above, SOLE_ENERGY, -1.0)
            if weakest < order:
                put_point(start[weakest], point_at(above, order))
            is_stale |= offer(cell, start)
    if is_stale:
        posterior = order_posterior(criteria, domain, fits, posterior[:1])
    return Fits(search, criteria, fits, posterior, median_order(posterior))


@kernel
def begin(search: Search, criteria: Criteria) -> Fits:
    """With no source yet."""
    none = np.empty((0, 4))
    return Fits(search, criteria, [settle(search, none, 0.0, math.inf)], none, 0)


@kernel
def consider(cell: Fits, proposals: Reals, count: int) -> Fits:
    """Try the strongest two, three and so on of a method's proposals as starting points."""
    criteria, known = cell.criteria, fit_of_order(cell, max(count, cell.order))
    height, improved = len(cell.by_order), False
    most, near = min(len(proposals), most_counted(criteria)), len(known.sources) + _PROPOSALS_TRIED
    if most > near:
        # Noise gives proposals by the dozen, and a search from each number of them is slow.
        all_at_once = fit_near(cell.search.likelihood, proposals[:most])
        needed = 0.0
        for order in range(len(known.sources) + 1, most + 1):
            c, freedom = criteria, (criteria.channels - order) * criteria.snapshots
            needed += ratio_threshold(c.snapshots, freedom, c.turning, c.area, c.false_alarm_rate)
        most = most if log(known.misfit / all_at_once.misfit) > _PROMISING * needed else near
    for size in range(2, most + 1):
        improved |= offer(cell, proposals[:size])
    return select_order(cell) if improved or len(cell.by_order) > height else cell


@kernel
def finish(cell: Fits, start: Reals, order: int) -> Fit:
    """The best fit with `order` sources: from `start`, unless the known one is better. Each
    source's best other lobe is tried in full."""
    search, known = cell.search, fit_of_order(cell, order)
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
            keep(cell.by_order, fit)
            return fit
    if known.scanned and not known.settled:
        known = polished(search.likelihood, known)
        keep(cell.by_order, known)
    is_sure = known.scanned
    for k in range(len(known.sources)):
        is_sure = is_sure and not is_worth_trying(search, known, k, _FINAL_DOUBT)
    if not is_sure:
        known = settle(search, known.sources, _FINAL_DOUBT, math.inf)
        keep(cell.by_order, known)
    return known


@kernel
def final_fit(cell: Fits, start: Reals, order: int, refine: bool) -> tuple[Fits, Fit]:
    """The fit to report, and the orders weighed again if it has changed any."""
    height, before = len(cell.by_order), cell.by_order[min(order, len(cell.by_order) - 1)].misfit
    if not refine:
        offer(cell, start)  # The maximum serves the error bars only, and is usually known.
    fit = finish(cell, start if refine else start[:0], order)
    if len(cell.by_order) == height == len(cell.posterior) and fit.misfit > before * _SURELY_BETTER:
        return cell, fit
    domain = cell.search.likelihood.manifold.domain
    posterior = order_posterior(cell.criteria, domain, cell.by_order, cell.posterior[:1])
    return Fits(cell.search, cell.criteria, cell.by_order, posterior, median_order(posterior)), fit


@kernel
def residual_of(cell: Fits, order: int) -> Residual:
    return analyse_residual(cell.criteria, fit_of_order(cell, order), False)


@kernel
def is_plain(cell: Fits) -> bool:
    """Whether at most one source leaves nothing but noise, so that nothing else need be tried."""
    return cell.order <= 1 and residual_of(cell, cell.order).is_noise


@kernel
def is_explained(cell: Fits, order: int) -> bool:
    """Whether this fit leaves no more than the noise and the errors of an ordinary array do.
    Where σ is unknown and cannot be seen, noise is taken to be no stronger than those errors."""
    criteria, fit, left = cell.criteria, fit_of_order(cell, order), residual_of(cell, order)
    errors = ordinary_misfit(criteria, cell.by_order[0].misfit - fit.misfit, len(fit.sources))
    if criteria.noise_variance == 0 and criteria.signals.size == 0:
        return fit.misfit < errors
    if criteria.tilts.size:
        freedom = (criteria.channels - len(fit.sources)) * total(
            criteria.tilts, criteria.tilts.size
        )
        return (
            left.is_noise
            or total(fit.misfits, criteria.tilts.size) < errors + freedom * left.noise_variance
        )
    return (
        left.is_noise
        or fit.misfit < errors + left.noise_variance * criteria.channels * criteria.snapshots
    )
