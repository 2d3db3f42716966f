"""Whether an array's phases are wrong at large, as on a radar that was never calibrated.

A cell whose channels are alike in magnitude holds one wave, whatever the phases: several would beat
against each other across the array. If such cells are no plane waves, the array is at fault.
"""

import numpy as np
import scipy

from estimator.numerics.types import Complexes, Reals

_EVEN = 0.05
"""The most that equal magnitudes leave of a cell that is taken for one wave: clutter at -10 dB."""
_LEFT_BY_ERRORS = 0.15
"""What phase errors of 23° RMS leave. Beyond that, ghosts rival the weaker scatterers."""
_LEFT_BY_CLUTTER = 2.0
"""Times what the magnitudes leave, as white clutter is as strong in phase as in magnitude."""
_RAYLEIGH = 1 - np.pi / 4
"""The variance of the magnitude of complex Gaussian values of unit power."""
_FALSE_ALARM_RATE = 1e-3


def unevenness(cells: Complexes) -> Reals:
    """The share of each cell that equal magnitudes leave, once the channels are levelled. It is 1
    for an empty cell."""
    sizes = np.abs(cells[:, cells.any(axis=0)])
    sizes = sizes / np.linalg.norm(sizes, axis=1, keepdims=True).clip(1e-300)
    sizes = sizes / np.linalg.norm(sizes, axis=0)
    energies = np.sum(sizes**2, axis=1) * sizes.shape[1]
    return 1 - sizes.sum(axis=1) ** 2 / energies.clip(1e-300)


def phases_are_wrong(cells: Complexes, plane_share: Reals) -> bool:
    """`cells` are a row of channels each, of which the best plane wave holds `plane_share`."""
    count, channels = len(cells), np.count_nonzero(cells.any(axis=0))
    if channels < 4:
        return False
    uneven = unevenness(cells)
    is_even = uneven < _EVEN
    bent = np.sum(is_even & (1 - plane_share > _LEFT_BY_CLUTTER * uneven + _LEFT_BY_ERRORS))
    if 2 * bent <= is_even.sum():
        return False
    by_chance = scipy.special.chdtr(channels - 1, channels * _EVEN / _RAYLEIGH)
    return bool(scipy.special.bdtrc(bent - 1, count, by_chance) < _FALSE_ALARM_RATE)
