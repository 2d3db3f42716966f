"""What a fit of some number of sources holds."""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.domain import NOWHERE, Point, point_at, put_point
from estimator.likelihood.projection import Projection, project, projection_work
from estimator.likelihood.refine import ROUGH, SETTLED, Likelihood, refine
from estimator.numerics.budget import spend
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import real_inner
from estimator.numerics.records import record
from estimator.numerics.types import Complexes, Reals

# Columns of `Fit.sources`, after the point's four.
ELSEWHERE = 4
"""The four of the source's best other place."""
LOSS = 8
"""The residual energy that moving it there would add."""
ENERGY = 9
"""Its squared amplitude, summed over the snapshots."""
SOLE_ENERGY = 10
"""The energy that it explains and the others, held in place, could not."""
WAVEFORM_GAIN = 11
"""What moving it elsewhere adds to the log prior of the waveforms; NaN until that is fitted."""


@record
class Fit(NamedTuple):
    sources: Reals
    amplitudes: Complexes
    """By source and component."""
    misfits: Reals
    """The residual energy of each component."""
    misfit: float
    held_apart: bool
    """Whether two sources would have collapsed."""
    settled: bool
    scanned: bool
    """Whether other places were looked for."""
    next_point: Point
    """Where one more source would explain the most; nowhere if there is no room."""
    next_gain: float
    """What it would explain there, the others held."""


@leaf
def elsewhere(sources: Reals, k: int) -> Point:
    row = sources[k, ELSEWHERE:]
    return row[0], row[1], row[2], row[3]


@leaf
def extreme(sources: Reals, column: int, sign: float) -> int:
    """The row with the largest entry in this column, times `sign`."""
    best = 0
    for k in range(len(sources)):
        if sign * sources[k, column] > sign * sources[best, column]:
            best = k
    return best


@kernel
def describe(points: Reals, projection: Projection, held_apart: bool, settled: bool) -> Fit:
    """The fit, before any scan."""
    sources, misfits = (
        np.empty((len(points), WAVEFORM_GAIN + 1)),
        np.empty(len(projection.residual)),
    )
    for k in range(len(points)):
        energy = real_inner(projection.amplitudes[k], projection.amplitudes[k])
        put_point(sources[k], point_at(points, k))
        put_point(sources[k, ELSEWHERE:], NOWHERE)
        sources[k, LOSS], sources[k, ENERGY] = math.inf, energy
        sources[k, WAVEFORM_GAIN] = math.nan
        sources[k, SOLE_ENERGY] = energy / real_inner(projection.inverse[k], projection.inverse[k])
    misfit = 0.0
    for c in range(misfits.size):
        sensed = projection.residual[c, : projection.steering.shape[1]]
        misfits[c] = real_inner(sensed, sensed)
        misfit += misfits[c]
    misfit = max(misfit, 1e-28)
    return Fit(
        sources,
        projection.amplitudes,
        misfits,
        misfit,
        held_apart,
        settled,
        False,
        NOWHERE,
        math.inf,
    )


@kernel
def projected(likelihood: Likelihood, points: Reals) -> Projection:
    spend(likelihood.work, projection_work(likelihood.manifold, len(points), len(likelihood.data)))
    return project(likelihood.manifold, likelihood.data, points, likelihood.work[:0])


@kernel
def fit_at(likelihood: Likelihood, points: Reals) -> Fit:
    """The best amplitudes for these points."""
    return describe(points, projected(likelihood, points), False, False)


@kernel
def fit_near(likelihood: Likelihood, start: Reals) -> Fit:
    """The maximum nearest to `start`."""
    points, projection, held_apart, settled = refine(likelihood, start, SETTLED)
    return describe(points, projection, held_apart, settled)


@kernel
def polished(likelihood: Likelihood, rough: Fit) -> Fit:
    """The same fit, settled. It moves too little to change what the scan found."""
    fit = fit_near(likelihood, rough.sources)
    for k in range(len(fit.sources)):
        put_point(fit.sources[k, ELSEWHERE:], elsewhere(rough.sources, k))
        fit.sources[k, LOSS] = rough.sources[k, LOSS]
    scanned = fit.misfit > rough.misfit * (1 - 10 * ROUGH)
    return Fit(
        fit.sources,
        fit.amplitudes,
        fit.misfits,
        fit.misfit,
        fit.held_apart or rough.held_apart,
        True,
        scanned,
        rough.next_point,
        rough.next_gain,
    )
