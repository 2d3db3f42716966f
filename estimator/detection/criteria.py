"""What a fit is judged against: the noise, the false-alarm rate and the calibration floor."""

import math
from typing import NamedTuple

import numpy as np

from estimator.detection.thresholds import energy_threshold, ratio_threshold
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import log, total
from estimator.numerics.records import record
from estimator.numerics.types import Reals

ROUNDING_FLOOR = 1e-12
MOST_COUNTED = 32


@record
class Criteria(NamedTuple):
    snapshots: float
    channels: float
    """The complex values in a snapshot, less those that are dead or spent on gains."""
    places: int
    """The distinct positions among them."""
    angles: int
    """For each source."""
    turning: float
    area: float
    false_alarm_rate: float
    looks: float
    """How many Doppler aliases the first source is looked for under."""
    floor: float
    """The share of the signals' energy that calibration errors can hold."""
    variance: float
    """σ² if it is given, or 0."""
    signals: Reals
    """The energies of the principal components that stand clear of the noise."""
    thresholds: Reals
    """Those already worked out, for an unknown and a known σ, by order; 0 for the others."""


@kernel
def no_thresholds() -> Reals:
    return np.zeros((2, MOST_COUNTED + 2))


@kernel
def adjusted(criteria: Criteria, spent: float, dead: int, signals: Reals) -> Criteria:
    """For other data, or with channels that are dead or spent on gains."""
    c, channels = criteria, max(criteria.channels - spent - dead, 2.0)
    places = max(min(c.places, math.ceil(channels)), 2)
    return Criteria(
        c.snapshots,
        channels,
        places,
        c.angles,
        c.turning,
        c.area,
        c.false_alarm_rate,
        c.looks,
        c.floor,
        c.variance,
        signals,
        no_thresholds(),
    )


@leaf
def most_fitted(places: int, snapshots: float, angles: int) -> int:
    """The most sources of any correlation that leave more equations than unknowns."""
    return int((2 * places * snapshots - 1) // (2 * snapshots + angles))


@leaf
def most_counted(criteria: Criteria) -> int:
    """The most sources that always have one explanation only (Wax and Ziskind, 1989)."""
    places, snapshots = criteria.places, criteria.snapshots
    unique = (places + int(min(snapshots, places)) - 1) // 2
    return min(unique, most_fitted(places, snapshots, criteria.angles), MOST_COUNTED)


@leaf
def rank(criteria: Criteria) -> int:
    """The independent waveforms that stand clear of both the noise and the floor."""
    signals, count = criteria.signals, 0
    least = criteria.floor * total(signals, signals.size)
    for c in range(signals.size):
        count += signals[c] > least
    return count


@kernel
def threshold(criteria: Criteria, order: int, snapshots: float, noise_known: bool) -> float:
    """What source number `order` must explain: energy over σ², or else the fall in its log."""
    is_usual = snapshots == criteria.snapshots and order < criteria.thresholds.shape[1]
    if is_usual and criteria.thresholds[int(noise_known), order] > 0:
        return criteria.thresholds[int(noise_known), order]
    # With the other angles free too, a later source has more ways to fit the noise.
    rate = criteria.false_alarm_rate / (criteria.looks if order == 1 else 1 + order / 2)
    if noise_known:
        level = energy_threshold(snapshots, criteria.turning, criteria.area, rate)
    else:
        spare = (criteria.channels - order) * snapshots - (order - 1) * criteria.angles / 2
        level = ratio_threshold(snapshots, spare, criteria.turning, criteria.area, rate)
    if is_usual:
        criteria.thresholds[int(noise_known), order] = level
    return level


@kernel
def margin(
    criteria: Criteria, order: int, before: float, after: float, snapshots: float, variance: float
) -> float:
    """By how much the fall in residual energy that source number `order` brings passes the
    false-alarm threshold; negative if it does not. A `variance` of 0 is unknown."""
    fall = (before - after) / variance if variance > 0 else log(before) - log(after)
    return fall - threshold(criteria, order, snapshots, variance > 0)


@kernel
def is_significant(criteria: Criteria, order: int, before: float, after: float) -> bool:
    return margin(criteria, order, before, after, criteria.snapshots, criteria.variance) > 0
