"""Ordered-statistic CFAR in range and Doppler, on the peaks of the map.

A peak's noise level is a low rank among the cells about it, so that other targets there do not
hide it. Those cells lie two bins apart, where the window leaves them all but independent.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from estimator.numerics.types import Integers, Reals
from estimator.radar.range_doppler import RangeDoppler

_TRAINING_CELLS = 135
_MOST_ROWS = 9
_MOST_COLUMNS = 65
_NEIGHBOUR_CORRELATION = 4 / 9
"""Of the noise powers in adjacent bins, under a Hann window."""
_FEWEST_LOOPS_FOR_RIDGES = 32
_RIDGE_FALSE_ALARMS = 1e-3
_CENSORED = 0.01


@dataclass(frozen=True, slots=True)
class Hits:
    rows: Integers
    columns: Integers
    power: Reals
    noise: Reals
    """The power of one channel's noise in the cell."""
    threshold: Reals

    def take(self, which: np.ndarray) -> "Hits":
        return Hits(*(getattr(self, name)[which] for name in self.__slots__))


def find_hits(map_: RangeDoppler, rate: float, floor: float, slots: int, most: int) -> Hits:
    """The peaks that pass, strongest first. No noise level is taken as less than `floor`."""
    power, channels = map_.power, map_.channels
    down, across = _training_lattice(*power.shape)
    training = down.size * across.size - 1
    rank = training // 3
    factor = threshold_factor(channels, training, rank, rate, len(power) > 1)
    by_range = np.sort(power[::2].T)
    quiet = by_range[:, by_range.shape[1] // 4]
    rows, columns = _peaks(map_, factor * _lowest_level(quiet, channels, across, floor))
    # A long map has more peaks than `most`. Those that stand highest in their range bin are tried.
    heights = power[rows, columns] / quiet[columns].astype(float).clip(floor)
    best = np.argsort(-heights, kind="stable")[:most]
    rows, columns = rows[best], columns[best]

    first = (columns - across[-1] // 2).clip(0, power.shape[1] - 1 - across[-1])
    first -= (first - columns) % 2
    about = ((rows[:, None] + down) % len(power))[:, :, None], (first[:, None] + across)[:, None]
    cells = np.sort(power[about].reshape(len(rows), training + 1)).astype(float)
    ranked = np.maximum(cells[:, rank], floor)
    noise = _censored_mean(
        cells, ranked / _quantile(channels, (rank + 1) / (training + 1)), channels
    )
    threshold = factor * ranked
    if len(power) >= _FEWEST_LOOPS_FOR_RIDGES:
        # A strong echo's phase noise lifts its whole range bin, and is one noise in all receivers.
        ridge = _ridge(by_range, columns, noise, channels)
        threshold += ridge * scipy.special.gammainccinv(slots, rate) / slots
        noise += ridge
    hits = Hits(rows, columns, power[rows, columns].astype(float), noise, threshold)
    order = np.argsort(-hits.power, kind="stable")
    return hits.take(order[(hits.power > threshold)[order]])


@lru_cache(maxsize=256)
def threshold_factor(channels: int, training: int, rank: int, rate: float, is_2d: bool) -> float:
    """What a training cell of this rank, from 0, is multiplied by for peaks to pass at `rate`."""
    x = np.linspace(0, scipy.special.gammainccinv(channels, 1e-18), 1001)[1:]
    density = np.exp((channels - 1) * np.log(x) - x - scipy.special.gammaln(channels)) * x[0]
    spread = 2 * x / (1 - _NEIGHBOUR_CORRELATION)
    tops_one = scipy.special.chndtr(spread, 2 * channels, _NEIGHBOUR_CORRELATION * spread)
    peaks = density * tops_one ** (4 if is_2d else 2)
    log_tail = np.log(peaks[::-1].cumsum()[::-1] - peaks / 2 + 1e-300)

    share = scipy.special.expit(np.linspace(-30, 10, 801))
    log_weights = (rank + 1) * np.log(share) + (training - rank) * np.log1p(-share)
    weights, level = scipy.special.softmax(log_weights), scipy.special.gammaincinv(channels, share)
    low, high = 0.0, 40.0
    for _ in range(30):
        middle = (low + high) / 2
        passing = weights @ np.exp(np.interp(np.exp(middle) * level, x, log_tail))
        low, high = (middle, high) if passing > rate else (low, middle)
    return float(np.exp(high))


def _quantile(channels: int, share: float) -> float:
    """Of the mean of so many noise powers, each of mean 1."""
    return float(scipy.special.gammaincinv(channels, share)) / channels


def _training_lattice(loops: int, bins: int) -> tuple[Integers, Integers]:
    """Doppler offsets from the cell, and range offsets from the first training column."""
    rows = min(max(loops // 2, 1), _MOST_ROWS)
    columns = min(_TRAINING_CELLS // rows | 1, _MOST_COLUMNS, bins // 2)
    return 2 * (np.arange(rows) - rows // 2), 2 * np.arange(columns)


def _lowest_level(quiet: np.ndarray, channels: int, across: Integers, floor: float) -> Reals:
    """Safely under each range bin's ranked cell. It spares all but a few peaks their sort."""
    padded = np.concatenate([quiet[: across[-1]], quiet, quiet[-across[-1] :]])
    span = np.lib.stride_tricks.sliding_window_view(padded, 2 * across[-1] + 1)
    return np.maximum(span.min(axis=1) * (1 - 0.2 / np.sqrt(channels)), floor)


def _peaks(map_: RangeDoppler, bar: Reals) -> tuple[Integers, Integers]:
    """The cells over the bar that top their eight neighbours: one for each echo."""
    loops, bins = map_.power.shape
    is_high = map_.power > bar.astype(np.float32)
    # Most of those lie on a peak's slope, which two comparisons show at less cost than eight.
    inner = map_.power[:, 1:-1]
    is_high[:, 1:-1] &= (inner >= map_.power[:, :-2]) & (inner >= map_.power[:, 2:])
    rows, columns = np.divmod(np.flatnonzero(is_high), bins)
    power = map_.power.copy()
    # A tone beside a removed mean shows on both sides of the hole, so the hole is bridged.
    for axis, lines in ((map_.doppler, power), (map_.range, power.T)):
        if axis.removes_mean:
            lines[0] = 0.999 * np.maximum(lines[1], lines[-1])
    steps = np.arange(-1, 2)
    about = (
        ((rows[:, None] + steps) % loops)[:, :, None],
        ((columns[:, None] + steps) % bins)[:, None],
    )
    index = (about[0] * bins + about[1]).reshape(-1, 9)
    around, own = power.ravel()[index], power[rows, columns][:, np.newaxis]
    is_peak = ((around < own) | ((around == own) & (index >= index[:, 4:5]))).all(axis=1)
    return rows[is_peak], columns[is_peak]


def _censored_mean(cells: Reals, rough: Reals, channels: int) -> Reals:
    """The mean of the cells that noise explains, which is steadier than any one rank."""
    limit = _quantile(channels, 1 - _CENSORED)
    kept_share = scipy.special.gammainc(channels + 1, limit * channels) / (1 - _CENSORED)
    kept = cells <= limit * rough[:, np.newaxis]
    mean = (cells * kept).sum(axis=1) / kept.sum(axis=1).clip(1) / kept_share
    return np.maximum(mean, rough / 2)


def _ridge(by_range: np.ndarray, columns: Integers, noise: Reals, channels: int) -> Reals:
    """How far a range bin's median over Doppler lies above the noise about it, if beyond doubt."""
    # The noise comes from the training cells, so ever more loops make the test no surer.
    count = min(by_range.shape[1], _TRAINING_CELLS // 2)
    share = scipy.special.betaincinv(count // 2 + 1, count - count // 2, 1 - _RIDGE_FALSE_ALARMS)
    median = by_range[columns, by_range.shape[1] // 2]
    is_ridge = median > _quantile(channels, share) * noise
    return np.where(is_ridge, median / _quantile(channels, 0.5) - noise, 0)
