"""The one comparison: a sound array against every fault that the data leave room to test."""

import math
from typing import NamedTuple

from estimator.array.domain import Domain, nearest_row, point_at, same_lobes
from estimator.impairments.any_phases import any_phases
from estimator.impairments.crossed_paths import crossed_paths
from estimator.impairments.curvature import slight_curvature, strong_curvature
from estimator.impairments.explanation import (
    AMPLE_FREEDOM,
    SOUND,
    WORTH_FITTING,
    Explanation,
    Suspicion,
    Trial,
    best_of,
    degrees_of_freedom,
    explained,
    fit_evidence,
    nothing,
)
from estimator.impairments.gain_faults import model_of
from estimator.impairments.hypotheses import FaultTable, reliefs
from estimator.impairments.outliers import add_named_faults, trimmed
from estimator.impairments.table_search import search_table
from estimator.likelihood.fit import SOLE_ENERGY, Fit, extreme, fit_at, fit_near
from estimator.likelihood.search import Search, search_with
from estimator.numerics.budget import is_spent
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import real_inner, total
from estimator.numerics.records import record
from estimator.numerics.types import Reals
from estimator.order import priors
from estimator.order.criteria import as_snapshots, most_counted, rank
from estimator.order.evidence import first_source_odds, log_evidence_of_clutter, log_sum
from estimator.order.fits import Fits, fit_of_order, is_explained, residual_of
from estimator.order.noise import noise_floor

# A fault's strongest ghost seldom has this many times the energy of all its others.
_GHOST_OVER_RESIDUAL = 8.0
# A fault that removes this share of a misfit with the sources held may well remove all of it.
_PROMISING_SHARE = 0.5
# Fits of up to so many sources are tried under a fault, whatever order a sound array has.
_FEW_SOURCES = 3
# Explanations agree if their sources pair off within this many beamwidths.
_AGREEING_BEAMWIDTHS = 0.2
# Up to this many snapshots, the leading components are signals even if no eigenvalue shows it.
_FEW_SNAPSHOTS = 8
# In beamwidths: a curved wavefront splits its source into neighbours within this.
_SPLIT_BEAMWIDTHS = 2.5


@record
class Verdict(NamedTuple):
    best: Explanation
    """The best that has a fault."""
    lead: float
    """Its log Bayes factor over the sound array, with its prior."""
    all: list[Explanation]


@kernel
def _sound_fits(cell: Fits, search: Search, least: int, is_whole: bool) -> list[Fit]:
    """The fits of each order from `least` on, to the leading components."""
    most = min(cell.order if is_whole else max(cell.order + 1, 2), len(cell.posterior) - 1)
    fits = [fit_of_order(cell, order) for order in range(min(least, most), most + 1)]
    if len(search.likelihood.data) < len(cell.search.likelihood.data):
        return [fit_near(search.likelihood, fit.sources) for fit in fits]
    return fits


@kernel
def _beside_clutter(trial: Trial, cell: Fits) -> Explanation:
    """A sound array whose sources are fewer than the waveforms. The others are clutter's."""
    likelihood, order = trial.search.likelihood, cell.order
    search = search_with(trial.search, likelihood.manifold, likelihood.data[:order])
    leading = as_snapshots(trial.criteria, order, trial.criteria.noise_variance)
    own = Trial(search, leading, trial.table, trial.first_odds, 0.0, trial.receivers)
    fit = fit_near(search.likelihood, fit_of_order(cell, order).sources)
    evidence = fit_evidence(own, fit, likelihood.manifold.curved, 0.0)
    for component in likelihood.data[order:]:
        evidence += log_evidence_of_clutter(leading.channels, real_inner(component, component))
    return explained(SOUND, evidence, fit.sources, likelihood.manifold.gains)


@leaf
def _has_neighbours(domain: Domain, sources: Reals) -> bool:
    close = 0
    for k in range(len(sources)):
        close += nearest_row(domain, sources[:k], point_at(sources, k))[1] < _SPLIT_BEAMWIDTHS
    return close > 1


@kernel
def _is_relieved(cell: Fits, table: FaultTable, order: int) -> bool:
    """Whether the score test lets a fault stand for the sources beyond this order."""
    likelihood, fit = cell.search.likelihood, fit_of_order(cell, order)
    for relief in reliefs(table, likelihood.data, model_of(likelihood.manifold, fit)):
        if relief > _PROMISING_SHARE * fit.misfit:
            return True
    return False


@kernel
def _has_no_ghost(cell: Fits, suspicion: Suspicion) -> bool:
    """Whether no source can be a fault's ghost, in a fit that leaves only noise and ordinary
    errors. There may be a source for each waveform. One more is real if it stands far above the
    residual, since a fault makes several ghosts and the others would be left there.

    On an array that a frame has tested, so is a third. But the three must not be a cluster, as the
    parts of a near source are, and no fault may pass the score test for them."""
    criteria, order, fit = cell.criteria, cell.order, fit_of_order(cell, cell.order)
    waveforms, domain = max(rank(criteria), 1), cell.search.likelihood.manifold.domain
    if order <= waveforms or criteria.signals.size:
        return order <= waveforms
    freedom = (criteria.channels - order) * waveforms - order * criteria.angles / 2
    weakest = fit.sources[extreme(fit.sources, SOLE_ENERGY, -1.0), SOLE_ENERGY]
    is_noise = residual_of(cell, order).is_noise
    stands_out = is_noise or weakest > _GHOST_OVER_RESIDUAL * total(fit.misfits, waveforms)
    if not stands_out or freedom < AMPLE_FREEDOM:
        return False
    if order == waveforms + 1:
        return is_noise or freedom >= 2 * AMPLE_FREEDOM - 2
    if suspicion.is_thorough or order > _FEW_SOURCES or _has_neighbours(domain, fit.sources):
        return False
    for fewer in range(waveforms, order):  # noqa: SIM110
        if _is_relieved(cell, suspicion.table, fewer):
            return False
    return True


@kernel
def _may_be_one_source_fewer(cell: Fits, table: FaultTable) -> bool:
    """A phase on half of an array, or a gain on every second channel, makes a single ghost and
    leaves nothing else."""
    waveforms = max(rank(cell.criteria), 1)
    if cell.order != waveforms + 1 or len(cell.search.likelihood.data) > 1:
        return False
    return _is_relieved(cell, table, waveforms)


@kernel
def _can_be_tested(cell: Fits) -> bool:
    criteria, waveforms = cell.criteria, rank(cell.criteria)
    if waveforms == 0 and criteria.snapshots > _FEW_SNAPSHOTS:
        return False
    # With more waveforms than this, the noise may be further sources, and any fault fits.
    is_crowded = 2 * waveforms > criteria.channels + 2
    return not (is_crowded or is_spent(cell.search.likelihood.work))


@kernel
def _trial_of(cell: Fits, table: FaultTable, receivers: int, gain_variance: float) -> Trial:
    """The leading components, for comparing explanations. `to_beat` is yet to be set."""
    criteria, likelihood, empty = cell.criteria, cell.search.likelihood, cell.by_order[0]
    components, noise = rank(criteria), criteria.noise_variance
    if components == 0:
        components = min(len(likelihood.data), max(cell.order, 1))
    else:
        floor = noise_floor(criteria.signals, empty.misfit, criteria.channels, criteria.snapshots)
        noise = max(noise, floor)
    noise += gain_variance * total(empty.misfits, components) / (criteria.channels * components)
    search = search_with(cell.search, likelihood.manifold, likelihood.data[:components])
    leading = as_snapshots(criteria, components, noise)
    return Trial(search, leading, table, first_source_odds(criteria), 0.0, receivers)


@kernel
def _add_other_wavefronts(
    trial: Trial, cell: Fits, fits: list[Fit], found: list[Explanation], is_in_doubt: bool
) -> None:
    """The faults that are no gain: a curvature, crossed paths, and arbitrary phases."""
    likelihood, single = trial.search.likelihood, fit_of_order(cell, 1)
    if len(single.sources) == 0 or is_spent(likelihood.work):
        return
    single = fit_at(likelihood, single.sources)
    if not likelihood.manifold.curved:
        for fit in fits:
            count = len(fit.sources)
            if 0 < count <= _FEW_SOURCES or count >= max(cell.order, 1):
                found.append(slight_curvature(trial, fit))
        sources = fit_of_order(cell, cell.order).sources
        if is_in_doubt or _has_neighbours(likelihood.manifold.domain, sources):
            found.append(strong_curvature(trial, single))
    if len(trial.table.entries):  # There are none if a whitening has mixed the channels.
        if is_in_doubt or cell.order > _FEW_SOURCES:
            found.append(crossed_paths(trial))
        found.append(any_phases(trial, single))


@kernel
def _add_trimmed(trial: Trial, cell: Fits, found: list[Explanation], least: int, most: int) -> None:
    """From the sources under the best fault so far, and from the sound fit of each order."""
    start, best = best_of(found, True).points, nothing()
    if len(start):
        best = trimmed(trial, start)
    for order in range(least, min(most, max(least, _FEW_SOURCES)) + 1):
        one = trimmed(trial, fit_of_order(cell, order).sources)
        best = one if one.log_evidence > best.log_evidence else best
    if best.log_evidence > trial.to_beat - 2 * WORTH_FITTING:
        add_named_faults(trial, best, found)
        found.append(best)


@kernel
def compare(cell: Fits, suspicion: Suspicion) -> Verdict:
    table, receivers = suspicion.table, suspicion.receivers
    criteria, manifold, order = cell.criteria, cell.search.likelihood.manifold, cell.order
    found = [nothing() for _ in range(0)]
    waveforms, is_whole = rank(criteria), is_explained(cell, order)
    is_settled = is_whole and _has_no_ghost(cell, suspicion)
    is_alone = is_settled and not (suspicion.is_thorough and _may_be_one_source_fewer(cell, table))
    if (is_alone and residual_of(cell, order).is_noise) or not _can_be_tested(cell):
        return Verdict(nothing(), -math.inf, found)

    trial, to_beat = _trial_of(cell, table, receivers, suspicion.gain_variance), -math.inf
    fits = _sound_fits(
        cell, trial.search, order if is_alone else max(waveforms, int(is_settled)), is_whole
    )
    for fit in fits:
        evidence = fit_evidence(trial, fit, manifold.curved, 0.0)
        found.append(explained(SOUND, evidence, fit.sources, manifold.gains))
        to_beat = log_sum(to_beat, evidence)
    if 0 < order < waveforms:
        found.append(_beside_clutter(trial, cell))
        to_beat = log_sum(to_beat, found[-1].log_evidence)
    if math.isinf(to_beat):
        return Verdict(nothing(), -math.inf, found)
    trial = Trial(trial.search, trial.criteria, table, trial.first_odds, to_beat, receivers)

    is_unchecked = degrees_of_freedom(trial, order, 0.0) < AMPLE_FREEDOM
    is_outnumbered = order > waveforms > 0 or (
        order > _FEW_SOURCES and criteria.channels <= 4 * order
    )
    is_in_doubt = not is_settled and (is_unchecked or is_outnumbered or not is_whole)
    # With few degrees of freedom, wrong sources can leave as little as an ordinary array's errors.
    is_in_doubt |= (
        is_unchecked and criteria.signals.size > 1 and not residual_of(cell, order).is_noise
    )
    most = order
    if not is_settled:
        most = min(most_counted(criteria), max(order, waveforms + 1, _FEW_SOURCES))
    sources = fit_of_order(cell, order).sources
    if suspicion.is_thorough:
        is_in_doubt = search_table(trial, fits, found, waveforms, most, is_in_doubt, sources[:0])
    else:
        search_table(trial, fits, found, waveforms, most, False, sources)
    if is_in_doubt and len(table.entries):
        _add_trimmed(trial, cell, found, max(waveforms, 1), most)
    _add_other_wavefronts(trial, cell, fits, found, is_in_doubt)
    best = best_of(found, False)
    return Verdict(best, best.log_evidence - to_beat, found)


@kernel
def odds_of_hidden_sources(verdict: Verdict) -> float:
    """The log odds of sources under a fault against noise alone; -inf if that was not fitted. The
    fault, and the second and third source, each have `priors.IN_A_SCENE` times their prior odds."""
    none = faulty = -math.inf
    for one in verdict.all:
        if one.kind == SOUND and len(one.points) == 0:
            none = max(none, one.log_evidence)
        elif one.kind != SOUND and one.log_evidence > -math.inf:
            favoured = min(max(len(one.points), 1), priors.SMALL_CROWD)
            faulty = log_sum(faulty, one.log_evidence + favoured * math.log(priors.IN_A_SCENE))
    return -math.inf if math.isinf(none) else faulty - none


@kernel
def _is_repeated(domain: Domain, found: list[Explanation], i: int) -> bool:
    """Whether an earlier search led to the same explanation."""
    for j in range(i if found[i].hypothesis >= 0 else 0):
        if found[j].hypothesis == found[i].hypothesis and same_lobes(
            domain, found[j].points, found[i].points, _AGREEING_BEAMWIDTHS
        ):
            return True
    return False


@kernel
def dissent(domain: Domain, verdict: Verdict, points: Reals) -> tuple[Explanation, float]:
    """The best explanation with other sources than these, and the probability of all such. Sound
    ones count only against a fault, as the posterior of the orders weighs them among themselves."""
    rival, against, everything = nothing(), -math.inf, -math.inf
    for i in range(len(verdict.all)):
        one = verdict.all[i]
        if math.isinf(one.log_evidence) or _is_repeated(domain, verdict.all, i):
            continue
        everything = log_sum(everything, one.log_evidence)
        if one.kind == SOUND and verdict.lead <= 0:
            continue
        if not same_lobes(domain, one.points, points, _AGREEING_BEAMWIDTHS):
            against = log_sum(against, one.log_evidence)
            rival = one if one.log_evidence > rival.log_evidence else rival
    return rival, 0.0 if math.isinf(against) else math.exp(against - everything)
