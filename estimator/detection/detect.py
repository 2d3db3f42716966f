"""The compiled pass for one detection, from samples to rows of numbers and notes."""

from estimator.array.domain import points_of
from estimator.detection import notes as kinds
from estimator.detection.confidence import (
    fill_confidence,
    readings_of,
)
from estimator.detection.doubts import note_doubts
from estimator.detection.empty_list import note_if_bare
from estimator.detection.first_fits import first_fits
from estimator.detection.measuring import measure_all
from estimator.detection.notes import no_notes, remark
from estimator.detection.outcome import Outcome, outcome_of
from estimator.detection.plan import Detection, Plan, Settings, suspicion_of
from estimator.detection.proposals import with_proposals
from estimator.detection.selection import as_reported
from estimator.impairments.diagnosis import diagnose, undiagnosed
from estimator.numerics.budget import is_spent
from estimator.numerics.jit import kernel
from estimator.numerics.types import Reals
from estimator.order.fits import final_fit, is_plain
from estimator.order.lobes import on_the_likeliest_lobe
from estimator.order.weak_waveforms import with_weak_waveforms


@kernel
def detect(
    plan: Plan, settings: Settings, detection: Detection, offered: Reals, memos: Reals, work: Reals
) -> Outcome:
    """`memos`, one for each view, are kept between detections of as many snapshots."""
    view, notes = plan.field, no_notes()
    first = first_fits(plan, settings, detection, memos, work)
    cell, proposal = with_proposals(plan, settings, detection, first, first.cell, offered)

    if settings.is_cluttered or is_plain(cell):
        diagnosis = undiagnosed(cell)
    else:
        diagnosis = diagnose(cell, suspicion_of(plan, settings))
    cell = diagnosis.cell
    if len(diagnosis.faults):
        cell, proposal = with_proposals(plan, settings, detection, first, cell, offered)

    weighted = with_weak_waveforms(cell)
    count = first.given if first.given >= 0 else weighted.order
    start = points_of(proposal.points, min(count, len(proposal.points)))
    weighted, fit = final_fit(weighted, start, count, settings.refine)
    fit = on_the_likeliest_lobe(weighted, fit)

    measured = measure_all(view, settings, cell, weighted, fit, start, diagnosis.cure, notes)
    readings = readings_of(view, settings, weighted, fit, measured.rows, first, diagnosis)
    fill_confidence(measured.likelihood.manifold.domain, measured.rows, readings)
    note_doubts(plan, settings, detection, first, diagnosis, weighted, fit, measured, notes)
    reported = as_reported(view, settings, detection, measured, readings, proposal.points, notes)
    note_if_bare(
        notes, weighted, diagnosis, reported.sources, reported.candidates, settings.is_cluttered
    )
    if is_spent(work):
        remark(notes, kinds.OUT_OF_WORK, 0.0)
    return outcome_of(
        first, cell, weighted.order, count, measured, reported, proposal, notes, diagnosis.channels
    )
