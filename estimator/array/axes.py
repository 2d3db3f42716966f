"""Directions and their angles, and an array's own axes: along a line, or within a plane."""

import numpy as np
from numpy.typing import ArrayLike

from estimator.numerics.types import Reals

ALONG_Y = np.array([[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])
SAME_PLACE = 1e-9
# Sensors this near to a line or a plane are on it: in wavelengths, and as a share of the extent.
_FLAT, _FLAT_SHARE = 1e-3, 1e-3
# A line may be rougher: so much from side to side is within the default calibration_error.
_STRAIGHT, _STRAIGHT_SHARE = 0.035, 0.01
THIN = 0.1
"""Thinner than this, in wavelengths, an array can hardly tell its two sides apart."""
_NEIGHBOURS_TRIED = 6


def direction(azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0.0) -> Reals:
    """Unit vectors from angles: x is ahead, y left and z up.

    Parameters
    ----------
    azimuth_deg : float or array_like
        From ahead towards the left.
    elevation_deg : float or array_like
        Above the x–y plane. It is broadcast against the azimuths.

    Returns
    -------
    ndarray, …×3
        [x, y, z] along a last axis.

    Examples
    --------
    >>> direction(90).round(3).tolist()
    [0.0, 1.0, 0.0]
    """
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], axis=-1)


def angles_deg(directions: Reals) -> tuple[Reals, Reals]:
    """Azimuth and elevation."""
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def own_axes(points: Reals) -> tuple[Reals, int]:
    """Three orthonormal rows, and how many of them the sensors span.

    The next row is the side on which a line or a plane is taken to look.
    """
    centred = points - points.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred)[1].T[::-1]
    extents = np.ptp(centred @ axes.T, axis=0)
    flat = extents <= 2 * min(_FLAT, _FLAT_SHARE * extents[0])
    along = _rising(axes[0])
    ahead = np.eye(3)[0 if abs(along[0]) < 0.9 else 1]
    side = _unit(ahead - along * (ahead @ along))
    if extents[1] <= min(_STRAIGHT, _STRAIGHT_SHARE * extents[0]) or (flat[1] and flat[2]):
        return np.array([along, side, np.cross(side, along)]), 1
    if extents[1] < THIN < extents[0] / 10:  # A rod, whose flattest side is a matter of chance.
        return np.array([along, _rising(np.cross(side, along)), side]), 3
    normal = _rising(axes[2])
    if np.abs(normal).argmax() != 2 and normal[0] < -1e-3:  # A panel looks ahead if it can.
        normal = 0.0 - normal
    first = _rising(_along_rows(centred, normal, axes[0]) if flat[2] else axes[0])
    return np.array([first, _rising(np.cross(normal, first)), normal]), 2 if flat[2] else 3


def _along_rows(centred: Reals, normal: Reals, longest: Reals) -> Reals:
    """The axis along which the sensors stand in the fewest rows, for that makes scans quick."""
    steps = centred - centred[0]
    steps -= np.outer(steps @ normal, normal)
    lengths = np.linalg.norm(steps, axis=1)
    nearest = [m for m in np.argsort(lengths.round(6), kind="stable") if lengths[m] > _FLAT]
    tried = [*(_unit(steps[m]) for m in nearest[:_NEIGHBOURS_TRIED]), longest]

    def rows(axis: Reals) -> int:
        return int(np.sum(np.diff(np.sort(centred @ np.cross(normal, axis))) > SAME_PLACE)) + 1

    best = min(tried, key=rows)
    return best if 2 * rows(best) <= len(centred) else longest


def _unit(vector: Reals) -> Reals:
    return vector / np.linalg.norm(vector)


def _rising(axis: Reals) -> Reals:
    """Pointing the way that its main coordinate rises, and exact if it lies along one."""
    axis = np.where(np.abs(axis) < 1e-13, 0.0, axis)
    return _unit(axis * np.sign(axis[np.abs(axis).round(9).argmax()])) + 0.0
