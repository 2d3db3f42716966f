"""Positions along a line, from the points in space that SigMF's spatial extension gives."""

from collections.abc import Sequence

import numpy as np

from estimator import InputError
from service.readers.sigmf.metadata import Point

_STRAIGHTNESS = 1e-3
"""How far a sensor may be off the line, as a share of the array's length."""


def line_positions(points: Sequence[Point | None]) -> list[float] | InputError:
    """Metres along the array's axis, which points the way its main coordinate rises."""
    if None in points:
        return InputError(
            "array", "The SigMF metadata do not place every channel. Give the array's positions."
        )
    coordinates = np.array(points)
    spread = coordinates - coordinates[0]
    farthest = spread[np.linalg.norm(spread, axis=1).argmax()]
    length = np.linalg.norm(farthest)
    if length == 0:
        return InputError(
            "array", "The SigMF metadata put all channels at one point. Give the array's positions."
        )
    axis = farthest / length * np.sign(farthest[np.abs(farthest).argmax()])
    off_line = np.linalg.norm(spread - np.outer(spread @ axis, axis), axis=1).max()
    if off_line > _STRAIGHTNESS * length:
        return InputError(
            "array",
            f"The sensors in spatial:element_geometry are up to {off_line:.3g} m off a straight "
            "line, and only linear arrays are supported. Give the channels of one row, or, if the "
            "array is meant to be straight, its positions.",
        )
    return list((coordinates @ axis).tolist())
