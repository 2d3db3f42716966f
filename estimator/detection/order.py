"""How many sources the data support, given the best fit for each number of them."""

import math

from estimator.array.domain import Domain, point_at, separation
from estimator.detection.criteria import ROUNDING_FLOOR, Criteria, margin, most_counted, rank
from estimator.detection.noise import analyse_residual
from estimator.detection.thresholds import log_chance_of_fit
from estimator.likelihood.fit import Fit
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import total

# A source this many times the calibration floor, and the modest errors that its fit shows, cannot
# be blamed on the array. If the fit shows none the floor is enough, unless it has too few degrees
# of freedom to show any.
_BEYOND_DOUBT = 9.0
_BEYOND_DOUBT_IF_CLEAN = 2.0
_MODEST_ERROR = 0.03
_ENOUGH_SPARE = 3.0
# Smooth errors gather their energy beside a source and seem to split it. On the recordings such
# a split explains up to 2.5 times the floor, and twice what it leaves.
_SPLIT_MARGIN = 3.0
# Of the false-alarm rate, for a crowd that is seen only as a whole.
_CROWD_SHARE = 0.1


@leaf
def close_pairs(domain: Domain, fit: Fit, beamwidths: float) -> int:
    sources, count = fit.sources, 0
    for k in range(len(sources)):
        for j in range(k):
            count += separation(domain, point_at(sources, k), point_at(sources, j)) < beamwidths
    return count


@kernel
def share_of(fits: list[Fit], order: int) -> float:
    """What source number `order` adds, over all that is explained with it."""
    explained = fits[0].misfit - fits[order].misfit
    return (fits[order - 1].misfit - fits[order].misfit) / max(explained, 1e-300)


@kernel
def _clears_floor(criteria: Criteria, domain: Domain, fits: list[Fit], order: int) -> bool:
    share, floor = share_of(fits, order), criteria.floor
    if share > _SPLIT_MARGIN * floor or share <= floor:
        return share > floor
    before, after = fits[order - 1], fits[order]
    splits = close_pairs(domain, after, 1.0) > close_pairs(domain, before, 1.0)
    # Many snapshots, or a given σ, tell noise from model error by other means.
    in_doubt = splits and criteria.snapshots == 1 and criteria.variance == 0
    return not in_doubt or before.misfit - after.misfit > _SPLIT_MARGIN * after.misfit


@kernel
def _best(
    criteria: Criteria,
    domain: Domain,
    fits: list[Fit],
    snapshots: float,
    variance: float,
    leading: int,
) -> int:
    """The order with the largest summed margin. Margins are summed because each of several
    equal sources looks like noise until the last of them is fitted. With `leading` components,
    only their misfit counts, and that many sources are taken as given."""
    best, lead = leading, 0.0
    for order in range(leading + 1, min(len(fits), most_counted(criteria) + 1)):
        before, after = fits[order - 1].misfit, fits[order].misfit
        if leading:
            before, after = (
                total(fits[order - 1].misfits, leading),
                total(fits[order].misfits, leading),
            )
        excess = margin(criteria, order, before, after, snapshots, variance)
        lead += excess
        if excess > 0 and lead > 0 and _clears_floor(criteria, domain, fits, order):
            best, lead = order, 0.0
        lead = min(lead, 0.0)
    return best


@kernel
def against_noise(criteria: Criteria, domain: Domain, fits: list[Fit]) -> int:
    """The number of sources above the floor, if white noise were all that is left over."""
    return _best(criteria, domain, fits, criteria.snapshots, criteria.variance, 0)


@kernel
def _against_model_error(criteria: Criteria, domain: Domain, fits: list[Fit], most: int) -> int:
    """Each waveform vouches for one source. A further source brings a weak waveform of its
    own, or shares one; then it must beat the misfit in those components, which count as one
    snapshot each however long the recording."""
    waveforms = rank(criteria)
    if most <= waveforms or waveforms == 0:
        return most
    misfits, squares = fits[waveforms].misfits, 1e-300
    for c in range(waveforms):
        squares += misfits[c] ** 2
    effective = max(total(misfits, waveforms) ** 2 / squares, 1.0)
    shown = _best(criteria, domain, fits, effective, 0.0, waveforms)
    for order in range(most, shown, -1):
        led, leads = (
            total(fits[order - 1].misfits, waveforms),
            total(fits[order].misfits, waveforms),
        )
        before, after = fits[order - 1].misfit - led, fits[order].misfit - leads
        rest = criteria.snapshots - waveforms
        if before - after > led - leads and margin(criteria, order, before, after, rest, 0.0) > 0:
            return order
    return shown


@kernel
def _is_beyond_doubt(criteria: Criteria, fits: list[Fit], order: int) -> bool:
    left, size = analyse_residual(criteria, fits[order], False), share_of(fits, order)
    can_tell = criteria.channels - order * (1 + criteria.angles / 2) >= _ENOUGH_SPARE
    if left.is_noise:
        return size >= criteria.floor * (1 if can_tell else _BEYOND_DOUBT_IF_CLEAN)
    excess = left.gain_variance + left.variance - left.noise_variance
    if excess > criteria.floor and not (can_tell and excess < _MODEST_ERROR):
        return False
    return size >= _BEYOND_DOUBT * max(criteria.floor, excess)


@kernel
def least_like_noise(criteria: Criteria, fits: list[Fit]) -> tuple[int, float]:
    """The order whose fit, as a whole, one snapshot of noise is least likely to match; and the
    log of that chance. Many equal sources pass this test though they fail one by one."""
    best, least = 0, math.inf
    for order in range(1, min(len(fits), most_counted(criteria) + 1)):
        left = fits[order].misfit / fits[0].misfit
        chance = log_chance_of_fit(left, order, criteria.channels, criteria.turning, criteria.area)
        if chance + order < least + best:  # A further source must earn a nat.
            best, least = order, chance
    return best, least


@kernel
def choose_order(criteria: Criteria, domain: Domain, fits: list[Fit]) -> int:
    """The number of sources. `fits[k]` has k of them."""
    most, one_snapshot = against_noise(criteria, domain, fits), criteria.snapshots == 1
    if most == 0 and one_snapshot and criteria.variance == 0:
        crowd, log_chance = least_like_noise(criteria, fits)
        is_sure = log_chance < math.log(_CROWD_SHARE * criteria.false_alarm_rate / criteria.looks)
        return crowd if is_sure and crowd > 1 and not fits[crowd].held_apart else 0
    if most <= 1 or criteria.floor == ROUNDING_FLOOR:
        return most
    if criteria.variance == 0 and (one_snapshot or criteria.signals.size == 0):
        return most
    if _is_beyond_doubt(criteria, fits, most):
        return most
    if one_snapshot:
        shown = _best(criteria, domain, fits, 1.0, 0.0, 0)
    else:
        shown = _against_model_error(criteria, domain, fits, most)
    for order in range(most - 1, shown, -1):
        if _is_beyond_doubt(criteria, fits, order):
            return order
    return min(max(shown, 1), most)
