"""What the data hint at beyond the sources reported. A cell full of signal is never left bare."""

import math

import numpy as np

from estimator.array.domain import nearest_row, point_at
from estimator.detection import notes as kinds
from estimator.detection.criteria import is_significant, most_counted
from estimator.detection.evidence import footing_of, has_clear_signals, likeliest_order
from estimator.detection.noise import Residual
from estimator.detection.notes import NO_ANGLES, Note, remark, shown_angles
from estimator.detection.order import least_like_noise, share_of
from estimator.detection.source_quality import (
    RESOLVED_SIGMAS,
    Findings,
    allow_for_others,
    farthest_move,
)
from estimator.detection.survey import Survey, is_hopeless, reach
from estimator.likelihood.fit import ENERGY, Fit, extreme
from estimator.numerics.jit import kernel
from estimator.numerics.types import Reals

_LIKE_POWER = 0.2
_NEARLY_ALL = 0.8
_MOST_CANDIDATES = 8
# The chance with which noise alone earns a warning that its candidates may be sources. A few
# channels can never say more.
_SUGGESTIVE, _SUGGESTIVE_ON_FEW, _FEW_PLACES = 0.02, 0.08, 6


@kernel
def note_candidates(findings: Findings, others: Reals, powers: Reals, kind: int) -> None:
    """Those of `others` that are not the sources themselves."""
    view, domain, rows = findings.field, findings.domain, findings.rows
    is_source = np.zeros(len(others), np.bool_)
    for k in range(len(rows) if len(others) else 0):
        j, gap = nearest_row(domain, others, point_at(rows, k))
        is_source[j] |= gap < 0.5
    for j in range(min(len(others), len(rows) + _MOST_CANDIDATES)):
        if not is_source[j]:
            angles = shown_angles(view, domain, point_at(others, j))
            findings.notes.append(Note(kind, powers[j], angles, NO_ANGLES))


@kernel
def note_fitted(findings: Findings, survey: Survey, fit: Fit, kind: int) -> None:
    powers = np.empty(len(fit.sources))
    for k in range(powers.size):
        powers[k] = fit.sources[k, ENERGY] / survey.criteria.snapshots
    note_candidates(findings, fit.sources, powers, kind)


@kernel
def _note_unvouched(findings: Findings, survey: Survey) -> None:
    """With σ unknown and few samples, a crowd cannot be told from noise."""
    criteria, fits, single = survey.criteria, survey.fits, reach(survey, 1)
    if len(single.sources) == 0:
        return
    order, log_chance = likeliest_order(survey, footing_of(survey, 0.0), 1)[0], 0.0
    if criteria.snapshots == 1 and most_counted(criteria) > 0:
        order, log_chance = least_like_noise(criteria, fits)
    note_fitted(findings, survey, fits[order], kinds.MAYBE_NOISE)
    rate = (
        _SUGGESTIVE if criteria.places > _FEW_PLACES or criteria.angles > 1 else _SUGGESTIVE_ON_FEW
    )
    is_untestable = criteria.places < 4 or criteria.snapshots > 1
    is_one_wave = single.misfit < (1 - _NEARLY_ALL) * fits[0].misfit
    if log_chance < math.log(rate) or (is_untestable and is_one_wave):
        remark(findings.notes, kinds.COULD_BE_NOISE, 1 - fits[order].misfit / fits[0].misfit)


@kernel
def _note_hidden(findings: Findings, fit: Fit, larger: Fit) -> None:
    """A further source, too slight to count, whose presence would move those reported."""
    others = larger.sources
    weakest, strongest = extreme(others, ENERGY, -1.0), extreme(others, ENERGY, 1.0)
    alike = others[weakest, ENERGY] > _LIKE_POWER * others[strongest, ENERGY]
    moved = farthest_move(findings, others) > RESOLVED_SIGMAS
    if (alike and not larger.held_apart) or (
        moved and larger.misfit < (1 - _NEARLY_ALL) * fit.misfit
    ):
        for j in range(len(others)):
            angles = shown_angles(findings.field, findings.domain, point_at(others, j))
            findings.notes.append(Note(kinds.HIDDEN_BY_FLOOR, 0.0, angles, NO_ANGLES))
        allow_for_others(findings, others)


@kernel
def note_left_out(findings: Findings, survey: Survey, fit: Fit, residual: Residual) -> None:
    """For a count that was estimated."""
    criteria, fits, count = survey.criteria, survey.fits, len(fit.sources)
    if count == 0 and criteria.variance == 0 and criteria.signals.size == 0:
        if has_clear_signals(criteria):
            _note_unvouched(findings, survey)
        return
    if count >= most_counted(criteria):
        return
    if len(fits) <= count + 1 and residual.is_noise and is_hopeless(criteria, findings.domain, fit):
        return
    larger, last = reach(survey, count + 1), count
    if len(larger.sources) <= count:
        return
    for order in range(count + 1, min(len(fits), most_counted(criteria) + 1)):
        if is_significant(criteria, order, fits[order - 1].misfit, fits[order].misfit):
            last = order
    if count and is_significant(criteria, count + 1, fit.misfit, larger.misfit):
        _note_hidden(findings, fit, larger)
    if last > count:
        is_slight = share_of(fits, count + 1) <= 3 * criteria.floor
        note_fitted(
            findings, survey, fits[last], kinds.UNDER_FLOOR if is_slight else kinds.IN_A_CROWD
        )
    elif count == 0 and not residual.is_noise:
        note_fitted(findings, survey, larger, kinds.IN_A_MISFIT)
