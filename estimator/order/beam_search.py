"""A beam search over the orders, for a short array whose sidelobes can trap the greedy search.

It keeps the best few fits of each order, and grows each from its best few next places.
"""

import math

from estimator.array.domain import Domain, point_at, points_of, put_point, same_lobes
from estimator.array.manifold import responses
from estimator.likelihood.fit import LOSS, SOLE_ENERGY, Fit, describe
from estimator.likelihood.refine import ROUGH, refine
from estimator.likelihood.search import next_places, search_with, settle
from estimator.numerics.budget import is_spent
from estimator.numerics.jit import kernel
from estimator.order.criteria import most_counted, rank
from estimator.order.fits import Fits, fit_of_order, is_explained, offer, select_order

# The fits that are kept of each order: this many over the places, as each costs in proportion.
_WIDTH_BY_PLACES = 480
_LEAST_WIDTH, _MOST_WIDTH = 12, 40
_BRANCHES = 5
_SAME_BEAMWIDTHS = 0.3
# Beyond this many distinct positions, a search of this width would cost too much.
_MOST_PLACES = 32
# In power, -6 and -9.5 dB: two such sidelobes in phase are as high as a source, and three such.
_TWO_SIDELOBES, _THREE_SIDELOBES = 1 / 4, 1 / 9
_MOST_SOURCES = 6


@kernel
def _insert(domain: Domain, beam: list[Fit], fit: Fit, width: int) -> None:
    """Keep `beam` by rising misfit, with no fit in it twice."""
    place = 0
    for known in beam:
        if same_lobes(domain, known.sources, fit.sources, _SAME_BEAMWIDTHS):
            return
        place += known.misfit <= fit.misfit
    beam.append(fit)
    for later in range(len(beam) - 1, place, -1):
        beam[later] = beam[later - 1]
    beam[place] = fit
    if len(beam) > width:
        beam.pop()


@kernel
def may_be_stuck(cell: Fits) -> bool:
    """Whether the sidelobes are high, or the sources all but use up one snapshot."""
    criteria, search, single = cell.criteria, cell.search, fit_of_order(cell, 1)
    if (
        criteria.places > _MOST_PLACES
        or len(single.sources) == 0
        or rank(criteria) >= max(cell.order, 1)
    ):
        return False
    if criteria.snapshots == 1 and cell.order * (2 + criteria.angles) > criteria.channels + 2:
        return True
    wave = responses(search.likelihood.manifold, single.sources)
    alone = settle(
        search_with(search, search.likelihood.manifold, wave), single.sources, 0.0, math.inf
    )
    is_small = cell.order < 3 and is_explained(cell, cell.order)
    sidelobe = _TWO_SIDELOBES if is_small else _THREE_SIDELOBES
    return alone.sources[0, LOSS] < (1 - sidelobe) * alone.sources[0, SOLE_ENERGY]


@kernel
def with_beam_search(cell: Fits) -> Fits:
    search, criteria = cell.search, cell.criteria
    domain, work = search.likelihood.manifold.domain, search.likelihood.work
    # A search that is stuck says little of the count.
    least = 5 if criteria.angles == 1 else 3
    most = min(most_counted(criteria), _MOST_SOURCES, max(cell.order + 2, least))
    branches = _BRANCHES if criteria.angles == 1 else _BRANCHES // 2
    width = _WIDTH_BY_PLACES // (criteria.places * criteria.angles**2)
    width = min(max(width, _LEAST_WIDTH), _MOST_WIDTH)
    beam = [cell.by_order[0]]
    for order in range(1, max(most, min(criteria.given_count, _MOST_SOURCES)) + 1):
        parents, beam = beam, [fit_of_order(cell, order)]
        if len(beam[0].sources) < order:
            break
        for parent in parents:
            start = points_of(parent.sources, order)
            places = next_places(search, parent.sources, width if order == 1 else branches)
            for branch in range(0 if is_spent(work) else len(places)):
                put_point(start[-1], point_at(places, branch))
                points, projection, held_apart, _ = refine(search.likelihood, start, ROUGH)
                _insert(domain, beam, describe(points, projection, held_apart, False), width)
        if offer(cell, points_of(beam[0].sources, order)):
            cell = select_order(cell)
        is_whole = cell.order <= order and is_explained(cell, cell.order) and cell.order > 0
        if is_spent(work) or (is_whole and order >= criteria.given_count):
            break
    return cell
