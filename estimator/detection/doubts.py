"""The notes that become warnings. What the sources leave is no doubt in itself: it has widened
their error bars and lowered their confidence."""

import math

from estimator.array.domain import nearest_row, point_at
from estimator.detection import notes as kinds
from estimator.detection.first_fits import FirstFits
from estimator.detection.fit_quality import UNCHECKED, freedom_of, note_poor_fit, note_too_many
from estimator.detection.measuring import Measured
from estimator.detection.notes import NO_ANGLES, Note, remark, shown_angles
from estimator.detection.plan import Detection, Plan, Settings
from estimator.detection.source_quality import (
    Findings,
    note_close_pairs,
    note_conjugate_images,
    note_other_lobes,
)
from estimator.impairments.diagnosis import SURE, Diagnosis
from estimator.impairments.explanation import SOUND, can_be_undone
from estimator.impairments.hypotheses import DEAD_CHANNEL, MOST_FAULTS, OUTLIERS, TRANSMITTER_GAINS
from estimator.likelihood.fit import Fit
from estimator.numerics.jit import kernel
from estimator.order.fits import Fits, fit_of_order, is_explained
from estimator.order.noise import is_overstated
from estimator.order.posterior import odds_without_ghosts

# Another explanation is warned of from this probability on.
_TO_WARN = 0.25
_ALIAS_TO_WARN = 0.05
# So many sources in one cell are more often a few with different Dopplers, each split into ghosts.
_MIXED_DOPPLERS_FROM = 4
# From this many snapshots on, the tests of a record find an I/Q image in the samples themselves.
_ENOUGH_FOR_RECORD_TESTS = 8
# Where σ is unknown, a cure that leaves more than this share of the energy has left a fault.
_POOR_AFTER_A_CURE = 0.15
# The complex degrees of freedom that a cure needs to stand. With fewer than the first, coherent
# sources may be ghosts that it has left. With fewer than the second, leaving out other channels
# may fit another direction as well.
_TO_CHECK_COHERENT = 5.0
_TO_CHECK_OUTLIERS = 3.0
# A second source that explains so much of what the first leaves is no noise.
_NEARLY_ALL = 0.8


@kernel
def _note_faults(plan: Plan, diagnosis: Diagnosis, notes: list[Note]) -> None:
    """A note for each fault, whose value is 1 if its cure stands and otherwise 0."""
    cell, channels = diagnosis.cell, diagnosis.channels
    criteria, fit = cell.criteria, fit_of_order(cell, cell.order)
    gains, assumed = cell.search.likelihood.manifold.gains, plan.look.manifold.gains
    faults, run, has_slipped = diagnosis.faults.copy(), 0, False
    for m in range(gains.size):
        is_left_out = gains[m] == 0 and (assumed.size == 0 or assumed[m] != 0)
        channels[DEAD_CHANNEL, m] = is_left_out and not channels[OUTLIERS, m]
        run = run + 1 if channels[DEAD_CHANNEL, m] else 0
        # Adjacent silent channels may be padding in the data, which has shifted the others.
        has_slipped |= run > 1 and not plan.is_filled
        if run and DEAD_CHANNEL not in faults:
            faults.append(DEAD_CHANNEL)
    stands = diagnosis.rival_chance < 1 - SURE and not has_slipped
    if len(faults) and not is_explained(cell, cell.order):
        is_noise_known = criteria.noise_variance > 0 or criteria.signals.size > 0
        stands &= not is_noise_known and fit.misfit < _POOR_AFTER_A_CURE * cell.by_order[0].misfit
    stands &= cell.order > 0 and (
        len(diagnosis.faults) == 0 or freedom_of(criteria, cell.order) > UNCHECKED
    )
    if len(diagnosis.faults) and 0 < criteria.signals.size < cell.order:
        stands &= freedom_of(criteria, cell.order) >= _TO_CHECK_COHERENT
    if OUTLIERS in faults:
        stands &= freedom_of(criteria, cell.order) >= _TO_CHECK_OUTLIERS
    for kind in range(MOST_FAULTS if len(faults) else 0):
        if kind in faults:
            remark(notes, kind, 1.0 if stands and can_be_undone(kind) else 0.0)
    if (
        diagnosis.rival_chance > _TO_WARN
        and len(diagnosis.faults) == 0
        and diagnosis.rival.kind != SOUND
    ):
        remark(notes, kinds.RIVAL_IN_DOUBT, float(diagnosis.rival.kind))


@kernel
def _note_doppler(
    first: FirstFits, diagnosis: Diagnosis, count: int, is_clutter: bool, notes: list[Note]
) -> None:
    if first.cell.criteria.doppler_hypotheses == 1 or count == 0 or is_clutter:
        return
    if count >= _MIXED_DOPPLERS_FROM:
        remark(notes, kinds.MIXED_DOPPLERS, 0.0)
    # A fitted phase of each transmitter can stand for any alias.
    if first.other_chance > _ALIAS_TO_WARN or diagnosis.cure.kind == TRANSMITTER_GAINS:
        remark(notes, kinds.OTHER_DOPPLER, first.other_doppler)


@kernel
def _note_merged_pair(findings: Findings, cell: Fits, count: int) -> None:
    """A further source that the data show beyond doubt, but that the array's errors may have split
    from one that is reported."""
    posterior = cell.posterior
    if not 0 < count < len(posterior) - 1 or odds_without_ghosts(posterior, count + 1) < math.log(
        SURE / (1 - SURE)
    ):
        return
    smaller, larger = cell.by_order[count], cell.by_order[count + 1]
    is_split = nearest_row(findings.domain, smaller.sources, point_at(posterior, count + 1))[1] < 1
    if is_split and larger.misfit < (1 - _NEARLY_ALL) * smaller.misfit:
        for j in range(count + 1):
            angles = shown_angles(findings.field, findings.domain, point_at(larger.sources, j))
            findings.notes.append(Note(kinds.HIDDEN_BY_FLOOR, 0.0, angles, NO_ANGLES))


@kernel
def note_doubts(
    plan: Plan,
    settings: Settings,
    detection: Detection,
    first: FirstFits,
    diagnosis: Diagnosis,
    cell: Fits,
    fit: Fit,
    measured: Measured,
    notes: list[Note],
) -> None:
    criteria, count = cell.criteria, len(fit.sources)
    findings = Findings(plan.field, cell.search.likelihood.manifold.domain, measured.rows, notes)
    if detection.noise_std >= 0 and criteria.noise_variance == 0:
        remark(notes, kinds.UNDERSTATED_NOISE, 0.0)
    if cell.order == 0 and is_overstated(
        criteria.noise_variance, detection.data.shape[1] * detection.snapshots
    ):
        remark(notes, kinds.OVERSTATED_NOISE, 0.0)
    _note_faults(plan, diagnosis, notes)
    is_whole = is_explained(cell, max(count, cell.order))
    is_clutter = settings.is_cluttered or (
        not is_whole
        and criteria.signals.size == 0
        and criteria.snapshots < _ENOUGH_FOR_RECORD_TESTS
    )
    _note_doppler(first, diagnosis, count, is_clutter, notes)
    least = math.inf if is_clutter else 0.0 if settings.sources >= 0 else settings.min_confidence
    note_close_pairs(findings, fit.held_apart, least)
    note_other_lobes(findings, cell, fit, measured.residual, count - cell.order, least)
    if count < cell.order:
        remark(notes, kinds.MORE_THAN_GIVEN, float(cell.order))
    if is_clutter:
        return
    note_too_many(notes, cell, fit, measured.residual)
    if count >= cell.order and not is_whole and criteria.tilts.size:
        note_poor_fit(notes, cell, fit, measured.residual)
        if freedom_of(criteria, max(count, 1) + 1) <= 0 < freedom_of(criteria, count):
            remark(notes, kinds.TOO_MANY_COHERENT, max(count, 1) + 1.0)
    if settings.sources < 0:
        _note_merged_pair(findings, cell, count)
        if criteria.snapshots < _ENOUGH_FOR_RECORD_TESTS:
            note_conjugate_images(findings)
