"""The probability of each number of sources, from the best fit of each order.

Each order adds one source to the last. With Zⱼ the evidence of order j and ρⱼ the prior odds of its
source, there are J components with P(J) ∝ Z_J·Π_{j≤J} ρⱼ. The j-th is real, and no ghost of the
array's errors, with the chance qⱼ = ρⱼ/(ρⱼ + γⱼ). So the last real one is the K-th with the chance

    q_K · Σ_{J≥K} P(J) · Π_{K<j≤J} (1 − qⱼ).
"""

import math

import numpy as np

from estimator.array.domain import Domain, point_at, put_point
from estimator.likelihood.fit import ENERGY, Fit, extreme
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import copy_into, log, total
from estimator.numerics.types import Reals
from estimator.numerics.vectors import clamped
from estimator.order import priors
from estimator.order.criteria import Criteria, may_be_known_noise, most_counted, ordinary_misfit
from estimator.order.evidence import first_source_odds, information, log_evidence, log_sum
from estimator.order.ghosts import ghost_density, newcomer

# Columns of a posterior's table, which has a row for each order. It begins with the point that
# the order adds.
PROBABILITY = 4
"""That the last real source is this order's."""
LOG_JOINT = 5
"""Of the data and so many sources, real or not."""
REAL_SHARE = 6
"""q."""
_LOG_PRIOR, _LOG_EVIDENCE = 7, 8
"""The two parts of LOG_JOINT, before `_favour_crowds`."""

# On a very short array, noise is often fitted as a small crowd. To keep the false-alarm rate, the
# first source's log odds are lowered by so many nats. That falls to 0 from six channels to eight.
_PRICE_OF_CROWDS = 0.5
_NO_PRICE_FROM = 8
# The most that `priors.NO_GHOSTS` may raise a probability to, so that it never lists a source.
_NOT_LISTED = 0.45


@leaf
def real_source_odds(criteria: Criteria, order: int, below_nats: float) -> float:
    """ρ for a source after the first, so far below the strongest."""
    share, mean = priors.ALIKE_SHARE, priors.ALIKE_NATS
    power = 1 - share + share * priors.POWER_RANGE_NATS / mean * math.exp(-below_nats / mean)
    odds = priors.NEXT_SOURCE * (order - 1) ** priors.CROWDING * power
    return odds * min(criteria.false_alarm_rate / priors.DEFAULT_FALSE_ALARM_RATE, 1.0)


@leaf
def _nats_below_strongest(criteria: Criteria, fit: Fit, k: int) -> float:
    """Over many snapshots, much of a weak source's fitted energy is the noise in its beam."""
    noise = fit.misfit / max(criteria.channels - len(fit.sources), 1.0) / criteria.channels
    noise *= 1 - 1 / criteria.snapshots
    strongest, own = fit.sources[extreme(fit.sources, ENERGY, 1.0), ENERGY], fit.sources[k, ENERGY]
    return max(log(max(strongest - noise, strongest / 100)) - log(max(own - noise, own / 100)), 0.0)


@leaf
def count_factor(criteria: Criteria, order: int) -> float:
    """What a given count makes of the prior odds of this order's source."""
    if criteria.given_count < 0:
        return 1.0
    return priors.GIVEN_COUNT ** (1 if order <= criteria.given_count else -1)


@leaf
def _fill_bands(fit: Fit, row: Reals) -> None:
    leading = row.size - 1
    row[leading] = 1e-300
    for c in range(fit.misfits.size):
        if c < leading:
            row[c] = fit.misfits[c]
        else:
            row[leading] += fit.misfits[c]


@leaf
def _has_own_waveform(criteria: Criteria, order: int, added: Reals, residual: Reals) -> bool:
    """A ghost shares the waveform of its source, so it adds no rank, and lies in the leading
    band."""
    leading = criteria.tilts.size
    if order <= criteria.signals.size:
        return True
    if leading == 0:
        return False
    trailing = criteria.snapshots - leading
    noise = residual[leading] / max(criteria.channels - order, 1.0) / trailing
    return information(trailing, added[leading] / noise) > total(added, leading) / noise - leading


@leaf
def _favour_crowds(criteria: Criteria, residual: Reals, table: Reals) -> None:
    """Multiply ρ₂ and ρ₃ by Bᵖ, where B is `priors.IN_A_SCENE` and p the probability of no source
    among the lower orders. They are low to keep a false source out of a list that is otherwise
    right, and with p near 1 there is no such list. A fit that leaves more than an ordinary array
    would is only part of a crowd, and is not favoured."""
    none = fewer = table[0, LOG_JOINT]
    price = _PRICE_OF_CROWDS * clamped((_NO_PRICE_FROM - criteria.channels) / 2, 0.0, 1.0)
    bonus = kept = 0.0
    for order in range(1, len(table)):
        if 1 < order <= priors.SMALL_CROWD:
            bonus += math.log(priors.IN_A_SCENE) * math.exp(none - fewer)
            left = residual[order, 0]
            if left < ordinary_misfit(criteria, residual[0, 0] - left, order):
                kept = bonus
        table[order, LOG_JOINT] += kept - price
        fewer = log_sum(fewer, table[order, LOG_JOINT])


@leaf
def _fill_prior(
    criteria: Criteria,
    domain: Domain,
    smaller: Fit,
    fit: Fit,
    added: Reals,
    residual: Reals,
    row: Reals,
) -> float:
    """Put the source that `fit` adds into its row, with q after the first. Returns log ρ."""
    order, k = len(fit.sources), newcomer(domain, smaller, fit)
    put_point(row, point_at(fit.sources, k))
    if order == 1:
        return log(count_factor(criteria, order))
    real = real_source_odds(criteria, order, _nats_below_strongest(criteria, fit, k))
    real *= count_factor(criteria, order)
    is_own = _has_own_waveform(criteria, order, added, residual)
    gain = max(total(added, max(added.size - 1, 1)), 0.0)
    ghost = priors.POWER_RANGE_NATS * ghost_density(criteria, domain, fit, k, gain, is_own)
    row[REAL_SHARE] = real / (real + ghost)
    return log(real)


@kernel
def order_posterior(criteria: Criteria, domain: Domain, fits: list[Fit], known: Reals) -> Reals:
    """`fits[k]` has k sources. A row for each order that can be counted. `known` are the rows of an
    earlier table, for as many of the first fits as have not changed since."""
    most = max(most_counted(criteria), min(criteria.given_count, criteria.places - 1))
    orders, bands = min(len(fits), most + 1), criteria.tilts.size + 1
    table = np.zeros((orders, _LOG_EVIDENCE + 1))
    energies = np.empty((2 * orders, bands))
    residual, added = energies[:orders], energies[orders:]
    for order in range(orders):
        row = table[order]
        _fill_bands(fits[order], residual[order])
        for band in range(bands if order else 0):
            added[order, band] = residual[order - 1, band] - residual[order, band]
        if order < len(known):
            copy_into(row, known[order])
        else:
            row[REAL_SHARE] = 1.0
            row[_LOG_EVIDENCE] = log_evidence(criteria, residual[order], added[1 : order + 1], 0.0)
            if order > 0:
                before = table[order - 1, _LOG_PRIOR] if order > 1 else first_source_odds(criteria)
                row[_LOG_PRIOR] = before + _fill_prior(
                    criteria,
                    domain,
                    fits[order - 1],
                    fits[order],
                    added[order],
                    residual[order],
                    row,
                )
        row[LOG_JOINT] = row[_LOG_PRIOR] + row[_LOG_EVIDENCE]
    if criteria.snapshots == 1 and not may_be_known_noise(criteria, fits[0].misfit):
        _favour_crowds(criteria, residual, table)
    _fill_probabilities(table)
    return table


@leaf
def log_total(table: Reals) -> float:
    """The evidence of the cell, over all orders."""
    result = -math.inf
    for order in range(len(table)):
        result = log_sum(result, table[order, LOG_JOINT])
    return result


@leaf
def _fill_probabilities(table: Reals) -> None:
    everything, ghosts_above = log_total(table), 0.0
    for order in range(len(table) - 1, -1, -1):
        row = table[order]
        reached = math.exp(row[LOG_JOINT] - everything) + ghosts_above
        row[PROBABILITY] = reached * row[REAL_SHARE]
        ghosts_above = reached - row[PROBABILITY]


@leaf
def odds_of_a_crowd(table: Reals) -> float:
    """The log odds of several sources against none. In place of `_favour_crowds`, ρ₂ to ρ₄ are
    each multiplied by `priors.IN_A_SCENE`, whatever the fit leaves."""
    odds = -math.inf
    for order in range(2, len(table)):
        favour = min(order - 1, priors.SMALL_CROWD) * math.log(priors.IN_A_SCENE)
        odds = log_sum(odds, table[order, _LOG_PRIOR] + table[order, _LOG_EVIDENCE] + favour)
    return odds - table[0, LOG_JOINT]


@leaf
def in_a_scene(criteria: Criteria, chance: float, order: int) -> float:
    """A source's probability in a scene, whose prior odds are B times those of the count. Its odds
    o become B·o. But the false-alarm rate decides what is listed, so odds under 1 stay under 1, as
    B·o/(1 + (B − 1)·o), unless a given count includes the source. There B is greater if σ is
    unknown, and falls beyond a small crowd, of which the count's own odds expect one more."""
    if chance >= 0.5 or order <= criteria.given_count:
        return priors.IN_A_SCENE * chance / (priors.IN_A_SCENE * chance + 1 - chance)
    is_unknown = criteria.noise_variance == 0 and criteria.snapshots == 1
    factor = priors.IN_UNKNOWN_NOISE if is_unknown else priors.IN_A_SCENE
    raised = chance * max(factor * min(priors.SMALL_CROWD / order, 1.0) ** 2, 1.0)
    return raised / (2 * raised + 1 - 2 * chance)


@kernel
def order_chances(criteria: Criteria, table: Reals, is_clean: bool) -> Reals:
    """The probability of each number of sources, for their confidence. Its median is the table's,
    unless a count is given. `is_clean` says that no error of the array shows."""
    no_ghosts = priors.NO_GHOSTS_IF_CLEAN if is_clean else priors.NO_GHOSTS
    chances, everything = np.zeros(len(table)), log_total(table)
    at_least = if_ideal = above = 0.0
    for order in range(len(table) - 1, 0, -1):
        at_least += table[order, PROBABILITY]
        if_ideal += math.exp(table[order, LOG_JOINT] - everything)
        # The chance of so many or more is at least its share of that on an ideal array.
        reached = min(max(at_least, min(no_ghosts * if_ideal, _NOT_LISTED)), 1.0)
        reached = in_a_scene(criteria, reached, order)
        chances[order] = max(reached - above, 0.0)
        above = reached
    chances[0] = 1 - above
    return chances


@leaf
def odds_without_ghosts(table: Reals, order: int) -> float:
    """The log odds of this order against the last, if the array had no errors."""
    return table[order, LOG_JOINT] - table[order - 1, LOG_JOINT]


@leaf
def median_order(table: Reals) -> int:
    """The largest number of sources that is more likely reached than not."""
    chance = 0.0
    for order in range(len(table) - 1, 0, -1):
        chance += table[order, PROBABILITY]
        if chance >= 0.5:
            return order
    return 0
