"""The warning that the data may hold sources, though none is listed or only part of a crowd."""

from estimator.detection import notes as kinds
from estimator.detection.error_bars import CONFIDENCE
from estimator.detection.notes import Note, remark
from estimator.impairments.diagnosis import SURE, Diagnosis
from estimator.likelihood.fit import extreme
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.types import Reals
from estimator.order.criteria import may_be_known_noise
from estimator.order.evidence import log_sum
from estimator.order.fits import Fits, fit_of_order, residual_of
from estimator.order.posterior import PROBABILITY, odds_of_a_crowd

# A threshold on the log odds of sources. One snapshot of noise exceeds it in about 2% of cases.
_SUGGESTIVE = 0.4
# An array too small to fit five sources would miss most crowds at that threshold. It has a lower
# one, which noise exceeds in about 10% of cases.
_FEW_SOURCES, _SUGGESTIVE_IF_SMALL = 5, -1.5
# In nats, off the faults' log odds. Their many hypotheses would otherwise take most of those cases.
_PRICE_OF_FAULTS = 0.5
# With a few snapshots, the warning is given if a fault hides a source with this probability,
_HIDDEN_BY_A_FAULT = 0.2
# or if one source explains this share of the energy.
_NEARLY_ALL = 0.8
# Listed sources are warned of too, if noise alone has this probability and a candidate has this
# confidence.
_UNPROVEN = 0.25
_NEARLY_LISTED = 0.3


@kernel
def _is_suggestive(cell: Fits, hidden_odds: float) -> bool:
    """Whether one snapshot of unknown noise looks like sources, on a sound array or under a
    fault."""
    criteria = cell.criteria
    odds = log_sum(odds_of_a_crowd(cell.posterior), hidden_odds - _PRICE_OF_FAULTS)
    is_small = criteria.places < _FEW_SOURCES * (1 + criteria.angles / 2)
    return odds > (_SUGGESTIVE_IF_SMALL if is_small else _SUGGESTIVE)


@leaf
def _is_part_of_an_unproven_crowd(cell: Fits, candidates: Reals) -> bool:
    """The sources of a crowd stand or fall together. At even odds, some just make the list and the
    rest just miss it."""
    criteria = cell.criteria
    if criteria.noise_variance > 0 or criteria.snapshots > 1:
        return False
    best = candidates[extreme(candidates, CONFIDENCE, 1.0), CONFIDENCE]
    return cell.posterior[0, PROBABILITY] > _UNPROVEN and best > _NEARLY_LISTED


@kernel
def note_if_bare(
    notes: list[Note],
    cell: Fits,
    diagnosis: Diagnosis,
    sources: Reals,
    candidates: Reals,
    is_cluttered: bool,
) -> None:
    """Add NO_CLEAR_SOURCE if σ is given or can be seen, and else COULD_BE_NOISE. In a frame that
    `is_cluttered`, a cell with no direction is ordinary, however strong."""
    criteria, energy = cell.criteria, cell.by_order[0].misfit
    if len(candidates) == 0 or criteria.given_count >= 0:
        return
    if len(sources) and not _is_part_of_an_unproven_crowd(cell, candidates):
        return
    by_fault = diagnosis.rival_chance
    chance = 1 - (1 - by_fault) * cell.posterior[0, PROBABILITY]
    if criteria.noise_variance > 0 or criteria.signals.size > 0:
        is_signal = criteria.tilts.size > 0 and not residual_of(cell, 0).is_noise
        if criteria.noise_variance > 0 and not is_cluttered:
            is_signal |= not may_be_known_noise(criteria, energy)
        if chance > SURE or is_signal:
            remark(notes, kinds.NO_CLEAR_SOURCE, 0.0)
        return
    if criteria.snapshots == 1:
        is_suggestive = _is_suggestive(cell, diagnosis.hidden_odds)
    else:
        is_suggestive = chance > 0.5 or by_fault > _HIDDEN_BY_A_FAULT
    if criteria.places < 4 or criteria.snapshots > 1:
        is_suggestive |= fit_of_order(cell, 1).misfit < (1 - _NEARLY_ALL) * energy
    if is_suggestive:
        order = max(min(len(sources) + len(candidates), len(cell.posterior) - 1), 1)
        remark(notes, kinds.COULD_BE_NOISE, 1 - fit_of_order(cell, order).misfit / energy)
