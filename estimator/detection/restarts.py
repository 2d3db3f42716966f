"""A search from many starting points, for a short array whose best fit still leaves too much.

Its sidelobes are so high that the greedy search and the sparse program can both stick on them.
"""

import math

import numpy as np

from estimator.array.domain import nearest_allowed, put_point
from estimator.detection.criteria import most_counted
from estimator.detection.noise import analyse_residual
from estimator.detection.survey import Survey, explore, keep, reach, residual_of
from estimator.likelihood.search import next_after, settle, with_next
from estimator.numerics.budget import is_spent
from estimator.numerics.jit import kernel

_STARTS = 32
_MOST_CHANNELS = 24
_MOST_SOURCES = 3
# Steps of this share of the scan spread the starts evenly, whatever its shape.
_GOLDEN = 0.6180339887


@kernel
def _needs_restarts(survey: Survey) -> bool:
    criteria, fit, left = (
        survey.criteria,
        reach(survey, survey.order),
        residual_of(survey, survey.order),
    )
    if criteria.channels > _MOST_CHANNELS or criteria.variance == 0 or survey.order == 0:
        return False
    if (
        left.is_noise
    ):  # More sources than one snapshot can vouch for may hide a better, smaller fit.
        return (
            criteria.snapshots == 1 and survey.order * (2 + criteria.angles) > criteria.channels + 2
        )
    noise = criteria.variance * criteria.channels * criteria.snapshots
    return fit.misfit > noise + criteria.floor * (survey.fits[0].misfit - fit.misfit)


@kernel
def with_restarts(survey: Survey) -> Survey:
    """Hold a first source at each of many places, and let the greedy search add the others."""
    if not _needs_restarts(survey):
        return survey
    search, criteria, start, improved = survey.search, survey.criteria, np.empty((2, 4)), False
    scan, most = search.scan, min(most_counted(criteria), _MOST_SOURCES)
    most = len(reach(survey, most).sources)
    for turn in range(_STARTS if most > 1 else 0):
        cell = int((turn * _GOLDEN) % 1 * scan.energies.size)
        if scan.energies[cell] == 0 or is_spent(search.likelihood.work):
            continue
        place = (scan.directions[cell, 0], scan.directions[cell, 1], scan.directions[cell, 2])
        d = nearest_allowed(search.likelihood.manifold.domain, place)
        put_point(start[0], (d[0], d[1], d[2], search.curvature))
        put_point(start[1], next_after(search, start[:1]))
        points = start
        while len(points) <= most and not math.isnan(points[-1, 0]):
            fit = settle(search, points, 0.0, math.inf)
            improved |= keep(survey.fits, fit)
            if analyse_residual(criteria, fit, False).is_noise:
                most = len(points)
            points = with_next(fit)
    return explore(survey) if improved else survey
