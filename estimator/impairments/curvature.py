"""A curved wavefront, from a source so near that plane waves split it."""

import math

import numpy as np

from estimator.array.domain import Point, point_at, put_point
from estimator.array.manifold import all_gains, altered, apply_curvature
from estimator.impairments.explanation import (
    WORTH_FITTING,
    Explanation,
    Trial,
    explained,
    fit_evidence,
    hoped_gain,
    nothing,
)
from estimator.impairments.hypotheses import CURVATURE
from estimator.likelihood.fit import ENERGY, Fit, extreme, fit_at, fit_near, projected
from estimator.likelihood.projection import (
    projection_work,
    room_for_slopes,
)
from estimator.likelihood.refine import curvature_step, most_curvature, newton_step, room_for_step
from estimator.likelihood.search import Search, search_with, settle, with_next
from estimator.numerics.budget import is_spent, spend
from estimator.numerics.jit import kernel

# The curvatures tried on each side of the assumed one, a quarter turn of phase apart. Both signs
# are tried, as `phase_sign` may be wrong.
_MOST_STEPS = 16
_MOST_SOURCES = 4


@kernel
def focused(search: Search, point: Point, scanned_curvature: float) -> Search:
    """The search for sources with a free curvature, which start with that of `point`."""
    manifold, data = search.likelihood.manifold, search.likelihood.data
    curved = search_with(search, altered(manifold, manifold.gains, True, False), data)
    focus = np.ones(data.shape[1], np.complex128)
    apply_curvature(manifold, (point[0], point[1], point[2], scanned_curvature), focus)
    for m in range(focus.size):
        focus[m] = focus[m].conjugate()
    apply_curvature(manifold, point, focus)
    return Search(curved.likelihood, search.scan, point[3], focus)


@kernel
def _as_explanation(trial: Trial, fit: Fit) -> Explanation:
    evidence = fit_evidence(trial, fit, True, 0.0) + trial.table.fault_log_priors[CURVATURE]
    return explained(CURVATURE, evidence, fit.sources, all_gains(trial.search.likelihood.manifold))


@kernel
def slight_curvature(trial: Trial, fit: Fit) -> Explanation:
    """The sources of `fit`, each with a curvature of its own."""
    likelihood = trial.search.likelihood
    manifold, count = (
        altered(likelihood.manifold, likelihood.manifold.gains, True, False),
        len(fit.sources),
    )
    projection = projected(likelihood, fit.sources)
    spend(likelihood.work, 6 * projection_work(manifold, count, len(likelihood.data)))
    slopes, room = room_for_slopes(manifold, projection), room_for_step(manifold, count)
    promise = newton_step(manifold, projection, fit.sources, slopes, room, False)
    prospect = fit_evidence(trial, fit, True, 0.0) + trial.table.fault_log_priors[CURVATURE]
    if prospect + hoped_gain(trial, fit, promise) < trial.to_beat - WORTH_FITTING:
        return nothing()
    curved = search_with(trial.search, manifold, likelihood.data).likelihood
    return _as_explanation(trial, fit_near(curved, fit.sources))


@kernel
def strong_curvature(trial: Trial, single: Fit) -> Explanation:
    """Focus at one range after another, then add sources from the sharpest."""
    search, manifold = trial.search, trial.search.likelihood.manifold
    step, at = curvature_step(manifold), point_at(single.sources, 0)
    steps, best, start = (
        min(int(most_curvature(manifold) / step), _MOST_STEPS),
        single,
        np.empty((1, 4)),
    )
    for i in range(-steps, steps + 1):
        if i == 0 or is_spent(search.likelihood.work):
            continue
        point = (at[0], at[1], at[2], search.curvature + i * step)
        near = focused(search, point, search.curvature)
        put_point(start[0], settle(near, start[:0], 0.0, math.inf).next_point)
        if not math.isnan(start[0, 0]):
            fit = fit_at(near.likelihood, start)
            best = fit if fit.misfit < best.misfit else best
    if not best.misfit < single.misfit:
        return nothing()
    found, start = nothing(), best.sources
    for _ in range(_MOST_SOURCES):
        strongest = point_at(best.sources, extreme(best.sources, ENERGY, 1.0))
        best = settle(focused(search, strongest, search.curvature), start, 0.0, math.inf)
        other = _as_explanation(trial, best)
        if not other.log_evidence > found.log_evidence:
            break
        found, start = other, with_next(best)
        if math.isnan(best.next_point[0]):
            break
    return found
