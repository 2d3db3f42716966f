"""From the final fit to a row for each source, with its error bars."""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.domain import (
    Domain,
    bearing,
    nearest_row,
    point_at,
    points_of,
    separation,
)
from estimator.array.manifold import Manifold, altered
from estimator.array.view import View
from estimator.detection import notes as kinds
from estimator.detection.error_bars import (
    AMPLITUDE_IM,
    AMPLITUDE_RE,
    ANGLE_STD,
    AZIMUTH_STD,
    BLUR,
    ELEVATION_STD,
    MARGIN,
    POWER,
    UNREFINED_U,
    angles_in,
    covariances,
    source_rows,
    turn_between,
)
from estimator.detection.fit_quality import note_positive_model
from estimator.detection.notes import Note, shown_angles
from estimator.detection.plan import Settings
from estimator.detection.source_quality import (
    Findings,
)
from estimator.impairments.explanation import Explanation
from estimator.likelihood.fit import ENERGY, Fit, fit_at, fit_near
from estimator.likelihood.refine import Likelihood
from estimator.likelihood.search import search_with
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import copy_into
from estimator.numerics.phasors import phasor
from estimator.numerics.records import record
from estimator.numerics.types import Reals
from estimator.numerics.vectors import dot, shifted
from estimator.order.fits import Fits
from estimator.order.noise import Residual, analyse_residual

# A source this many times the array's errors is measured better without equalising.
_STRONG = 30.0
_ASTRAY_BEAMWIDTHS = 0.75


@record
class Measured(NamedTuple):
    rows: Reals
    likelihood: Likelihood
    """That under which the rows' amplitudes hold."""
    fit: Fit
    residual: Residual
    start: Reals
    """The method's own points."""


@leaf
def fill_amplitudes(rows: Reals, manifold: Manifold, fit: Fit, snapshots: float) -> None:
    for k in range(len(rows)):
        shown, amplitude = bearing(point_at(rows, k)), fit.amplitudes[k, 0]
        rows[k, POWER] = fit.sources[k, ENERGY] / snapshots
        if not manifold.real:
            # An alias has the same phase at the first sensor, but may not at position 0.
            gap, places = shifted(bearing(point_at(fit.sources, k)), -1.0, shown), manifold.places
            first = dot((places[0, 0], places[1, 0], places[2, 0]), gap)
            amplitude *= phasor(first - dot(manifold.centre, shown))
        rows[k, AMPLITUDE_RE], rows[k, AMPLITUDE_IM] = amplitude.real, amplitude.imag


@kernel
def measure(
    view: View,
    settings: Settings,
    cell: Fits,
    likelihood: Likelihood,
    fit: Fit,
    cure: Explanation,
) -> tuple[Reals, Residual]:
    manifold, snapshots = likelihood.manifold, cell.criteria.snapshots
    left = analyse_residual(cell.criteria, fit, manifold.real)
    # The variance that one snapshot's misfit shows already holds some errors of the array.
    least = settings.least_gain_variance - (left.variance if snapshots == 1 else 0.0)
    errors = Residual(left[0], left[1], max(left[2], least), left[3], left[4], left[5])
    spread = covariances(likelihood, fit.sources, cure.known, cure.shapes, errors, snapshots)
    rows = source_rows(view, manifold.domain, fit.sources, spread)
    fill_amplitudes(rows, manifold, fit, snapshots)
    return rows, left


@kernel
def _as_positive(cell: Fits, settings: Settings, free: Fit, start: Reals) -> tuple[Likelihood, Fit]:
    manifold, data = cell.search.likelihood.manifold, cell.search.likelihood.data
    real = altered(manifold, manifold.gains, manifold.curved, True)
    likelihood = search_with(cell.search, real, data).likelihood
    best = fit_near(likelihood, free.sources)
    if settings.refine and len(start) == len(best.sources):
        other = fit_near(likelihood, start)
        best = other if other.misfit < best.misfit else best
    return likelihood, best


@kernel
def measure_all(
    view: View,
    settings: Settings,
    cell: Fits,
    weighted: Fits,
    free: Fit,
    start: Reals,
    cure: Explanation,
    notes: list[Note],
) -> Measured:
    """`free` is the final fit to the `weighted` cell, which is most often `cell` itself."""
    criteria, likelihood, fit = weighted.criteria, weighted.search.likelihood, free
    if settings.positive and criteria.snapshots == 1:
        likelihood, fit = _as_positive(weighted, settings, free, start)
        note_positive_model(notes, weighted, fit, free)
    rows, residual = measure(view, settings, weighted, likelihood, fit, cure)
    if not weighted.by_order[0].misfit < cell.by_order[0].misfit:
        return Measured(rows, likelihood, fit, residual, start)
    plain, domain = cell.search.likelihood, likelihood.manifold.domain
    whole = fit_near(plain, fit.sources)
    for k in range(len(rows)):  # Errors of the array may have drawn a weak source away.
        if separation(domain, point_at(whole.sources, k), point_at(fit.sources, k)) > 0.25:
            whole = fit_at(plain, fit.sources)
    unweighted, left = measure(view, settings, cell, plain, whole, cure)
    strong = _STRONG * criteria.error_variance * cell.by_order[0].misfit / criteria.channels
    for k in range(len(rows)):
        if whole.sources[k, ENERGY] > strong:
            copy_into(rows[k], unweighted[k])
    return Measured(rows, plain, whole, left, start)


@kernel
def unrefined_rows(findings: Findings, start: Reals) -> Reals:
    """Rows at a method's own points. Such an angle is as wrong as it is far from the likelihood's
    maximum, on top of that maximum's own error."""
    view, domain, refined = findings.field, findings.domain, findings.rows
    count = len(start) if len(refined) else 0
    rows = source_rows(view, domain, points_of(start, count), np.zeros((count, 3, 3)))
    for k in range(count):
        best, gap = nearest_row(domain, refined, point_at(rows, k))
        rows[k, MARGIN] = refined[best, MARGIN]
        if gap > _ASTRAY_BEAMWIDTHS:
            findings.notes.append(
                Note(kinds.METHOD_ASTRAY, 0.0, angles_in(rows[k]), angles_in(refined[best]))
            )
        rows[k, POWER], rows[k, BLUR] = refined[best, POWER], math.hypot(refined[best, BLUR], gap)
        for which in range(1, 4):
            bias = turn_between(angles_in(rows[k]), angles_in(refined[best]), which)
            rows[k, ANGLE_STD + which - 1] = math.hypot(refined[best, ANGLE_STD + which - 1], bias)
    return rows


@kernel
def finish_rows(
    view: View, settings: Settings, domain: Domain, rows: Reals, proposed: Reals
) -> None:
    """Add what the method proposed, and the errors that a calibration measured."""
    across, upwards = settings.angle_errors_deg
    for k in range(len(rows)):
        if settings.refine and len(proposed):
            nearest = point_at(proposed, nearest_row(domain, proposed, point_at(rows, k))[0])
            rows[k, UNREFINED_U] = shown_angles(view, domain, nearest)[0]
        rows[k, ANGLE_STD] = math.hypot(rows[k, ANGLE_STD], across)
        rows[k, AZIMUTH_STD] = math.hypot(rows[k, AZIMUTH_STD], across)
        rows[k, ELEVATION_STD] = math.hypot(
            rows[k, ELEVATION_STD], upwards * (view.top > view.bottom)
        )
