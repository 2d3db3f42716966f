"""A few channels that fit no source which the others show, whatever is wrong with them.

Two faults hide each other from any hypothesis about one. Trimmed least squares (Rousseeuw, Journal
of the American Statistical Association, 1984) finds the sources without knowing the faults: leave
out the channel that fits worst, and fit again.
"""

import math

import numpy as np

from estimator.array.domain import points_of
from estimator.array.manifold import all_gains
from estimator.impairments.explanation import (
    Explanation,
    Trial,
    degrees_of_freedom,
    evidence_of,
    explained,
    nothing,
    variance_of,
)
from estimator.impairments.gain_faults import explain_by, model_of, search_under
from estimator.impairments.hypotheses import OUTLIERS, SECOND_FAULT, reliefs
from estimator.impairments.silent_channels import without_dead
from estimator.likelihood.fit import SOLE_ENERGY, Fit, fit_at
from estimator.likelihood.search import settle
from estimator.numerics.budget import is_spent
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import real_inner, squared
from estimator.numerics.types import Complexes, Reals

# Two faults spoil up to four channels. More than two in five cannot be outvoted.
_MOST_OUTLIERS, _CHANNELS_AN_OUTLIER = 4, 2.5
# Fewer complex degrees of freedom cannot check a fit whose channels were picked to suit it.
_LEAST_FREEDOM = 1.5
_HYPOTHESES_TRIED = 2


@kernel
def _worst_channel(data: Complexes, model: Complexes, gains: Complexes) -> int:
    worst, largest = 0, -1.0
    for m in range(gains.size):
        misfit = 0.0
        for c in range(len(data)):
            misfit += squared(data[c, m] - model[c, m])
        if gains[m] != 0 and misfit > largest:
            worst, largest = m, misfit
    return worst


@kernel
def _log_evidence(trial: Trial, fit: Fit, outliers: int) -> float:
    """Each value that is left out is complex Gaussian, with the mean power of the data."""
    data, channels = trial.search.likelihood.data, trial.criteria.channels
    values, energies = outliers * len(data), np.empty(len(fit.sources))
    for k in range(energies.size):
        energies[k] = fit.sources[k, SOLE_ENERGY]
    power = real_inner(data.ravel(), data.ravel()) / data.size
    snr = power / variance_of(trial, fit.misfit, energies.size, 2.0 * values)
    evidence = evidence_of(trial, fit.misfit, energies, 2.0 * values)
    evidence -= values * (1 + math.log1p(snr))
    choices = math.lgamma(channels + 1) - math.lgamma(outliers + 1.0)
    choices -= math.lgamma(channels - outliers + 1)
    prior = trial.table.fault_log_priors[OUTLIERS] + (outliers - 2) * math.log(SECOND_FAULT)
    return evidence + prior - choices


@kernel
def trimmed(trial: Trial, start: Reals) -> Explanation:
    """The best explanation by so many sources without two or more channels, whose gains are 0."""
    likelihood, best = trial.search.likelihood, nothing()
    data, gains = likelihood.data, all_gains(likelihood.manifold)
    fit = fit_at(likelihood, start)
    most = min(int(trial.criteria.channels / _CHANNELS_AN_OUTLIER), _MOST_OUTLIERS)
    for outliers in range(1, most + 1):
        freedom = degrees_of_freedom(trial, len(start), 2.0 * outliers * len(data))
        if freedom < _LEAST_FREEDOM or is_spent(likelihood.work):
            break
        gains = gains.copy()
        gains[_worst_channel(data, model_of(likelihood.manifold, fit), gains)] = 0j
        search = search_under(trial.search, without_dead(data, gains), gains)
        fit = settle(search, fit.sources, 0.0, math.inf)
        evidence = _log_evidence(trial, fit, outliers)
        if outliers > 1 and evidence > best.log_evidence:
            best = explained(OUTLIERS, evidence, fit.sources, gains)
    return best


@kernel
def add_named_faults(trial: Trial, outlying: Explanation, found: list[Explanation]) -> None:
    """The table's hypotheses that score best against the trimmed fit, which no fault has bent."""
    likelihood, count = trial.search.likelihood, len(outlying.points)
    kept = without_dead(likelihood.data, outlying.gains)
    fit = fit_at(search_under(trial.search, kept, outlying.gains).likelihood, outlying.points)
    scores = reliefs(trial.table, likelihood.data, model_of(likelihood.manifold, fit))
    variance = variance_of(trial, fit.misfit, count, 0.0)
    for h in range(scores.size):
        scores[h] = scores[h] / variance + trial.table.log_priors[h]
    for _ in range(_HYPOTHESES_TRIED):
        best = 0
        for h in range(scores.size):
            best = h if scores[h] > scores[best] else best
        found.append(explain_by(trial, best, points_of(fit.sources, count), count, count, False))
        scores[best] = -math.inf
