"""The compiled pass for one detection, from samples to rows of numbers and notes."""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.domain import angle_count, bearing, point_at, points_of
from estimator.array.view import images
from estimator.detection import notes as kinds
from estimator.detection.candidates import note_candidates, note_fitted
from estimator.detection.criteria import ROUNDING_FLOOR, Criteria, is_significant, rank
from estimator.detection.dead_channels import without_dead_channels
from estimator.detection.doppler import Unfolded, unfold
from estimator.detection.evidence import DECISIVE, TROUBLING
from estimator.detection.judging import as_reported, judge
from estimator.detection.noise import LEAST_VARIANCE, is_overstated, is_understated, signal_energies
from estimator.detection.notes import NO_ANGLES, Note, no_notes, remark
from estimator.detection.plan import Detection, Look, Plan, Settings
from estimator.detection.proposals import Proposal, noise_variance, propose
from estimator.detection.restarts import with_restarts
from estimator.detection.rivals.explanation import Explanation, nothing
from estimator.detection.rivals.table import best_rival, cured
from estimator.detection.selection import select
from estimator.detection.source_quality import (
    RESOLVED_SIGMAS,
    Findings,
    allow_for_others,
    farthest_move,
)
from estimator.detection.survey import Survey, consider, finish, is_plain, offer, reach
from estimator.detection.weak_waveforms import with_weak_waveforms
from estimator.likelihood.fit import Fit
from estimator.likelihood.refine import Likelihood
from estimator.likelihood.search import Search
from estimator.numerics.budget import is_spent
from estimator.numerics.jit import kernel
from estimator.numerics.types import Complexes, Reals

# Opposite sources a tenth of a beamwidth apart are each 26 times as strong as their sum.
# Only an ideal array can vouch for that much; 8 is reached at a fifth of a beamwidth.
_MOST_CANCELLATION = 8.0
_MOST_CANCELLATION_IF_IDEAL = 40.0
_MOST_CURES = 3
# So many sources in one cell are more often fewer, under more than one Doppler.
_SHATTERED = 4
# In nats: an alias of the Doppler that is 1%, and 5%, as likely as the one reported.
_TO_WARN, _TO_WIDEN = math.log(100), math.log(20)


class Summary(NamedTuple):
    noise_variance: float
    noise_given: bool
    residual_fraction: float
    doppler: float
    order: int
    fitted: int
    """The sources that the data support, and those that were fitted."""
    waveforms: int
    stayed: bool
    """Whether refinement kept to the lobes that the method proposed."""
    is_wide: bool
    is_curved: bool


class Outcome(NamedTuple):
    rows: Reals
    notes: list[Note]
    summary: Summary
    proposal: Proposal
    points: Reals
    amplitudes: Complexes
    """Of the sources that the data support, up to the count."""
    data: Complexes
    gains: Complexes
    mixing: Complexes
    """As the cures left them."""


@kernel
def _survey(
    plan: Plan, settings: Settings, detection: Detection, look: Look, thresholds: Reals, work: Reals
) -> Unfolded:
    data, snapshots, variance = detection.data, detection.snapshots, 0.0
    signals = signal_energies(data, snapshots, data.shape[1])
    if detection.noise_std >= 0:
        variance = max(min(detection.noise_std / detection.scale, 1e12) ** 2, LEAST_VARIANCE)
        if is_understated(variance, signals, data.shape[1], snapshots):
            variance = 0.0  # Or the noise would be counted as sources.
    criteria = Criteria(
        snapshots,
        float(data.shape[1]),
        plan.places,
        angle_count(look.manifold.domain),
        look.scan.turning,
        look.scan.area,
        settings.false_alarm_rate,
        1.0 if math.isnan(detection.doppler) else float(plan.slots.number),
        max(settings.calibration_error**2, ROUNDING_FLOOR),
        variance,
        signals,
        thresholds,
    )
    most = _MOST_CANCELLATION if settings.calibration_error > 0 else _MOST_CANCELLATION_IF_IDEAL
    likelihood = Likelihood(look.manifold, data, most, work)
    search = Search(likelihood, look.scan, detection.curvature, np.empty(0, np.complex128))
    return unfold(search, criteria, plan.slots, detection.doppler)


@kernel
def _sources_outside(plan: Plan, narrow: Survey, wide: Survey) -> int:
    """How many sources lie outside the view, if the data need them to."""
    fit, domain, outside = reach(wide, wide.order), plan.wide.manifold.domain, 0
    for k in range(len(fit.sources)):
        outside += len(images(plan.field, domain, bearing(point_at(fit.sources, k)), 0.0)) == 0
    if plan.field.span == 3 and plan.field.one_sided:
        outside = len(fit.sources)
    if outside == 0:
        return 0
    inside = reach(narrow, wide.order).misfit
    return outside if is_significant(wide.criteria, wide.order, inside, fit.misfit) else 0


@kernel
def _final_fit(settings: Settings, survey: Survey, start: Reals, count: int) -> Fit:
    if settings.refine:
        return finish(survey, start, count)
    offer(survey, start)  # The maximum serves the error bars only, and is usually known.
    return finish(survey, start[:0], count)


@kernel
def _note_doubts(
    findings: Findings, survey: Survey, unfolded: Unfolded, rival: Explanation, lead: float
) -> None:
    """Explanations that lost, but not by much; and those that won, but have no cure."""
    notes, count = findings.notes, len(findings.rows)
    is_absorbed = False  # A fitted phase of each transmitter can stand for any alias.
    for note in notes:
        is_absorbed |= note.kind == kinds.TRANSMITTER_GAINS and survey.criteria.looks > 1
    if survey.criteria.looks > 1 and count >= _SHATTERED:
        remark(notes, kinds.MIXED_DOPPLERS, 0.0)
    if (unfolded.lead < _TO_WARN or is_absorbed) and count:
        remark(notes, kinds.OTHER_DOPPLER, unfolded.other_doppler)
        if unfolded.lead < _TO_WIDEN:
            allow_for_others(findings, unfolded.other_points)
    if lead > DECISIVE and rival.kind == kinds.CROSSED_PATHS:
        powers = np.full(
            2, survey.fits[0].misfit / survey.criteria.snapshots / survey.criteria.channels / 2
        )
        note_candidates(findings, rival.points, powers, kinds.ON_A_CROSSED_PATH)
    elif lead <= DECISIVE and lead > TROUBLING and count:
        is_moved = farthest_move(findings, rival.points) > RESOLVED_SIGMAS
        if is_moved or len(rival.points) < count:
            remark(notes, kinds.RIVAL_IN_DOUBT, float(rival.kind))
    if lead > TROUBLING:
        allow_for_others(findings, rival.points)


@kernel
def detect(
    plan: Plan,
    settings: Settings,
    detection: Detection,
    offered: Reals,
    thresholds: Reals,
    work: Reals,
) -> Outcome:
    """`thresholds`, a table for each look, are kept between detections of as many snapshots."""
    notes, given, look, is_wide = no_notes(), settings.sources, plan.look, False
    unfolded = _survey(plan, settings, detection, look, thresholds[0], work)
    if plan.has_wide and not is_plain(unfolded.survey) and not is_spent(work):
        wide = _survey(plan, settings, detection, plan.wide, thresholds[1], work)
        outside = _sources_outside(plan, unfolded.survey, wide.survey)
        if outside:
            unfolded, look, is_wide = wide, plan.wide, True
            # The count may or may not include those outside; never invent a source to meet it.
            given = max(given, min(given + outside, wide.survey.order)) if given >= 0 else given
    survey = unfolded.survey
    if detection.noise_std >= 0 and survey.criteria.variance == 0:
        remark(notes, kinds.UNDERSTATED_NOISE, 0.0)
    values = detection.data.shape[1] * detection.snapshots
    if survey.order == 0 and is_overstated(survey.criteria.variance, values):
        remark(notes, kinds.OVERSTATED_NOISE, 0.0)
    if plan.by_channel and not (is_plain(survey) and detection.snapshots == 1):
        survey, dead = without_dead_channels(survey)
        if dead:
            remark(notes, kinds.DEAD_CHANNEL, float(dead))

    cure = nothing()
    for cures in range(_MOST_CURES + 1):
        count = given if given >= 0 else survey.order
        proposal = propose(plan, settings, detection, survey, look.dictionary, count, offered)
        if proposal.strong > 1:
            survey = consider(survey, proposal.points[: proposal.strong], count)
        if proposal.is_sparse and not plan.is_filled:
            survey = with_restarts(survey)
        rival, lead = best_rival(
            survey, plan.receivers, plan.by_channel, settings.least_gain_variance
        )
        if not lead > DECISIVE:
            break
        channels = (float(rival.channels[0]), float(rival.channels[1]), 0.0, 0.0)
        notes.append(Note(rival.kind, lead, channels, NO_ANGLES))
        if rival.kind > kinds.CURVATURE or cures == _MOST_CURES:
            break
        survey = cured(survey, rival)
        cure = rival if len(rival.shapes) else cure

    doubted, is_scrambled = (
        reach(survey, survey.order),
        lead > DECISIVE and rival.kind == kinds.CHANNEL_PHASES,
    )
    if is_scrambled:  # One source, which only a fair share of the channels can point to.
        order = int(reach(survey, 1).misfit < survey.fits[0].misfit / 2)
        doubted = reach(survey, max(survey.order, 1))
        survey = Survey(survey.search, survey.criteria, survey.fits, order)
    equalised = with_weak_waveforms(survey)
    count = given if given >= 0 else equalised.order
    start = points_of(proposal.points, min(count, len(proposal.points)))
    fit = _final_fit(settings, equalised, start, count)

    judged = judge(plan.field, settings, survey, equalised, fit, start, cure, notes)
    _note_doubts(judged.findings, survey, unfolded, rival, lead)
    if is_scrambled and count == 0:
        note_fitted(judged.findings, survey, doubted, kinds.IN_A_MISFIT)
    rows, reported, stayed = as_reported(
        judged, settings, proposal.points, start, detection.snapshots
    )
    findings = Findings(plan.field, judged.findings.domain, rows, notes)
    rows = select(findings, settings.sources, settings.max_sources)

    variance = (
        noise_variance(survey, count) if count < survey.order else judged.residual.noise_variance
    )
    if is_spent(work):
        remark(notes, kinds.OUT_OF_WORK, 0.0)
    likelihood, supported = survey.search.likelihood, reach(survey, min(count, survey.order))
    summary = Summary(
        variance,
        survey.criteria.variance > 0,
        min(reported.misfit / survey.fits[0].misfit, 1.0),
        unfolded.doppler,
        equalised.order,
        count,
        rank(survey.criteria),
        stayed,
        is_wide,
        likelihood.manifold.curved,
    )
    points, amplitudes = supported.sources, supported.amplitudes
    gains = likelihood.manifold.gains
    return Outcome(
        rows,
        notes,
        summary,
        proposal,
        points,
        amplitudes,
        likelihood.data,
        gains,
        likelihood.manifold.mixing,
    )
