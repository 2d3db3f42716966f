"""Peaks that stand clear of the clutter, and are worth the frame estimator's time."""

import numpy as np

from estimator.numerics.types import Reals
from estimator.radar.clutter import fit
from estimator.radar.clutter.confidence import Evidence

_CLEAR, _ONE_WAVE = 50.0, 0.96
"""A peak's power over the map's three bins away, and the share of it that one wave must explain."""
_SAME_TONE_BINS, _SAME_PEAK_BINS = 0.25, 0.5
_COMPANION = 0.03
"""A weaker scatterer of the same tone hardly moves the first."""
_MOST_REFLECTORS = 16
_LEAST_SHARE = 0.25
"""Of its cell's power, for a scatterer to stand for the peak."""


def find_reflectors(
    rows: Reals, seen: Evidence, may_be: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Two masks: the strongest scatterer of each such peak, and all that belong to one.

    The peak must stand clear of the clutter, and hold several scatterers at one range and Doppler.

    CLEAN takes a close pair for three, where a joint fit resolves it."""
    is_clear = may_be & (seen.cell > _CLEAR * seen.beside) & (seen.direct < _ONE_WAVE)
    clear = np.flatnonzero(is_clear & (seen.power > _LEAST_SHARE * seen.cell))
    is_reflector, is_part = np.zeros((2, len(rows)), bool)
    places = rows[:, [fit.DOPPLER, fit.RANGE]]
    for one in clear[np.argsort(-seen.power[clear])][:_MOST_REFLECTORS]:
        apart = np.abs(places - places[one]).max(axis=1)
        is_companion = (apart < _SAME_TONE_BINS) & (seen.power > _COMPANION * seen.power[one])
        if not is_part[one] and is_companion.sum() > 1:
            is_reflector[one] = True
            is_part |= apart < _SAME_PEAK_BINS
    return is_reflector, is_part
