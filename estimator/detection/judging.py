"""From the final fit to a row for each source, with its error bars and every doubt about it."""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.domain import (
    Domain,
    bearing,
    nearest_row,
    point_at,
    points_of,
    same_lobes,
    separation,
)
from estimator.array.manifold import Manifold, altered
from estimator.array.view import View
from estimator.detection import notes as kinds
from estimator.detection.candidates import note_left_out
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
from estimator.detection.fit_quality import note_poor_fit, note_positive_model, note_too_many
from estimator.detection.noise import Residual, analyse_residual
from estimator.detection.notes import Note, remark, shown_angles
from estimator.detection.plan import Settings
from estimator.detection.rivals.explanation import Explanation
from estimator.detection.source_quality import (
    Findings,
    note_close_pairs,
    note_conjugate_images,
    note_other_lobes,
)
from estimator.detection.survey import Survey
from estimator.likelihood.fit import ENERGY, Fit, fit_at, fit_near
from estimator.likelihood.refine import Likelihood
from estimator.likelihood.search import search_with
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import copy_into
from estimator.numerics.phasors import phasor
from estimator.numerics.records import record
from estimator.numerics.types import Reals
from estimator.numerics.vectors import dot, shifted

# A source this many times the calibration floor is measured better without equalising.
_STRONG = 30.0
# From this many snapshots on, an image is found in the samples themselves.
_ENOUGH_TO_CONDITION = 8
_ASTRAY_BEAMWIDTHS = 0.75


@record
class Judged(NamedTuple):
    findings: Findings
    likelihood: Likelihood
    """That under which the rows' amplitudes hold."""
    fit: Fit
    residual: Residual


@leaf
def _fill_amplitudes(rows: Reals, manifold: Manifold, fit: Fit, snapshots: float) -> None:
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
def _measure(
    view: View,
    settings: Settings,
    survey: Survey,
    likelihood: Likelihood,
    fit: Fit,
    cure: Explanation,
) -> tuple[Reals, Residual]:
    manifold, snapshots = likelihood.manifold, survey.criteria.snapshots
    left = analyse_residual(survey.criteria, fit, manifold.real)
    # The variance that one snapshot's misfit shows already holds some errors of the array.
    least = settings.least_gain_variance - (left.variance if snapshots == 1 else 0.0)
    errors = Residual(left[0], left[1], max(left[2], least), left[3], left[4], left[5])
    spread = covariances(likelihood, fit.sources, cure.known, cure.shapes, errors, snapshots)
    rows = source_rows(view, manifold.domain, fit.sources, spread)
    _fill_amplitudes(rows, manifold, fit, snapshots)
    return rows, left


@kernel
def _as_positive(
    survey: Survey, settings: Settings, free: Fit, start: Reals
) -> tuple[Likelihood, Fit]:
    manifold, data = survey.search.likelihood.manifold, survey.search.likelihood.data
    real = altered(manifold, manifold.gains, manifold.curved, True)
    likelihood = search_with(survey.search, real, data).likelihood
    best = fit_near(likelihood, free.sources)
    if settings.refine and len(start) == len(best.sources):
        other = fit_near(likelihood, start)
        best = other if other.misfit < best.misfit else best
    return likelihood, best


@kernel
def judge(
    view: View,
    settings: Settings,
    survey: Survey,
    equalised: Survey,
    free: Fit,
    start: Reals,
    cure: Explanation,
    notes: list[Note],
) -> Judged:
    """`free` is the final fit to the `equalised` survey, which is most often `survey` itself."""
    criteria, likelihood, fit = equalised.criteria, equalised.search.likelihood, free
    if settings.positive and criteria.snapshots == 1:
        likelihood, fit = _as_positive(equalised, settings, free, start)
        note_positive_model(notes, equalised, fit, free)
    rows, residual = _measure(view, settings, equalised, likelihood, fit, cure)
    findings, count = Findings(view, likelihood.manifold.domain, rows, notes), len(rows)
    judged = Judged(findings, likelihood, fit, residual)
    if equalised.fits[0].misfit < survey.fits[0].misfit:
        whole = fit_near(survey.search.likelihood, fit.sources)
        for k in range(count):  # Errors of the array may have drawn a weak source away.
            if (
                separation(findings.domain, point_at(whole.sources, k), point_at(fit.sources, k))
                > 0.25
            ):
                whole = fit_at(survey.search.likelihood, fit.sources)
        plain, left = _measure(view, settings, survey, survey.search.likelihood, whole, cure)
        for k in range(count):
            if (
                whole.sources[k, ENERGY] * criteria.channels
                > _STRONG * criteria.floor * survey.fits[0].misfit
            ):
                copy_into(rows[k], plain[k])
        judged = Judged(findings, survey.search.likelihood, whole, left)
    note_close_pairs(findings, free.held_apart)
    note_other_lobes(findings, free, residual, count - equalised.order)
    note_too_many(notes, equalised, free, residual)
    if count < equalised.order:
        remark(notes, kinds.MORE_THAN_GIVEN, float(equalised.order))
    elif settings.sources < 0:
        note_left_out(findings, equalised, free, residual)
    if criteria.snapshots < _ENOUGH_TO_CONDITION and settings.sources < 0:
        note_conjugate_images(findings)
    note_poor_fit(notes, equalised, fit, residual)
    return judged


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
def as_reported(
    judged: Judged, settings: Settings, proposed: Reals, start: Reals, snapshots: float
) -> tuple[Reals, Fit, bool]:
    """The rows and the fit to report, and whether refinement stayed on the method's lobes."""
    findings, fit = judged.findings, judged.fit
    view, domain, rows = findings.field, findings.domain, findings.rows
    stayed = same_lobes(domain, start, fit.sources, 0.5)
    if not settings.refine:
        rows = unrefined_rows(findings, start)
        fit = fit_at(judged.likelihood, start[: len(rows)])
        _fill_amplitudes(rows, judged.likelihood.manifold, fit, snapshots)
    finish_rows(view, settings, domain, rows, proposed)
    return rows, fit, stayed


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
