"""Doubts about single sources. Where the local error bar would mislead, it is widened."""

import math
from typing import NamedTuple

from estimator.array.domain import Domain, nearest_row, point_at, separation
from estimator.array.view import View
from estimator.detection import notes as kinds
from estimator.detection.error_bars import BLUR, CONFIDENCE, POWER, allow_for, angles_in
from estimator.detection.notes import NO_ANGLES, Note, shown_angles
from estimator.likelihood.fit import SOLE_ENERGY, Fit, elsewhere
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.records import record
from estimator.numerics.types import Reals
from estimator.order.fits import Fits
from estimator.order.lobes import other_lobe_odds
from estimator.order.noise import Residual

RESOLVED_SIGMAS = 3.0
# Another lobe with these odds is warned of, and the 95% interval is widened to reach it.
_ODDS_TO_WARN = 0.05
# The same for a source that is listed only because the count was given: it may be any noise peak.
_ODDS_IF_UNPROVEN = 0.001
_CLOSE_BEAMWIDTHS = 0.2
# I and Q that differ by 3 dB or 20° leave an image of this share of the power.
_STRONGEST_IMAGE = 0.06


@record
class Findings(NamedTuple):
    field: View
    domain: Domain
    rows: Reals
    notes: list[Note]


@kernel
def note_close_pairs(findings: Findings, held_apart: bool, least: float) -> None:
    """Only sources with a confidence of `least` or more are warned of."""
    rows, domain, closest = findings.rows, findings.domain, math.inf
    for k in range(len(rows) if held_apart else 0):
        closest = min(closest, nearest_row(domain, rows[:k], point_at(rows, k))[1])
    for k in range(len(rows)):
        for j in range(k):
            gap = separation(domain, point_at(rows, k), point_at(rows, j))
            held = held_apart and gap <= closest
            blurred = gap <= 1 and gap < RESOLVED_SIGMAS * math.hypot(rows[k, BLUR], rows[j, BLUR])
            if not (held or blurred or gap < _CLOSE_BEAMWIDTHS):
                continue
            if held or blurred:  # They may be one source, between them and nearer to the stronger.
                for one, other in ((k, j), (j, k)):
                    pull = min(math.sqrt(rows[other, POWER] / max(rows[one, POWER], 1e-300)), 1.0)
                    allow_for(rows[one], angles_in(rows[other]), pull, False)
            if min(rows[j, CONFIDENCE], rows[k, CONFIDENCE]) >= least:
                findings.notes.append(
                    Note(kinds.TOO_CLOSE, gap, angles_in(rows[j]), angles_in(rows[k]))
                )


@leaf
def _is_among_weakest(fit: Fit, k: int, count: int) -> bool:
    weaker = 0
    for j in range(len(fit.sources)):
        weaker += fit.sources[j, SOLE_ENERGY] < fit.sources[k, SOLE_ENERGY]
    return weaker < count


@kernel
def note_other_lobes(
    findings: Findings, cell: Fits, fit: Fit, residual: Residual, surplus: int, least: float
) -> None:
    """`surplus` sources are reported only because the count was given. Another lobe is warned
    of only for a source with a confidence of `least` or more."""
    for k in range(len(fit.sources)):
        row, is_weak = findings.rows[k], _is_among_weakest(fit, k, surplus)
        if is_weak:
            findings.notes.append(Note(kinds.UNPROVEN, 0.0, angles_in(row), NO_ANGLES))
        odds = other_lobe_odds(cell, fit, k, residual)
        if odds > (_ODDS_IF_UNPROVEN if is_weak else _ODDS_TO_WARN):
            there = shown_angles(findings.field, findings.domain, elsewhere(fit.sources, k))
            if row[CONFIDENCE] >= least:
                findings.notes.append(Note(kinds.OTHER_LOBE, odds, angles_in(row), there))
            allow_for(row, there, 1.0, True)


@kernel
def note_conjugate_images(findings: Findings) -> None:
    """A weak source just opposite a strong one, as unequal I and Q would leave it."""
    rows = findings.rows
    for k in range(len(rows)):
        opposite = (-rows[k, 0], -rows[k, 1], -rows[k, 2], 0.0)
        j, gap = nearest_row(findings.domain, rows, opposite)
        is_weak = rows[j, POWER] < _STRONGEST_IMAGE * rows[k, POWER]
        if is_weak and gap < min(2.5 * math.hypot(rows[j, BLUR], rows[k, BLUR]), 0.25):
            note = Note(kinds.CONJUGATE_IMAGE, 0.0, angles_in(rows[j]), angles_in(rows[k]))
            findings.notes.append(note)
