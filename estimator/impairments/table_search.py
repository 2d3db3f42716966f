"""Which of the table's hypotheses are fitted: those that pass a score test, or, where the fits say
little of a fault, as many as can be afforded."""

import math

import numpy as np

from estimator.impairments.explanation import (
    AMPLE_FREEDOM,
    WORTH_FITTING,
    Explanation,
    Trial,
    best_of,
    degrees_of_freedom,
    hoped_gain,
    is_idle,
    variance_of,
)
from estimator.impairments.gain_faults import explain_by, model_of
from estimator.impairments.hypotheses import (
    ANY_PHASE,
    FIRST_EDIT,
    FIRST_GROUP,
    KIND,
    LAST_EDIT,
    LAST_GROUP,
    MOST_FAULTS,
    reliefs,
)
from estimator.likelihood.fit import Fit
from estimator.numerics.budget import is_spent, spend
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.types import Reals

SHORT_ARRAY = 24
"""On up to so many channels a fault can move every peak."""
# The sources are then sought afresh under this many hypotheses, divided by the square of the
# channels, and times the root of the waveforms.
_FRESH_SEARCHES = 24_000
_FINALISTS = 6
# On so few channels, two faults can differ by no more than a phase slope, which is a direction.
# The middle row of a 3×4 panel is four channels, and inverting it turns the elevation.
_MAY_HAVE_TWINS = 12
# In variances of the residual: to remove less cannot pay for the least of the priors.
_LEAST_RELIEF = 2.0


@kernel
def _scores(trial: Trial, fits: list[Fit], sound: list[Explanation], for_all: bool) -> Reals:
    """For each hypothesis, the most log evidence that it can hope for, and from which fit."""
    table, likelihood = trial.table, trial.search.likelihood
    scores = np.empty((len(table.entries), 2))
    scores.fill(-math.inf)
    for i in range(len(fits)):
        if len(fits[i].sources) == 0:
            continue
        spend(
            likelihood.work, 8.0 * len(table.edits) * len(likelihood.data) + 4 * len(table.members)
        )
        relief = reliefs(table, likelihood.data, model_of(likelihood.manifold, fits[i]))
        least = _LEAST_RELIEF * variance_of(trial, fits[i].misfit, len(fits[i].sources), 0.0)
        for h in range(relief.size):
            if relief[h] < least and not for_all:
                continue
            groups = table.entries[h, LAST_GROUP] - table.entries[h, FIRST_GROUP]
            score = sound[i].log_evidence + table.log_priors[h] - 2 * groups
            score += hoped_gain(trial, fits[i], relief[h])
            if score > scores[h, 0]:
                scores[h, 0], scores[h, 1] = score, i
    return scores


@leaf
def _next_finalist(trial: Trial, scores: Reals, tried: Reals, most_of_a_kind: float) -> int:
    """The best score among the faults that have not had their share of the tries; or -1."""
    best, highest = -1, -math.inf
    for h in range(len(scores)):
        if scores[h, 0] > highest and tried[trial.table.entries[h, KIND]] < most_of_a_kind:
            best, highest = h, scores[h, 0]
    return best


@kernel
def _add_by_score(
    trial: Trial, scores: Reals, fits: list[Fit], found: list[Explanation], least: int, most: int
) -> None:
    tried = np.zeros(MOST_FAULTS)
    for _ in range(_FINALISTS):
        h = _next_finalist(trial, scores, tried, _FINALISTS / 3)
        if (
            h < 0
            or scores[h, 0] < max(trial.to_beat, best_of(found, False).log_evidence) - WORTH_FITTING
        ):
            return
        start = fits[int(scores[h, 1])].sources
        found.append(explain_by(trial, h, start, least, max(most, len(start)), False))
        scores[h, 0] = -math.inf
        tried[trial.table.entries[h, KIND]] += 1


@kernel
def _add_afresh(
    trial: Trial, scores: Reals, found: list[Explanation], least: int, most: int
) -> None:
    """Look for the sources anew under each hypothesis, and fit the best of those with free
    gains."""
    table, tried, none = trial.table, np.zeros(MOST_FAULTS), np.empty((0, 4))
    searches = int(_FRESH_SEARCHES / trial.criteria.channels**2 * trial.criteria.snapshots**0.5)
    depth = least if trial.criteria.snapshots > 1 else most
    rough = np.empty((len(scores), 1))
    rough.fill(-math.inf)
    unscored = 0
    for h in range(len(scores)):
        if table.entries[h, LAST_EDIT] - table.entries[h, FIRST_EDIT] > 2:
            scores[h, 0] = math.inf  # A fault of many channels leaves no fit to score it by.
            unscored += 1
    turn = 1.0  # Then the faults take turns, each with its best hypothesis that is left.
    for _ in range(max(searches, unscored + searches // 2)):
        h = _next_finalist(trial, scores, tried, math.inf if unscored else turn)
        if h < 0:
            turn += 1
            h = _next_finalist(trial, scores, tried, turn)
        if h < 0 or is_spent(trial.search.likelihood.work):
            break
        scores[h, 0] = -math.inf
        tried[table.entries[h, KIND]] += unscored == 0
        unscored = max(unscored - 1, 0)
        entry = table.entries[h]
        if entry[ANY_PHASE] and entry[LAST_GROUP] == entry[FIRST_GROUP] + 1:
            rough[h, 0] = explain_by(trial, h, none, least, depth, True).log_evidence
        else:
            has_groups = entry[LAST_GROUP] > entry[FIRST_GROUP]
            found.append(explain_by(trial, h, none, least, most if has_groups else depth, False))
    tried.fill(0.0)
    for count in range(len(rough)):
        # Once a fault may win, each of its rivals must be heard.
        is_close = best_of(found, False).log_evidence > trial.to_beat - 2 * WORTH_FITTING
        h = _next_finalist(trial, rough, tried, math.inf if is_close else _FINALISTS / 3)
        if (
            h < 0
            or (count >= _FINALISTS and not is_close)
            or is_spent(trial.search.likelihood.work)
        ):
            return
        found.append(explain_by(trial, h, none, least, most, False))
        rough[h, 0] = -math.inf
        tried[table.entries[h, KIND]] += 1


@leaf
def _is_conclusive(trial: Trial, best: Explanation) -> bool:
    """Whether it divides the residual by ten or more, with so much to spare that no other will."""
    freedom = degrees_of_freedom(trial, len(best.points), float(len(best.shapes)))
    if trial.criteria.channels <= _MAY_HAVE_TWINS:
        return False
    if best.hypothesis < 0 or len(best.points) > max(trial.criteria.snapshots, 3):
        return False
    # A fault of many channels makes lobes, and for each there may be a hypothesis that fits as
    # well.
    entry = trial.table.entries[best.hypothesis]
    is_lean = 0 < entry[LAST_EDIT] - entry[FIRST_EDIT] <= 2 or trial.criteria.channels > SHORT_ARRAY
    return (
        is_lean and freedom >= AMPLE_FREEDOM and best.log_evidence - trial.to_beat > 2.3 * freedom
    )


@kernel
def search_table(
    trial: Trial,
    fits: list[Fit],
    found: list[Explanation],
    waveforms: int,
    most: int,
    is_in_doubt: bool,
    standing: Reals,
) -> bool:
    """Add to `found`, which holds the explanation by each of the `fits`. Returns whether the
    cell is still in doubt after the score test. An idle fault of the sources that are `standing`
    is not cured, and so needs no rivals."""
    is_short, least = trial.criteria.channels <= SHORT_ARRAY, max(waveforms, 1)
    scores = _scores(trial, fits, found, is_in_doubt and is_short)
    _add_by_score(trial, scores.copy(), fits, found, least, most)
    best, domain = best_of(found, False), trial.search.likelihood.manifold.domain
    lead = best.log_evidence - trial.to_beat
    # A cure stands only if no other fault fits as well, so those must have been looked for.
    may_be_cured = lead > 0 and not is_idle(domain, best, lead, standing)
    if not (is_in_doubt or may_be_cured) or _is_conclusive(trial, best):
        return False
    if is_short:
        scores = scores if is_in_doubt else _scores(trial, fits, found, True)
        _add_afresh(trial, scores, found, least, most)
    return True
