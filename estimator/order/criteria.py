"""What the fits of a cell are judged against: its sizes, its noise, and the array's errors."""

import math
from typing import NamedTuple

import numpy as np

from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import total
from estimator.numerics.records import record
from estimator.numerics.types import Reals
from estimator.order.thresholds import energy_threshold, exceeds_noise, ratio_threshold

LEAST_ERROR_VARIANCE = 1e-12
"""That of rounding, on an ideal array."""
MOST_COUNTED = 32
# The standard normal's 99.9% point.
_RARE_SIGMAS = 3.1
# An ordinary array leaves up to this many times `calibration_error`², taken as 0.08² at least.
_ORDINARY, _USUAL_ERROR_VARIANCE = 4.0, 0.0064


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
    """The length and the area that the response sweeps over the view, as in `Scan`."""
    false_alarm_rate: float
    doppler_hypotheses: float
    """How many aliases of the Doppler the first source is looked for under."""
    given_count: int
    """-1 if none was given."""
    error_variance: float
    """`calibration_error`²."""
    noise_variance: float
    """σ² if it is given, or 0. It is the least that the sources may leave."""
    signals: Reals
    """The energies of the principal components that stand clear of the noise."""
    tilts: Reals
    """For the leading ones, whose eigenvectors are well known: the residual that noise alone leaves
    in each, over that in one snapshot. See `noise.leading_tilts`."""
    memo: Reals
    """What follows from the sizes alone, and is kept between cells; NaN until it is worked out."""


THRESHOLD, FIRST_ODDS = range(2)


@kernel
def empty_memo() -> Reals:
    """A row for an unknown σ, and one for a known."""
    memo = np.empty((2, 2))
    memo.fill(math.nan)
    return memo


@kernel
def adjusted(criteria: Criteria, spent: float, signals: Reals, tilts: Reals) -> Criteria:
    """For other data, or with so many channels dead or spent on gains."""
    c = criteria
    channels = max(c.channels - spent, 2.0)
    places = max(min(c.places, math.ceil(channels)), 2)
    return Criteria(
        c.snapshots,
        channels,
        places,
        c.angles,
        c.turning,
        c.area,
        c.false_alarm_rate,
        c.doppler_hypotheses,
        c.given_count,
        c.error_variance,
        c.noise_variance,
        signals,
        tilts,
        empty_memo() if spent else c.memo,
    )


@kernel
def as_snapshots(criteria: Criteria, count: int, noise_variance: float) -> Criteria:
    """For the first `count` components alone, taken as so many snapshots of this known noise."""
    c, none = criteria, criteria.signals[:0]
    return Criteria(
        float(count),
        c.channels,
        c.places,
        c.angles,
        c.turning,
        c.area,
        c.false_alarm_rate,
        c.doppler_hypotheses,
        c.given_count,
        c.error_variance,
        noise_variance,
        none,
        none,
        c.memo[:0],
    )


@leaf
def most_fitted(places: int, snapshots: float, angles: int) -> int:
    """The most sources of any correlation that leave more equations than unknowns."""
    return int((2 * places * snapshots - 1) / (2 * snapshots + angles))


@leaf
def most_counted(criteria: Criteria) -> int:
    """The most sources that always have one explanation only (Wax and Ziskind, 1989)."""
    places, snapshots = criteria.places, criteria.snapshots
    unique = (places + int(min(snapshots, places)) - 1) // 2
    return min(unique, most_fitted(places, snapshots, criteria.angles), MOST_COUNTED)


@leaf
def beamwidths_in_view(criteria: Criteria) -> float:
    """Each sweeps a length of 1.8, or an area of 1.8²."""
    return max(criteria.turning / 1.8, criteria.area / 3.3, 1.0)


@leaf
def rank(criteria: Criteria) -> int:
    """The independent waveforms that stand clear of both the noise and the array's errors."""
    signals, count = criteria.signals, 0
    least = criteria.error_variance * total(signals, signals.size)
    for c in range(signals.size):
        count += signals[c] > least
    return count


@leaf
def may_be_known_noise(criteria: Criteria, energy: float) -> bool:
    """Whether σ is given, and noise of twice its power could have this energy."""
    values, variance = criteria.channels * criteria.snapshots, 2 * criteria.noise_variance
    return variance > 0 and not exceeds_noise(energy / (values * variance), values, _RARE_SIGMAS)


@leaf
def ordinary_misfit(criteria: Criteria, explained: float, count: int) -> float:
    """The most that an ordinary array's errors leave of so many sources with this energy."""
    variance = _ORDINARY * max(criteria.error_variance, _USUAL_ERROR_VARIANCE)
    return variance * explained * (1 - count / criteria.channels)


@kernel
def threshold(criteria: Criteria) -> float:
    """What a first source must explain for noise to pass at the false-alarm rate: energy over a
    known σ², or else the fall in the log of the residual energy."""
    c = criteria
    memo = c.memo[int(c.noise_variance > 0)]
    if math.isnan(memo[THRESHOLD]):
        rate = c.false_alarm_rate / c.doppler_hypotheses
        if c.noise_variance > 0:
            memo[THRESHOLD] = energy_threshold(c.snapshots, c.turning, c.area, rate)
        else:
            freedom = (c.channels - 1) * c.snapshots
            memo[THRESHOLD] = ratio_threshold(c.snapshots, freedom, c.turning, c.area, rate)
    return memo[THRESHOLD]
