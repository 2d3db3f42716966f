"""The answer by the co-array, for a sparse array with too many sources for the ordinary fit."""

import numpy as np

from estimator.array.domain import Domain, all_moved, points_of
from estimator.array.view import View
from estimator.detection import notes as kinds
from estimator.detection.confidence import Reading, fill_confidence
from estimator.detection.error_bars import (
    CAUSE,
    CONFIDENCE,
    POWER,
    angles_in,
    know_nothing,
    source_rows,
)
from estimator.detection.measuring import finish_rows, unrefined_rows
from estimator.detection.notes import NO_ANGLES, Note, no_notes
from estimator.detection.outcome import Outcome
from estimator.detection.plan import Settings
from estimator.detection.preparation import Preparation, Run
from estimator.detection.selection import select
from estimator.detection.source_quality import Findings, note_close_pairs
from estimator.impairments.explanation import can_be_undone
from estimator.impairments.hypotheses import DEAD_CHANNEL, MOST_FAULTS
from estimator.likelihood.uncorrelated import UncorrelatedLikelihood
from estimator.numerics.jit import kernel
from estimator.numerics.types import Reals
from estimator.order.criteria import most_fitted
from estimator.order.uncorrelated import UncorrelatedSources

_STILL_TRUE = (DEAD_CHANNEL, kinds.UNDERSTATED_NOISE, kinds.OTHER_DOPPLER)
_MOST_ATOM_ENTRIES = 4_000_000


def capacity(preparation: Preparation, snapshots: float) -> int:
    """The most uncorrelated sources: each lag gives two equations. That model needs a covariance
    of full rank."""
    if snapshots < preparation.array.size:
        return 0
    model = preparation.model
    return 2 * (model.coarray.weights.size - 1) // (model.angles + 1)


def may_be_crowded(run: Run, outcome: Outcome) -> bool:
    summary, snapshots = outcome.summary, run.detection.snapshots
    if snapshots == 1:
        return False
    places = run.plan.places
    if run.preparation.options.sources is not None:
        busy = 2 * summary.fitted > places
    else:
        busy = (
            2 * max(summary.waveforms, summary.order) >= places or summary.waveforms > summary.order
        )
    return busy and capacity(run.preparation, snapshots) >= places


def on_coarray(run: Run, outcome: Outcome) -> Outcome | None:
    """The fit of uncorrelated sources, or None if the pass's own outcome is to be reported."""
    settings, snapshots, summary = (
        run.preparation.settings,
        run.detection.snapshots,
        outcome.summary,
    )
    look, live = run.look(outcome), np.abs(outcome.data).any(axis=0)
    manifold, proposed = run.manifold(outcome), outcome.proposal.points
    scan = np.column_stack(
        [look.scan.directions, np.full(len(look.scan.directions), run.detection.curvature)]
    )
    scan = _allowed(manifold.domain, scan[look.scan.energies[: len(scan)] > 0])
    scan = scan[:: 1 + len(scan) * live.size // _MOST_ATOM_ENTRIES].copy()
    covariance = outcome.data.T @ outcome.data.conj() / snapshots
    covariance[~live, ~live] = summary.noise_variance
    likelihood = UncorrelatedLikelihood(manifold, covariance, scan, run.work)
    sources = UncorrelatedSources(
        likelihood, look.scan, snapshots, settings.calibration_error, settings.false_alarm_rate
    )
    starts = proposed[:, :4].copy()
    if settings.sources < 0:
        fit = sources.count_and_fit(
            starts[: outcome.proposal.strong], capacity(run.preparation, snapshots)
        )
    else:
        fit = sources.fit(starts, summary.fitted)
    explained, places = sources.explains_data(fit, sources.error_variance), run.plan.places
    only_way = settings.sources >= 0 and summary.fitted > most_fitted(
        places, snapshots, likelihood.angles
    )
    chances = sources.chances(fit)
    count = chances.size if settings.sources >= 0 else np.count_nonzero(chances >= 0.5)
    if not (only_way or (explained and 2 * count > places)):
        return None
    # The data are as the pass's cures left them. Only the pass has weighed those against their
    # rivals, so its answer stands unless it has missed sources.
    faults = [note for note in outcome.notes if _is_about_a_fault(note)]
    if faults and count <= summary.fitted and not only_way:
        return None
    found = (fit.points, fit.powers, sources.covariances(fit), chances)
    rows, candidates, notes = _judge(run.plan.field, manifold.domain, settings, found, starts)
    cures = [note for note in faults if note.kind < MOST_FAULTS and can_be_undone(note.kind)]
    notes = cures + [note for note in outcome.notes if note.kind in _STILL_TRUE] + notes
    notes += [] if explained else [Note(kinds.CORRELATED_CROWD, 0.0, NO_ANGLES, NO_ANGLES)]
    summary = summary._replace(
        noise_variance=summary.noise_variance if summary.noise_given else fit.variance,
        residual_fraction=min(fit.variance + sources.residual_fraction(fit), 1.0),
        is_curved=False,
    )
    return outcome._replace(rows=rows, candidates=candidates, notes=notes, summary=summary)


def _is_about_a_fault(note: Note) -> bool:
    is_fault = note.kind < MOST_FAULTS or note.kind == kinds.RIVAL_IN_DOUBT
    return is_fault and note.kind != DEAD_CHANNEL


def _allowed(domain: Domain, points: Reals) -> Reals:
    return all_moved(domain, points, np.zeros((len(points), 1)))


@kernel
def _judge(
    view: View,
    domain: Domain,
    settings: Settings,
    found: tuple[Reals, Reals, Reals, Reals],
    proposed: Reals,
) -> tuple[Reals, Reals, list[Note]]:
    (points, powers, covariances, chances), notes = found, no_notes()
    rows = source_rows(view, domain, points, covariances)
    for k in range(len(rows)):
        rows[k, POWER] = powers[k]
    note_close_pairs(Findings(view, domain, rows, notes), False, 0.0)
    for k in range(len(rows)):
        rows[k, CONFIDENCE], rows[k, CAUSE] = chances[k], kinds.IN_A_CROWD
        if chances[k] < 0.5:
            know_nothing(view, rows[k])
        if chances[k] < 0.5 and settings.sources >= 0:
            notes.append(Note(kinds.UNPROVEN, 0.0, angles_in(rows[k]), NO_ANGLES))
    readings = [Reading(1.0, rows.copy(), len(rows), False)]
    if not settings.refine:
        start = points_of(proposed, min(len(rows), len(proposed)))
        rows = unrefined_rows(Findings(view, domain, rows, notes), start)
    finish_rows(view, settings, domain, rows, proposed)
    fill_confidence(domain, rows, readings)
    sources, candidates = select(Findings(view, domain, rows, notes), len(rows), settings)
    return sources, candidates, notes
