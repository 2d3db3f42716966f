"""The marginal likelihood of a fit, in Laplace's approximation (MacKay, Neural Computation, 1992).

The model is y = Σ a(θₖ)·sₖ + clutter + noise. Amplitudes are Gaussian with a log-uniform SNR,
places are uniform over the view, and what the sources leave is white, at a level that is the
known noise's or log-uniform above it.

Errors of the array and standing clutter follow the signals, and never average out. So each of a
record's leading principal components counts as one snapshot, of variance σ² + κ·(its power), with κ
unknown too. With r of those, the other components are the trailing band, which counts as T − r
snapshots of M − r channels. Energies come in rows of r + 1: one for each leading component, then
the trailing band's.
"""

import math

import numpy as np

from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import log
from estimator.numerics.types import Reals
from estimator.order import priors
from estimator.order.criteria import FIRST_ODDS, Criteria, as_snapshots, threshold
from estimator.order.noise import LEAST_VARIANCE

_KAPPA_STEPS = 4
# The normal law has less than 1e-16 beyond this.
_CERTAIN_SIGMAS = 8.3
# In one snapshot of unknown noise, noise also passes as a crowd or as a fault. The first source's
# odds are divided by this, so that noise on 4 to 32 sensors yields a source at the stated rate.
_AS_A_CROWD = 1.8
_LOG_RANGE = math.log(priors.POWER_RANGE_NATS)
# A source's amplitude in each leading component has the variance that fits it best. These are the
# log Occam factor of the first such variance, and the nats that noise gains from each further one.
_OWN_SCALE, _BY_CHANCE = 1 - _LOG_RANGE, 0.22


@leaf
def log_sum(one: float, other: float) -> float:
    """log(eᵃ + eᵇ)."""
    high, low = max(one, other), min(one, other)
    return high + math.log1p(math.exp(low - high)) if low > high - 40 else high


@leaf
def normal_cdf(z: float) -> float:
    if abs(z) > _CERTAIN_SIGMAS:
        return 1.0 if z > 0 else 0.0
    return 0.5 * math.erfc(-z / math.sqrt(2))


@leaf
def _log_amplitude_factor(snapshots: float, energy: float) -> float:
    """log ∫ p(g)·(1 + g)^−N·exp(−x/(1 + g)) dg ≈ log(Γ(N)·x^−N·(1 + g)/(g·L)), for an energy x over
    the variance in N snapshots, and p(g) log-uniform over L nats."""
    seen = max(energy, snapshots)
    snr = max(seen / snapshots - 1, 1 / math.sqrt(snapshots))
    likelihood = math.lgamma(snapshots) - snapshots * math.log(seen) + seen - energy
    return likelihood + math.log1p(1 / snr) - _LOG_RANGE


@leaf
def information(snapshots: float, energy: float) -> float:
    """How sharp a source's peak is, as the SNR of one snapshot that would be as sharp."""
    return max(energy - snapshots, 0.0) ** 2 / max(energy, 1.0)


@leaf
def log_resolvable_places(criteria: Criteria, sharpness: float) -> float:
    """The Occam factor of a source's place: the view's size over that of the posterior."""
    width = max(sharpness, 1.0) / math.pi
    return math.log(1 + criteria.turning * math.sqrt(width) + criteria.area * width)


@leaf
def _leading_variance(criteria: Criteria, c: int, noise: float, kappa: float) -> float:
    return noise * criteria.tilts[c] + kappa * criteria.signals[c] / criteria.channels


@leaf
def _component_variance(
    criteria: Criteria, c: int, residual: Reals, order: int, noise: float, kappa: float
) -> float:
    """K sources account for K waveforms at most. Each further one is clutter at a level of its
    own."""
    if c < order:
        return _leading_variance(criteria, c, noise, kappa)
    return max(noise * criteria.tilts[c], residual[c] / (criteria.channels - order))


@leaf
def _log_evidence_at(
    criteria: Criteria, residual: Reals, explained: Reals, noise: float, kappa: float
) -> float:
    """Given the levels. Each source's power is in the leading components, the trailing, or both."""
    leading, order = criteria.tilts.size, len(explained)
    trailing = criteria.snapshots - leading
    result = -(criteria.channels - leading) * trailing * math.log(noise) - residual[leading] / noise
    for c in range(leading):
        variance = _component_variance(criteria, c, residual, order, noise, kappa)
        result -= criteria.channels * math.log(variance) + residual[c] / variance
        if c >= order:
            result += math.log(priors.CLUTTER_ALONE) + _log_level_width(
                criteria.channels - order, 1.0
            )
    for k in range(len(explained)):
        early, own, late = 0.0, _OWN_SCALE, explained[k, leading] / noise
        for c in range(leading):
            variance = _component_variance(criteria, c, residual, order, noise, kappa)
            # One component may lose by a source that the others gain by.
            energy = max(explained[k, c], 0.0) / variance
            early += energy
            own -= (energy if energy < 1 else 1 + math.log(energy)) + (_BY_CHANCE if c else 0.0)
        factor, sharpness = -math.inf, 0.0
        if k >= leading:
            factor = _log_amplitude_factor(trailing, late) - early
            factor += math.log(priors.OWN_WAVEFORM) if leading else 0.0
            sharpness = information(trailing, late)
        if leading:
            # No more coherent sources can be told apart than this (Wax and Ziskind, 1989).
            if 2 * (k + 1) <= criteria.places + criteria.signals.size or k < criteria.given_count:
                factor = log_sum(log_sum(factor, own - late), own + factor + early)
            sharpness += information(float(leading), early)
        result += factor - log_resolvable_places(criteria, sharpness)
    return result


@leaf
def _log_level_width(freedom: float, excess: float) -> float:
    """The prior's share that fits a level as well as the best does. `excess` is the log of the
    level that the residual shows, over the least that is allowed."""
    z = math.sqrt(freedom) * excess
    share = normal_cdf(z) if z > 0 else 0.5 / (1 - 0.8 * z)
    return math.log(math.sqrt(math.tau / freedom) * share) - _LOG_RANGE


@leaf
def log_evidence_of_clutter(channels: float, energy: float) -> float:
    """Of one component that holds no source, and is white at a level of its own."""
    likelihood = -channels * (log(energy / channels) + 1)
    return likelihood + _log_level_width(channels, 1.0) + math.log(priors.CLUTTER_ALONE)


@leaf
def _best_kappa(
    criteria: Criteria, residual: Reals, shared: int, noise: float, freedom: float
) -> float:
    """By Fisher scoring, over the first `shared` components. Each has so many degrees of
    `freedom`."""
    kappa = 1.0
    for _ in range(_KAPPA_STEPS):
        pull = weight = 0.0
        for c in range(shared):
            power = criteria.signals[c] / criteria.channels
            precision = _leading_variance(criteria, c, noise, kappa) ** -2
            pull += precision * power * (residual[c] / freedom - noise * criteria.tilts[c])
            weight += precision * power * power
        kappa = max(pull / weight, 0.0)
    return kappa


@leaf
def _log_evidence_at_noise(
    criteria: Criteria, residual: Reals, explained: Reals, noise: float, freedom: float
) -> float:
    """With κ integrated out. `freedom` counts the degrees of freedom that κ is estimated from."""
    clean = _log_evidence_at(criteria, residual, explained, noise, 0.0)
    leading = criteria.tilts.size
    shared = min(leading, len(explained))
    if shared == 0:
        return clean
    kappa = _best_kappa(criteria, residual, shared, noise, freedom / leading)
    excess = log(_leading_variance(criteria, 0, noise, kappa) / (noise * criteria.tilts[0]))
    cluttered = _log_evidence_at(criteria, residual, explained, noise, kappa)
    cluttered += _log_level_width(freedom * shared / leading, excess)
    return _mixed(clean, cluttered, len(explained))


@leaf
def _mixed(clean: float, cluttered: float, order: int) -> float:
    rarity = priors.CLUTTER_ALONE if order == 0 else 1.0
    chance = priors.NO_CLUTTER
    return log_sum(clean + math.log(chance), cluttered + math.log((1 - chance) * rarity))


@kernel
def log_evidence(criteria: Criteria, residual: Reals, explained: Reals, parameters: float) -> float:
    """log p(data | so many sources), for a row of `residual` energies, and a row that each source
    has `explained`. Further real `parameters` take degrees of freedom, and must pay for themselves.
    """
    leading, given = criteria.tilts.size, criteria.noise_variance
    free_channels = criteria.channels - len(explained)
    fitted = (len(explained) * criteria.angles + parameters) / 2
    early = max(free_channels * leading - fitted, 0.5)
    late = min(free_channels, criteria.channels - leading) * (criteria.snapshots - leading)
    late = max(late - (0 if leading else fitted), 0.5)
    seen = max(residual[leading] / late, LEAST_VARIANCE)
    result = _log_evidence_at_noise(criteria, residual, explained, max(seen, given), early)
    result += _log_level_width(late, math.log(seen / given) if given > 0 else 10.0)
    if given == 0:
        return result
    clean = _log_evidence_at_noise(criteria, residual, explained, given, early)
    return _mixed(clean, result, len(explained))


@kernel
def first_source_odds(criteria: Criteria) -> float:
    """The log prior odds of a source against none, at which noise yields one at the false-alarm
    rate: a source on Rice's threshold is then as likely as not."""
    memo = criteria.memo[int(criteria.noise_variance > 0)]
    if not math.isnan(memo[FIRST_ODDS]):
        return memo[FIRST_ODDS]
    snapshots, level = criteria.snapshots, min(threshold(criteria), 30 * criteria.snapshots + 200)
    plain = as_snapshots(criteria, int(snapshots), 1.0 if criteria.noise_variance > 0 else 0.0)
    energies = np.empty((3, 1))
    left = energies[0, 0] = (criteria.channels - 1) * snapshots
    found = energies[1, 0] = (
        level if criteria.noise_variance > 0 else left * math.expm1(min(level, 30))
    )
    energies[2, 0] = left + found
    factor = log_evidence(plain, energies[0], energies[1:2], 0.0)
    factor -= log_evidence(plain, energies[2], energies[:0], 0.0)
    if snapshots < criteria.channels and criteria.noise_variance == 0:
        factor += math.log(_AS_A_CROWD) / math.sqrt(snapshots)
    memo[FIRST_ODDS] = -factor
    return memo[FIRST_ODDS]


@leaf
def chance_within(gap: float, blur: float, angles: int) -> float:
    """That a source lies within a quarter of a beamwidth of a place `gap` from its estimate, whose
    std is `blur`; both in beamwidths. With two angles the disc is taken as a square of its area."""
    reach, blur = 0.25 if angles == 1 else math.sqrt(math.pi) / 8, max(blur, 1e-6)
    along = normal_cdf((reach - gap) / blur) - normal_cdf((-reach - gap) / blur)
    return along if angles == 1 else along * (2 * normal_cdf(reach / blur) - 1)
