"""Rows of sensors that repeat, as a panel's do and a radar's receivers for each transmitter."""

import numpy as np

from estimator.numerics.types import Reals

_TOLERANCE = 0.02  # In wavelengths.
_SHORTEST = 3


def row_length(points: Reals) -> int:
    """The longest straight row of which all the channels are shifted copies, in order; or 0.

    A line has none, as any of its divisors would do.
    """
    size, offsets = len(points), points - points[0]
    if size < 2 * _SHORTEST or not (length := np.linalg.norm(offsets[1])):
        return 0
    along = offsets[1] / length
    is_aside = np.abs(offsets - np.outer(offsets @ along, along)).max(axis=1) > _TOLERANCE
    for count in range(int(is_aside.argmax()), _SHORTEST - 1, -1):
        if size % count == 0:
            rows = points.reshape(-1, count, 3)
            if np.abs(rows - rows[:, :1] - offsets[:count]).max() < _TOLERANCE:
                return count
    return 0
