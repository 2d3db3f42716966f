"""The sources fitted together with one hypothesis of the table."""

import math

import numpy as np

from estimator.array.domain import points_of
from estimator.array.manifold import Manifold, all_gains, altered, responses
from estimator.impairments.explanation import (
    Explanation,
    Trial,
    degrees_of_freedom,
    evidence_of,
    fit_evidence,
    nothing,
)
from estimator.impairments.hypotheses import (
    ANY_PHASE,
    FIRST_EDIT,
    FIRST_GROUP,
    KIND,
    LAST_EDIT,
    LAST_GROUP,
    edited,
    matched_gains,
    shapes_of,
)
from estimator.likelihood.fit import SOLE_ENERGY, Fit, fit_at
from estimator.likelihood.gains import fit_gains
from estimator.likelihood.search import Search, search_with, settle, with_next
from estimator.numerics.budget import is_spent
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import add_multiple, log, squared
from estimator.numerics.types import Complexes, Reals

# Gains that differ from the others' by less than this many times `calibration_error` are no fault.
_MATERIAL = 2.0
# The std of the log of a gain that may be far from 1. Below that, the channel is dead.
_LOG_GAIN_STD = 0.7


@kernel
def search_under(search: Search, data: Complexes, gains: Complexes) -> Search:
    manifold = search.likelihood.manifold
    return search_with(search, altered(manifold, gains, manifold.curved, False), data)


@kernel
def model_of(manifold: Manifold, fit: Fit) -> Complexes:
    """What the fit's sources give each channel, in a row for each component."""
    steering = responses(manifold, fit.sources)
    model = np.zeros((fit.amplitudes.shape[1], steering.shape[1]), np.complex128)
    for c in range(len(model)):
        for k in range(len(steering)):
            add_multiple(model[c], fit.amplitudes[k, c], steering[k])
    return model


@leaf
def _largest_change(before: Complexes, after: Complexes) -> float:
    """The largest relative change of any live channel's gain."""
    largest = 0.0
    for m in range(before.size):
        if before[m] != 0:
            largest = max(largest, squared(after[m] - before[m]) / squared(before[m]))
    return math.sqrt(largest)


@kernel
def _with_free_gains(trial: Trial, h: int, data: Complexes, fit: Fit) -> Explanation:
    table, manifold = trial.table, trial.search.likelihood.manifold
    sound, shapes = all_gains(manifold), shapes_of(table, h, data.shape[1])
    freedom = degrees_of_freedom(trial, len(fit.sources), float(len(shapes)))
    if freedom < 0.5:
        return nothing()
    any_phase, known, occam = table.entries[h, ANY_PHASE] > 0, sound, 0.0
    if any_phase:
        known = matched_gains(table, h, data, model_of(manifold, fit), sound)
    likelihood = search_under(trial.search, data, known).likelihood
    noise = max(trial.criteria.noise_variance, 1e-13)
    found = fit_gains(likelihood, fit.sources, shapes, freedom, noise, any_phase)
    if _largest_change(sound, found.gains) < _MATERIAL * math.sqrt(trial.criteria.error_variance):
        return nothing()
    for group in range(
        table.entries[h, FIRST_GROUP], table.entries[h, LAST_GROUP] if any_phase else 0
    ):
        m = int(table.members[int(table.groups[group, 0]), 0])
        occam += (
            (log(squared(found.gains[m])) - log(squared(sound[m]))) / 2 / _LOG_GAIN_STD
        ) ** 2 / 2
    best = fit_at(search_under(trial.search, data, found.gains).likelihood, found.points)
    evidence = fit_evidence(trial, best, manifold.curved, float(len(shapes)))
    evidence += table.log_priors[h] - found.prior_cost - occam
    known = found.gains if any_phase else sound
    return Explanation(
        table.entries[h, KIND], h, evidence, found.points, found.gains, known, shapes
    )


@kernel
def _roughly(trial: Trial, h: int, data: Complexes, fit: Fit) -> Explanation:
    """With the sources held, and the groups' gains at their least-squares values."""
    table, manifold = trial.table, trial.search.likelihood.manifold
    model, count = model_of(manifold, fit), len(fit.sources)
    ratios = matched_gains(table, h, data, model, np.ones(data.shape[1], np.complex128))
    misfit, energies = 1e-28, np.empty(count)
    for c in range(len(data)):
        for m in range(data.shape[1]):
            misfit += squared(data[c, m] - ratios[m] * model[c, m])
    for k in range(count):
        energies[k] = fit.sources[k, SOLE_ENERGY]
    groups = table.entries[h, LAST_GROUP] - table.entries[h, FIRST_GROUP]
    evidence = evidence_of(trial, misfit, energies, 2.0 * groups) + table.log_priors[h]
    points = points_of(fit.sources, count)
    return Explanation(table.entries[h, KIND], h, evidence, points, ratios, ratios, data[:0])


@kernel
def explain_by(
    trial: Trial, h: int, start: Reals, least: int, most: int, rough: bool
) -> Explanation:
    """The best explanation under hypothesis h, as sources are added to those at `start`. A `rough`
    one has free gains that are not fitted together with the sources, and serves only to rank."""
    table, likelihood, best = trial.table, trial.search.likelihood, nothing()
    data, gains = edited(table, h, likelihood.data, all_gains(likelihood.manifold))
    search = search_under(trial.search, data, gains)
    entry, patience = table.entries[h], 1 if len(start) else 2
    has_groups = entry[LAST_GROUP] > entry[FIRST_GROUP]
    is_left_out = entry[LAST_EDIT] == entry[FIRST_EDIT] + 1
    while not is_spent(likelihood.work):
        fit = settle(search, start, 0.0, math.inf)
        if len(fit.sources) >= least:
            if has_groups and rough:
                one = _roughly(trial, h, data, fit)
            elif has_groups:
                one = _with_free_gains(trial, h, data, fit)
            else:
                evidence = (
                    fit_evidence(trial, fit, likelihood.manifold.curved, 0.0) + table.log_priors[h]
                )
                points = points_of(fit.sources, len(fit.sources))
                one = Explanation(entry[KIND], h, evidence, points, gains, gains, data[:0])
            if one.log_evidence > best.log_evidence:
                best = one
            else:
                patience -= 1
            if patience == 0 or len(fit.sources) >= most:
                break
            if len(one.shapes) and not is_left_out:
                search = search_under(trial.search, data, one.gains)
                fit = settle(search, one.points, 0.0, math.inf)
        if math.isnan(fit.next_point[0]):
            break
        start = with_next(fit)
    return best
