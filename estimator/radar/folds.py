"""Which alias of its Doppler a detection has, where the channels alone cannot tell.

Another alias only shifts each transmitter's phase, which a crowded cell or an uncalibrated array
can imitate. But a cube shows more. An echo at zero Doppler is almost surely static, and a fast one
migrates across range bins within the frame. Failing both, the slowest alias is the likeliest.
"""

import numpy as np

from estimator.numerics.types import Integers, Reals
from estimator.radar.axis import hann_axis
from estimator.radar.peaks import OFFSET_STD, Peaks
from estimator.radar.range_doppler import REACH, RangeDoppler

_STANDING_BINS = 0.1
_STANDING_SIGMAS = 3.5
_FEWEST_LOOPS = 8
_LEAST_MIGRATION_BINS = 1.0
_MOMENTS = 24
_CLEAR_LEAD = 1.1
"""The least ratio of the residual under the second best alias to that under the best."""


def folded(cycles: Reals, slots: int = 1) -> Reals:
    return (cycles + slots / 2) % slots - slots / 2


def within_noise_of_standing(peaks: Peaks, loops: int, snr: Reals) -> np.ndarray:
    """`snr` is each peak's energy over a channel's noise."""
    offsets = folded(peaks.doppler / loops) * loops
    return offsets**2 * snr < (_STANDING_SIGMAS * OFFSET_STD) ** 2


def chance_of_seeming_static(loops: int, snr: Reals) -> Reals:
    """That a target of any velocity passes `within_noise_of_standing`. With one loop, all do."""
    if loops == 1:
        return np.ones(len(snr))
    return np.minimum(2 * _STANDING_SIGMAS * OFFSET_STD / (loops * np.sqrt(snr.clip(1e-30))), 1)


def settled_dopplers(
    map_: RangeDoppler,
    peaks: Peaks,
    unfolded: Reals,
    in_doubt: np.ndarray,
    is_slow: np.ndarray,
    slots: int,
    migration_bins: float,
) -> tuple[Integers, Reals]:
    """The doubtful detections that the cube settles, and their Dopplers in cycles a loop.

    `unfolded` is what the channels suggest, and `is_slow` marks where only range migration may
    overrule the slowest alias. `migration_bins` is how many range bins a target crosses in the
    frame, at a Doppler of one cycle a loop.
    """
    loops = map_.doppler.size
    slowest, settled = folded(peaks.doppler / loops), np.full(len(unfolded), np.nan)
    if loops >= _FEWEST_LOOPS and migration_bins >= _LEAST_MIGRATION_BINS:
        aliases = folded(slowest[:, np.newaxis] + np.arange(slots), slots)
        left = _unexplained(map_, peaks, aliases * migration_bins)
        best = aliases[np.arange(len(aliases)), left.argmin(axis=1)]
        ranked = np.sort(left)
        is_clear = ranked[:, 1] > _CLEAR_LEAD * ranked[:, 0]
        # Simulated or refocused samples have no migration. It is trusted only if it agrees with
        # the channels on at least half of the fast echoes that those are sure of.
        sure_and_fast = is_clear & ~in_doubt & (np.abs(unfolded) > 0.5)
        if 2 * np.sum(np.abs(best - unfolded)[sure_and_fast] > 0.5) <= sure_and_fast.sum():
            settled[is_clear] = best[is_clear]
    is_slow = np.isnan(settled) & (is_slow | (np.abs(slowest) * loops < _STANDING_BINS))
    settled[is_slow] = slowest[is_slow]
    which = np.flatnonzero(in_doubt & ~np.isnan(settled))
    return which, settled[which]


def _unexplained(map_: RangeDoppler, peaks: Peaks, migrations: Reals) -> Reals:
    """Peaks × aliases: the residual energy of each peak's 5×5 cells, under each migration."""
    times = (np.arange(_MOMENTS) + 0.5) / _MOMENTS - 0.5
    down = (peaks.doppler - peaks.rows)[:, None, None] - REACH[:, None]
    by_time = hann_axis(_MOMENTS, False).window * np.exp(-2j * np.pi * down * times)
    ranges = peaks.range[:, None, None] + migrations[..., None] * times
    by_range = map_.range.response(peaks.columns[:, None, None, None] + REACH, ranges[..., None])
    shapes = (by_time[:, np.newaxis] @ by_range).reshape(*migrations.shape, 25)
    along = shapes @ peaks.patches.reshape(len(migrations), 25, -1)
    explained = (np.abs(along) ** 2).sum(axis=2) / (np.abs(shapes) ** 2).sum(axis=2).clip(1e-30)
    return (np.abs(peaks.patches) ** 2).sum(axis=(1, 2, 3))[:, np.newaxis] - explained
