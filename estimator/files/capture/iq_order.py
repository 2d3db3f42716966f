"""Whether I and Q are swapped, which mirrors every range, velocity and angle.

No layout of the words shows it. Three things may: the leakage between the antennas lies just above
zero range, echoes weaken with range, and a well-matched array feels the curvature of a near echo's
wavefront, whose sign the swap turns.
"""

import math

import numpy as np

from estimator.array.geometry import Array
from estimator.radar.chirp import Chirp
from estimator.radar.echoes import point_misfit, range_profile, static_echoes, strong_bins

SURE = math.log(1000)
"""A configuration is overruled at odds of a thousand to one."""
_SUSPECT = math.log(10)
_MOST_PEAKS, _MOST_ECHOES = 40, 4
_DB_A_DECADE = (20, 40)
"""How an echo weakens with range, behind the receiver's high-pass filter and without it."""
_SCATTER_DB, _PRIOR_WEIGHT = 10.0, 4
"""The prior on the echoes' scatter about that law, and the number of echoes that it is worth."""
NEAREST_M = 0.3
"""Anything nearer is leakage between the antennas, and no point source."""
_STOP_BAND = 0.05
_LEAKAGE_ODDS = math.log(5000)
"""Nearly every board leaks, and a receiver's low-pass filter lets no echo into its stop band."""
_ONE_SIDED = 30


def swap_evidence(cube: np.ndarray, chirp: Chirp, array: Array) -> tuple[float, bool]:
    """The log odds that they are swapped, and whether that is worth a warning.

    `cube` is complex, with the array's order of channels.
    """
    profile = range_profile(cube[:16, :, :: 1 if chirp.slope_hz_per_s > 0 else -1])
    bins = strong_bins(profile)[:_MOST_PEAKS]
    if not bins.size:
        return 0.0, False
    shares = (bins / len(profile)).clip(0.02, 0.98)
    odds = _by_levels(shares, 10 * np.log10(profile[bins]))
    odds += _by_leakage(profile, chirp)
    if odds > 0 or shares[0] > 0.5:
        odds += _log_fit(cube.conj(), chirp, array) - _log_fit(cube, chirp, array)
    is_mostly_far = profile[bins[shares > 0.75]].sum() > 0.8 * profile[bins].sum()
    return odds, odds > _SUSPECT or bool(is_mostly_far and odds > -_SUSPECT)


def _by_leakage(profile: np.ndarray, chirp: Chirp) -> float:
    """The first bin on either side is left out, as a converter's offset spreads into it."""
    edge = int(len(profile) * min(NEAREST_M / chirp.farthest_m, _STOP_BAND))
    near, far = (side[2 : edge + 1].sum() for side in (profile, np.roll(profile[::-1], 1)))
    if max(near, far) < max(_ONE_SIDED * min(near, far), profile.max() / 100):
        return 0.0
    return _LEAKAGE_ODDS if far > near else -_LEAKAGE_ODDS


def _by_levels(shares: np.ndarray, levels_db: np.ndarray) -> float:
    """Under either order the levels may follow no law at all, which then proves nothing."""

    def log_likelihood(ranges: np.ndarray) -> float:
        laws = (0, 0, *_DB_A_DECADE)
        squares = [len(ranges) * np.var(levels_db + law * np.log10(ranges)) for law in laws]
        spreads = np.log(np.add(squares, _PRIOR_WEIGHT * _SCATTER_DB**2))
        return float(np.logaddexp.reduce(-(len(ranges) - 1 + _PRIOR_WEIGHT) / 2 * spreads))

    return log_likelihood(1 - shares) - log_likelihood(shares)


def _log_fit(cube: np.ndarray, chirp: Chirp, array: Array) -> float:
    """Of the strongest static echoes as points, in a residual of unknown level."""
    total = 0.0
    for echo in static_echoes(cube, chirp, _MOST_ECHOES):
        if NEAREST_M < echo.range_m < chirp.farthest_m - NEAREST_M:
            misfits = (point_misfit(array, echo.snapshot, one) for one in (echo.range_m, None))
            total -= max(array.size - 2, 0) * math.log(min(misfits))
    return total
