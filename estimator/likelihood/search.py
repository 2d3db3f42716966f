"""Moves that leave a local maximum of the likelihood: add a source, or send one elsewhere."""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.domain import (
    NOWHERE,
    Point,
    angle_count,
    nearest_row,
    point_at,
    points_of,
    put_point,
    separation,
)
from estimator.array.manifold import Manifold
from estimator.array.scan import CLOSED, Scan, best_peak
from estimator.likelihood.fit import (
    ELSEWHERE,
    LOSS,
    SOLE_ENERGY,
    Fit,
    describe,
    elsewhere,
    projected,
)
from estimator.likelihood.heights import components_scanned, heights_of
from estimator.likelihood.projection import Projection, energy_left
from estimator.likelihood.refine import ROUGH, SETTLED, Likelihood, refine
from estimator.numerics.budget import is_spent, spend
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import real_inner
from estimator.numerics.records import record
from estimator.numerics.types import Complexes, Reals

_LOBE_BEAMWIDTHS = 0.6
# A peak that is interpolated between cells may be out by this share of its height.
_SCAN_ERROR = 0.04
# With few channels for two angles each, the other sources give way to one that moves.
_TIGHT_SCAN_ERROR = 0.6


@record
class Search(NamedTuple):
    likelihood: Likelihood
    scan: Scan
    curvature: float
    """That which a new source starts with."""
    focus: Complexes
    """What that curvature adds to the scan's responses, if they lack it."""


@kernel
def search_with(search: Search, manifold: Manifold, data: Complexes) -> Search:
    old = search.likelihood
    likelihood = Likelihood(manifold, data, old.most_cancellation, old.work)
    return Search(likelihood, search.scan, search.curvature, search.focus)


@kernel
def _scan(search: Search, fit: Projection, sources: Reals) -> tuple[Point, float]:
    """The best place for one more source, and what it would explain. Fills in each source's
    best other place, with the residual energy that moving it there would add, the others held."""
    manifold, scan, count = search.likelihood.manifold, search.scan, len(sources)
    heights, used = heights_of(search.likelihood, scan, search.focus, fit), components_scanned(fit)
    for k in range(count):
        point, amplitudes = point_at(sources, k), fit.amplitudes[k, :used]
        place, height = best_peak(scan, manifold.domain, heights[k], point[3], point)
        freed = real_inner(amplitudes, amplitudes) / real_inner(fit.inverse[k], fit.inverse[k])
        put_point(sources[k, ELSEWHERE:], place)
        sources[k, LOSS] = math.inf if math.isnan(place[0]) else freed - height
    return best_peak(scan, manifold.domain, heights[count], search.curvature, NOWHERE)


@leaf
def is_worth_trying(search: Search, fit: Fit, k: int, doubt: float) -> bool:
    """Whether source k's other lobe adds less than `doubt` times the misfit, as far as a scan
    can tell."""
    manifold, sources = search.likelihood.manifold, fit.sources
    is_tight = angle_count(manifold.domain) == 2 and 1 < len(sources) > manifold.places.shape[1] / 7
    error = (_TIGHT_SCAN_ERROR if is_tight else _SCAN_ERROR) * sources[k, SOLE_ENERGY]
    return sources[k, LOSS] < doubt * fit.misfit + (error if doubt > 0 else 0.0)


@kernel
def settle(search: Search, start: Reals, doubt: float, bar: float) -> Fit:
    """Refine from `start`, and move sources to other lobes for as long as that fits better.

    A lobe is tried in full when it adds less than `doubt` times the residual energy. A fit that
    leaves more than `bar` is of no interest, and is returned before any scan. With no
    `doubt`, a fit of several sources may be left rough.
    """
    likelihood, tolerance = search.likelihood, SETTLED if doubt > 0 or len(start) < 2 else ROUGH
    points, projection, held_apart, settled = refine(likelihood, start, tolerance)
    fit, following = describe(points, projection, held_apart, settled), (NOWHERE, 0.0)
    if fit.misfit > bar or (is_spent(likelihood.work) and len(start) > 0):
        return fit
    for _ in range(2 * len(points) + 1):
        following, improved, sources = _scan(search, projection, fit.sources), False, fit.sources
        for k in range(len(points)):
            if not is_worth_trying(search, fit, k, doubt) or is_spent(likelihood.work):
                continue
            trial = points_of(points, len(points))
            put_point(trial[k], elsewhere(sources, k))
            trial, other, other_held, settled = refine(likelihood, trial, tolerance)
            if energy_left(other) < energy_left(projection) * (1 - tolerance):
                points, projection, improved = trial, other, True
                fit = describe(points, projection, other_held, settled)
                break
            if nearest_row(likelihood.manifold.domain, trial, point_at(points, k))[1] > 0.25:
                put_point(sources[k, ELSEWHERE:], point_at(trial, k))
                sources[k, LOSS] = energy_left(other) - energy_left(projection)
        if not improved:
            break
    return Fit(
        fit.sources,
        fit.amplitudes,
        fit.misfits,
        fit.misfit,
        fit.held_apart,
        fit.settled,
        True,
        following[0],
        following[1],
    )


@kernel
def next_places(search: Search, points: Reals, most: int) -> Reals:
    """The best few places for one more source, on different lobes, with these held."""
    scan, domain = search.scan, search.likelihood.manifold.domain
    fit = projected(search.likelihood, points)
    heights = heights_of(search.likelihood, scan, search.focus, fit)[-1]
    places = np.empty((most, 4))
    spend(search.likelihood.work, 12.0 * most * heights.size)
    for count in range(most):
        place = best_peak(scan, domain, heights, search.curvature, NOWHERE)[0]
        if math.isnan(place[0]):
            return places[:count]
        put_point(places[count], place)
        for cell in range(len(scan.directions)):
            here = (
                scan.directions[cell, 0],
                scan.directions[cell, 1],
                scan.directions[cell, 2],
                0.0,
            )
            if separation(domain, here, place) < _LOBE_BEAMWIDTHS:
                heights[cell] = CLOSED
    return places


@kernel
def with_next(fit: Fit) -> Reals:
    """The fit's points, and the best place for one more."""
    points = points_of(fit.sources, len(fit.sources) + 1)
    put_point(points[len(fit.sources)], fit.next_point)
    return points
