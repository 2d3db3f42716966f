"""Which sources are reported, in which order, and what they could be mistaken for."""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.domain import bearing, point_at, same_lobes
from estimator.array.view import View, alias_count, angles_of, image_count, nth_image
from estimator.detection import notes as kinds
from estimator.detection.confidence import (
    Reading,
    fill_confidence,
    reach_other_readings,
    with_candidates,
)
from estimator.detection.error_bars import CONFIDENCE, MARGIN, POWER, U, angles_in
from estimator.detection.measuring import Measured, fill_amplitudes, finish_rows, unrefined_rows
from estimator.detection.notes import NO_ANGLES, Note, remark
from estimator.detection.plan import Detection, Settings
from estimator.detection.source_quality import Findings
from estimator.likelihood.fit import fit_at
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import copy_into
from estimator.numerics.records import record
from estimator.numerics.types import Reals
from estimator.numerics.vectors import length, shifted


@record
class Reported(NamedTuple):
    sources: Reals
    candidates: Reals
    misfit: float
    stayed: bool
    """Whether refinement kept to the lobes that the method proposed."""


@kernel
def _note_images(findings: Findings, row: Reals) -> None:
    """The other directions in view that would give the same data."""
    view, domain = findings.field, findings.domain
    d, margin = (row[0], row[1], row[2]), row[MARGIN]
    if image_count(view, domain, d, margin) < 2:
        return
    for index in range(alias_count(view, d)):
        other, beyond = nth_image(view, domain, d, margin, index)
        gap = shifted(other, -1.0, d)
        if math.isfinite(beyond) and length(gap) > margin + 1e-6:
            is_mirror = view.span == 2 and math.hypot(gap[0], gap[1]) < margin + 1e-6
            there = angles_of(view, domain, other)
            kind = kinds.MIRROR_IMAGE if is_mirror else kinds.ALIAS
            findings.notes.append(Note(kind, 0.0, angles_in(row), there))


@kernel
def select(findings: Findings, own: int, settings: Settings) -> tuple[Reals, Reals]:
    """The sources in view by rising u, and the candidates by falling power. The first `own`
    rows are the reported fit's: only they can meet a given count, or be a method's unrefined
    sources."""
    view, domain, rows, notes = findings.field, findings.domain, findings.rows, findings.notes
    given, cap = settings.sources, settings.max_sources
    is_source, is_candidate, count = np.zeros(len(rows), np.bool_), np.zeros(len(rows), np.bool_), 0
    for k in range(len(rows)):
        is_listed = k < own
        if given < 0:
            is_listed = rows[k, CONFIDENCE] >= settings.min_confidence and (
                k < own or settings.refine
            )
        if image_count(view, domain, bearing(point_at(rows, k)), 0.0):
            is_source[k], is_candidate[k] = is_listed, not is_listed
            count += is_listed
        elif is_listed:
            notes.append(Note(kinds.OUTSIDE_VIEW, 0.0, angles_in(rows[k]), NO_ANGLES))
    most = given if given >= 0 else cap if cap >= 0 else count
    if count > most:
        remark(notes, kinds.CAPPED, float(count))
    if count < given:
        remark(notes, kinds.FEWER_THAN_GIVEN, float(count))
    sources = _sorted(
        _sorted(rows, is_source, POWER, -1.0)[:most], np.ones(len(rows), np.bool_), U, 1.0
    )
    for k in range(len(sources)):
        _note_images(findings, sources[k])
    return sources, _sorted(rows, is_candidate, POWER, -1.0)


@kernel
def _sorted(rows: Reals, is_chosen: np.ndarray, column: int, sign: float) -> Reals:
    """The chosen rows, by this column times `sign`."""
    result, count = np.empty((len(rows), rows.shape[1])), 0
    for k in range(len(rows)):
        if not is_chosen[k]:
            continue
        place = count
        while place > 0 and sign * result[place - 1, column] > sign * rows[k, column]:
            copy_into(result[place], result[place - 1])
            place -= 1
        copy_into(result[place], rows[k])
        count += 1
    return result[:count]


@kernel
def as_reported(
    view: View,
    settings: Settings,
    detection: Detection,
    measured: Measured,
    readings: list[Reading],
    proposed: Reals,
    notes: list[Note],
) -> Reported:
    """The refined rows, or those at the method's own points; and the other readings' directions."""
    rows, fit, manifold = measured.rows, measured.fit, measured.likelihood.manifold
    domain = manifold.domain
    stayed = same_lobes(domain, measured.start, fit.sources, 0.5)
    if not settings.refine:
        rows = unrefined_rows(Findings(view, domain, rows, notes), measured.start)
        fit = fit_at(measured.likelihood, measured.start[: len(rows)])
        fill_amplitudes(rows, manifold, fit, detection.snapshots)
        fill_confidence(domain, rows, readings)
    finish_rows(view, settings, domain, rows, proposed)
    reach_other_readings(domain, rows, readings)
    directions = with_candidates(domain, rows, readings)
    sources, candidates = select(Findings(view, domain, directions, notes), len(rows), settings)
    return Reported(sources, candidates, fit.misfit, stayed)
