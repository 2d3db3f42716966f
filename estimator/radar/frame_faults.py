"""The faults of a frame's array, tested once on its strongest cells together.

One plane wave is fitted to each of those cells. Whatever else a cell holds is unrelated to that
wave, and averages out over the cells, while a fault does not. So the score test of the catalogue
applies to the cells as it does to one record's components.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimator.detection.plan import Plan
from estimator.detection.preparation import Preparation
from estimator.impairments.catalogue import FAULTS, PHASE_STARTS
from estimator.impairments.diagnosis import SURE
from estimator.impairments.hypotheses import (
    ANY_PHASE,
    CHANNEL_PHASES,
    DEAD_CHANNEL,
    FIRST_GROUP,
    KIND,
    LAST_GROUP,
    TRANSMITTER_GAINS,
    edited,
    reliefs,
    shapes_of,
)
from estimator.numerics.types import Complexes, Reals
from estimator.order import priors
from estimator.radar.array_state import ArrayState
from estimator.radar.frame_gains import gain_step, matches
from estimator.radar.frame_input import Checked
from estimator.radar.frame_result import FrameCaveat
from estimator.radar.frame_sample import FINALISTS, Cells, Sample, plane_shares
from estimator.radar.wrong_phases import phases_are_wrong
from estimator.reporting.wording import having
from estimator.result import Caveat

FEWEST_CELLS = 8
_MOST_CURES, _SURE_CURES = 4, 2
_MOST_FREE = 40
_ALL_BUT_DEAD, _DEAD_BELOW = 1e-6, 0.25
_GAIN_STEPS, _SETTLED_GAIN = 4, 0.03
# In nats, beyond the fault's prior: a sound array shows a fault in one frame of 1,000 at most.
_DECISIVE = math.log(1000)
# One cell may vouch for a fault by no more than this, and so no few cells can alone.
_MOST_NATS_A_CELL = 4.0
# A change of a channel's gain by less than this is an ordinary error, and no fault.
_MATERIAL = 0.3
# An uncalibrated radar leaves up to 5% of a lone wave. A gross fault spares few directions. So it
# is ruled out if this share of the cells are such waves, and as many of those lie elsewhere than
# the rest by so many beamwidths.
_CLEAN_WAVE, _ENOUGH_CLEAN, _ANOTHER_DIRECTION = 0.95, 0.25, 0.5


class _Cure(NamedTuple):
    state: ArrayState
    cells: Cells
    hypothesis: int
    lead: float
    """Its log Bayes factor over the array as it was, with its prior."""


def examine(preparation: Preparation, frame: Checked, data: Complexes, work: Reals) -> ArrayState:
    """`data` are calibrated and whitened."""
    size = data.shape[1]
    state = ArrayState.sound(size)
    if frame.sound.size < FEWEST_CELLS:
        return state
    sample = Sample(preparation, frame, data, work)
    is_silent = np.count_nonzero(sample.data, axis=0) == 0
    is_silent[is_silent] = ~data[:, is_silent].any(axis=0)
    if sample.plan.by_channel and 0 < 3 * is_silent.sum() <= size:
        state = ArrayState(
            state.order, state.gains * ~is_silent, [_warning(DEAD_CHANNEL, is_silent, True)]
        )
    cells = sample.fitted(state)
    for _ in range(_MOST_CURES):
        scored = _by_score(sample.plan, cells)
        cures = _cures(sample, state, cells, scored)
        if cells.is_explained.mean() < 0.5 and not _shows_plane_waves(cells):
            cures += _cures(sample, state, cells, sample.suspects(state, cells), scored)
        if not cures:
            break
        best = max(cures, key=lambda cure: cure.lead)
        tried = {cure.hypothesis for cure in cures}
        cures += _cures(sample, state, cells, _rivals(sample.plan, state, best), tried)
        state, cells = _adopted(sample, state, _plainest(sample.plan, cures), cures)
    state.is_examined = not sample.is_spent
    state.is_cluttered = bool(cells.is_explained.mean() < 0.5)
    if state.is_cluttered or not state.is_sound:
        state.warnings = _with_doubts(state, cells)
    return state


def _shows_plane_waves(cells: Cells) -> bool:
    """Whether enough cells are one plane wave, with no fold, to rule out a fault that has moved
    the waves to other lobes. The score test sees the lesser ones."""
    is_clean = (plane_shares(cells) > _CLEAN_WAVE) & (cells.folds == 0)
    if is_clean.mean() < _ENOUGH_CLEAN:
        return False
    gaps = np.abs(cells.directions[is_clean] - np.median(cells.directions[is_clean], axis=0))
    return bool(np.mean(gaps.max(axis=1) > _ANOTHER_DIRECTION) >= _ENOUGH_CLEAN)


def _with_doubts(state: ArrayState, cells: Cells) -> list[FrameCaveat]:
    """The warnings. No cure stands if the test was cut short, or the cells are still no plane
    waves. Nor do many cures: they may have settled on a slope of phase, or a mirror image."""
    is_wrong = phases_are_wrong(cells.data, plane_shares(cells))
    is_changed = (np.abs(state.gains - 1) > _MATERIAL) | (
        state.order != np.arange(state.order.size)
    )
    is_outvoted = 2 * is_changed.sum() > is_changed.size
    most = 1 if is_outvoted else _SURE_CURES
    if state.is_examined and not is_wrong and len(state.warnings) <= most:
        return state.warnings
    doubted = [replace(warning, cured=False) for warning in state.warnings]
    return doubted + [_warning(CHANNEL_PHASES, np.zeros(0, bool), False)] * is_wrong


def _by_score(plan: Plan, cells: Cells) -> list[int]:
    """The few hypotheses with fixed gains that pass the score test, and the few with free ones."""
    table, (power, match) = plan.faults, matches(cells)
    scores = reliefs(table, cells.data, cells.models) + table.log_priors
    ranked = np.argsort(-scores, kind="stable")
    ranked = ranked[scores[ranked] > _DECISIVE]
    is_free = table.entries[ranked, LAST_GROUP] > table.entries[ranked, FIRST_GROUP]
    finalists = ranked[~is_free][:FINALISTS].tolist()
    changes = np.abs(match - power) / (power + 1e-300)
    # Sampling moves a channel's ratio by 1/√power.
    if not ((changes > _MATERIAL / 2) & (changes**2 * power > _DECISIVE)).any():
        return finalists
    # Hypotheses that differ only in their start are one here.
    free = {}
    for h in ranked[is_free][:_MOST_FREE].tolist():
        shapes = shapes_of(table, h, power.size)
        step = gain_step(
            plan, shapes, bool(table.entries[h, ANY_PHASE]), np.zeros(len(shapes)), cells
        )
        is_slight = np.abs(step.theta @ shapes).max() < _MATERIAL
        free[shapes.tobytes()] = step.lead + table.log_priors[h], h, is_slight
    best = sorted(free.values(), reverse=True)[:FINALISTS]
    # The first order holds for a slight change, so one that is clearly beaten will stay so.
    return finalists + [
        h for lead, h, is_slight in best if not (is_slight and lead < best[0][0] - _DECISIVE)
    ]


def _rivals(plan: Plan, state: ArrayState, best: _Cure) -> list[int]:
    """Of fitted gains. The score test misses these where the fault has moved most cells to another
    lobe: a transmitter's phase, which receivers' gains can imitate; and fixed gains like them."""
    table, entries = plan.faults, plan.faults.entries
    is_free = entries[:, LAST_GROUP] > entries[:, FIRST_GROUP]
    if not is_free[best.hypothesis]:
        return []
    rivals = np.flatnonzero((entries[:, KIND] == TRANSMITTER_GAINS) & (entries[:, ANY_PHASE] > 0))
    gains = _gain_ratios(state, best.state)[np.newaxis]
    removed = reliefs(table, gains, np.ones_like(gains)) * ~is_free
    is_alike = removed.max() > (1 - _MATERIAL**2) * np.sum(np.abs(gains - 1) ** 2)
    return [*rivals[:_MOST_FREE].tolist(), *[int(removed.argmax())] * bool(is_alike)]


def _plainest(plan: Plan, cures: list[_Cure]) -> _Cure:
    """The best cure; or one with fixed gains, from which the best differs by ordinary errors."""
    ranked, entries = sorted(cures, key=lambda cure: -cure.lead), plan.faults.entries
    for cure in ranked:
        is_fixed = entries[cure.hypothesis, LAST_GROUP] == entries[cure.hypothesis, FIRST_GROUP]
        if is_fixed and not changed_channels(cure.state, ranked[0].state).any():
            return cure
    return ranked[0]


def _starts_of(plan: Plan, h: int) -> tuple[int, ...]:
    """The hypotheses that differ from this one only in where their free gains start."""
    table, size = plan.faults, plan.look.manifold.places.shape[1]
    if not table.entries[h, ANY_PHASE]:
        return (h,)
    own = shapes_of(table, h, size)
    near = range(max(h - len(PHASE_STARTS) + 1, 0), min(h + len(PHASE_STARTS), len(table.entries)))
    return tuple(one for one in near if np.array_equal(shapes_of(table, one, size), own))


def _under(sample: Sample, state: ArrayState, h: int) -> ArrayState:
    """With the hypothesis's channels moved back, and its gains where they start."""
    table, size = sample.plan.faults, state.order.size
    columns, gains = edited(
        table, h, state.order[np.newaxis].astype(complex), np.ones(size, complex)
    )
    # A dead channel keeps its values for now, or the evidence would be of fewer data.
    gains[gains == 0] = 1.0 if table.entries[h, ANY_PHASE] else _ALL_BUT_DEAD
    return ArrayState(columns[0].real.astype(np.int64), state.gains * gains, [])


def _cures(
    sample: Sample,
    state: ArrayState,
    cells: Cells,
    hypotheses: list[int],
    tried: Collection[int] = (),
) -> list[_Cure]:
    """Those of the hypotheses that the cells vouch for when fitted again, the best first."""

    def evidence_from(start: int) -> float:
        """A transmitter's phase may fit as well half a turn away, with every Doppler folded."""
        waves = sample.single_waves(_under(sample, state, start))
        return float(np.sum(waves.log_evidences - priors.FOLD_NATS * waves.folds))

    cures = []
    for starts in dict.fromkeys(_starts_of(sample.plan, h) for h in hypotheses):
        if any(h in tried for h in starts):
            continue
        h = max(starts, key=evidence_from) if len(starts) > 1 else starts[0]
        cure = _tried(sample, state, cells, h)
        if sample.is_spent:
            break
        if cure is None:
            continue
        gained = cure.cells.log_evidences - cells.log_evidences
        # A fault belongs to every cell, so most must be the better for it, and no few can vouch
        # alone.
        capped = cure.lead - gained.sum() + gained.clip(-_MOST_NATS_A_CELL, _MOST_NATS_A_CELL).sum()
        if capped > _DECISIVE and np.median(gained) > 0:
            cures.append(cure)
    return sorted(cures, key=lambda cure: -cure.lead)


def _tried(sample: Sample, state: ArrayState, cells: Cells, h: int) -> _Cure | None:
    """None if it would change the array by ordinary errors only."""
    table, before = sample.plan.faults, cells.log_evidences.sum()
    shapes, lead = shapes_of(table, h, state.order.size), float(table.log_priors[h])
    trial = _under(sample, state, h)
    if len(shapes):
        any_phase = bool(table.entries[h, ANY_PHASE])
        theta = np.zeros(len(shapes))
        if any_phase:
            turns = np.angle(_gain_ratios(state, trial))
            theta = (shapes.imag @ turns) / (np.sum(np.abs(shapes) ** 2, axis=1))
        for _ in range(_GAIN_STEPS):
            waves = cells if trial.key == state.key else sample.single_waves(trial)
            step = gain_step(sample.plan, shapes, any_phase, theta, waves)
            has_settled = np.abs((step.theta - theta) @ shapes).max() < _SETTLED_GAIN
            theta = step.theta
            gains = np.exp(theta @ shapes) if any_phase else 1 + theta @ shapes
            trial.gains = state.gains * gains
            if has_settled:
                break
        # A lone gain that is fitted to nearly nothing is that of a dead channel.
        lead -= step.occam + _DECISIVE * (any_phase and np.abs(gains).min() < _DEAD_BELOW)
    if not changed_channels(state, trial).any():
        return None
    cells = sample.fitted(trial)
    return _Cure(trial, cells, h, lead + cells.log_evidences.sum() - before)


def _gain_ratios(before: ArrayState, after: ArrayState) -> Complexes:
    ones = np.ones_like(after.gains)
    return np.divide(after.gains, before.gains, out=ones, where=before.gains != 0)


def changed_channels(before: ArrayState, after: ArrayState) -> np.ndarray:
    """The channels that were moved, or whose gain changed materially and half as much as any."""
    changes = np.abs(_gain_ratios(before, after) - 1)
    return (after.order != before.order) | (changes >= max(changes.max() / 2, _MATERIAL))


def _adopted(
    sample: Sample, state: ArrayState, best: _Cure, cures: list[_Cure]
) -> tuple[ArrayState, Cells]:
    """A cure stands unless another, about as likely, gives other directions."""
    stands = True
    for other in cures:
        gaps = np.abs(other.cells.directions - best.cells.directions).max(axis=1)
        stands &= other.lead < best.lead - math.log(SURE / (1 - SURE)) or np.median(gaps) < 0.25
    kind, after = int(sample.plan.faults.entries[best.hypothesis, KIND]), best.state
    after.warnings = [*state.warnings, _warning(kind, changed_channels(state, after), bool(stands))]
    if kind != DEAD_CHANNEL:
        return after, best.cells
    after.gains[np.abs(after.gains) <= _ALL_BUT_DEAD * np.abs(state.gains) * 2] = 0
    return after, sample.fitted(after)


def _warning(kind: int, concerned: np.ndarray, cured: bool) -> FrameCaveat:
    wording, channels = FAULTS[kind].wording, tuple(np.flatnonzero(concerned).tolist())
    message = f"{wording.finding.format(channels=having(channels))} {wording.cure}"
    return FrameCaveat.of(Caveat(wording.code, message, wording.cause, channels or None, cured))
