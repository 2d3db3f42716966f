"""The greedy fits of a detection: in the view or beyond it, and under the likeliest Doppler."""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.domain import angle_count, bearing, point_at
from estimator.array.manifold import all_gains, altered
from estimator.array.view import image_count
from estimator.detection.doppler import Unfolded, unfold
from estimator.detection.plan import Detection, Look, Plan, Settings
from estimator.impairments.silent_channels import dead_count, silent_channels, without_dead
from estimator.likelihood.refine import Likelihood
from estimator.likelihood.search import Search
from estimator.numerics.budget import is_spent
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import log
from estimator.numerics.records import record
from estimator.numerics.types import Reals
from estimator.order.criteria import LEAST_ERROR_VARIANCE, Criteria, empty_memo, threshold
from estimator.order.fits import Fits, fit_of_order, is_plain
from estimator.order.noise import LEAST_VARIANCE, is_understated, leading_tilts, signal_energies

# Opposite sources a tenth of a beamwidth apart are each 26 times as strong as their sum.
# Only an ideal array can vouch for that much; 8 is reached at a fifth of a beamwidth.
_MOST_CANCELLATION = 8.0
_MOST_CANCELLATION_IF_IDEAL = 40.0


@record
class FirstFits(NamedTuple):
    cell: Fits
    look: Look
    is_wide: bool
    """Whether a source lies outside the view, so that the look is over all directions."""
    given: int
    """The count that was given, with those outside the view; -1 for none."""
    doppler: float
    other_doppler: float
    other_points: Reals
    other_chance: float
    """The best other alias, its sources, and the probability of all the others."""


@kernel
def _fits_over(
    plan: Plan, settings: Settings, detection: Detection, look: Look, memo: Reals, work: Reals
) -> Unfolded:
    data, snapshots, manifold = detection.data, detection.snapshots, look.manifold
    dead = dead_count(manifold.gains)
    if plan.by_channel:
        is_silent = silent_channels(data, snapshots)
        if is_silent.any():
            gains = all_gains(manifold)
            for m in range(gains.size):
                gains[m] *= not is_silent[m]
            manifold, data, dead = (
                altered(manifold, gains, False, False),
                without_dead(data, gains),
                dead_count(gains),
            )
    channels, variance = data.shape[1] - dead, 0.0
    signals = signal_energies(data, snapshots, channels)
    if detection.noise_std >= 0:
        variance = max(min(detection.noise_std / detection.scale, 1e12) ** 2, LEAST_VARIANCE)
        if is_understated(variance, signals, data.shape[1], snapshots):
            variance = 0.0
    criteria = Criteria(
        snapshots,
        float(channels),
        max(min(plan.places, channels), 2),
        angle_count(manifold.domain),
        look.scan.turning,
        look.scan.area,
        settings.false_alarm_rate,
        1.0 if math.isnan(detection.doppler) else float(plan.slots.number),
        settings.sources,
        max(settings.calibration_error**2, LEAST_ERROR_VARIANCE),
        variance,
        signals,
        leading_tilts(signals, data.shape[1] * snapshots, float(channels), snapshots),
        empty_memo() if dead else memo,
    )
    most = _MOST_CANCELLATION if settings.calibration_error > 0 else _MOST_CANCELLATION_IF_IDEAL
    likelihood = Likelihood(manifold, data, most, work)
    search = Search(likelihood, look.scan, detection.curvature, np.empty(0, np.complex128))
    return unfold(search, criteria, plan.slots, detection.doppler, settings)


@kernel
def _sources_outside(plan: Plan, narrow: Fits, wide: Fits) -> int:
    """How many sources lie outside the view, if the data need them to."""
    fit, domain, outside = fit_of_order(wide, wide.order), plan.wide.manifold.domain, 0
    for k in range(len(fit.sources)):
        outside += image_count(plan.field, domain, bearing(point_at(fit.sources, k)), 0.0) == 0
    if plan.field.span == 3 and plan.field.one_sided:
        outside = len(fit.sources)
    if outside == 0:
        return 0
    inside, variance = fit_of_order(narrow, wide.order).misfit, wide.criteria.noise_variance
    fall = (inside - fit.misfit) / variance if variance > 0 else log(inside / fit.misfit)
    return outside if fall > threshold(wide.criteria) else 0


@kernel
def first_fits(
    plan: Plan, settings: Settings, detection: Detection, memos: Reals, work: Reals
) -> FirstFits:
    given, look, is_wide = settings.sources, plan.look, False
    found = _fits_over(plan, settings, detection, look, memos[0], work)
    if plan.has_wide and not is_plain(found.cell) and not is_spent(work):
        wide = _fits_over(plan, settings, detection, plan.wide, memos[1], work)
        outside = _sources_outside(plan, found.cell, wide.cell)
        if outside:
            found, look, is_wide = wide, plan.wide, True
            # The count may or may not include those outside; never invent a source to meet it.
            given = max(given, min(given + outside, wide.cell.order)) if given >= 0 else given
    return FirstFits(
        found.cell,
        look,
        is_wide,
        given,
        found.doppler,
        found.other_doppler,
        found.other_points,
        found.other_chance,
    )
