"""Which sources are reported, in which order, and what they could be mistaken for."""

import math

import numpy as np

from estimator.array.domain import bearing, point_at
from estimator.array.view import angles_of, images
from estimator.detection import notes as kinds
from estimator.detection.error_bars import MARGIN, POWER, U, angles_in
from estimator.detection.notes import NO_ANGLES, Note, remark
from estimator.detection.source_quality import Findings
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import copy_into
from estimator.numerics.types import Reals
from estimator.numerics.vectors import length, shifted


@kernel
def _note_images(findings: Findings, row: Reals, found: Reals, margin: float) -> None:
    """The other directions in view that would give the same data."""
    d = (row[0], row[1], row[2])
    for image in found:
        other = (image[0], image[1], image[2])
        gap = shifted(other, -1.0, d)
        if length(gap) > margin + 1e-6:
            is_mirror = findings.field.span == 2 and math.hypot(gap[0], gap[1]) < margin + 1e-6
            there = angles_of(findings.field, findings.domain, other)
            kind = kinds.MIRROR_IMAGE if is_mirror else kinds.ALIAS
            findings.notes.append(Note(kind, 0.0, angles_in(row), there))


@kernel
def select(findings: Findings, given: int, cap: int) -> Reals:
    """The rows in view, by rising u. A `given` count or a `cap` of -1 is none."""
    view, domain, rows, notes = findings.field, findings.domain, findings.rows, findings.notes
    in_view, count = np.zeros(len(rows), np.bool_), 0
    for k in range(len(rows)):
        in_view[k] = len(images(view, domain, bearing(point_at(rows, k)), 0.0)) > 0
        count += in_view[k]
        if not in_view[k]:
            notes.append(Note(kinds.OUTSIDE_VIEW, 0.0, angles_in(rows[k]), NO_ANGLES))
    most = given if given >= 0 else cap if cap >= 0 else count
    if count > most:
        remark(notes, kinds.CAPPED, float(count))
    if count < given:
        remark(notes, kinds.FEWER_THAN_GIVEN, float(count))
    shown, count = np.empty_like(rows), 0
    for k in range(len(rows)):
        stronger = 0
        for j in range(len(rows)):
            stronger += in_view[j] and (rows[j, POWER], -j) > (rows[k, POWER], -k)
        if not in_view[k] or stronger >= most:
            continue
        margin, place = rows[k, MARGIN], count
        _note_images(
            findings, rows[k], images(view, domain, bearing(point_at(rows, k)), margin), margin
        )
        while place > 0 and shown[place - 1, U] > rows[k, U]:
            copy_into(shown[place], shown[place - 1])
            place -= 1
        copy_into(shown[place], rows[k])
        count += 1
    return shown[:count]
