"""An array's beam pattern, and the lobes in it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from estimator.numerics.types import Reals

CELLS_IN_A_BEAM = 4
_ENTRIES_AT_ONCE = 500_000
_MOST_LOBES, _ZOOMS, _STEPS_TO_A_LOBE = 24, 4, 16
_STRONG = 0.6
"""A lobe of full height shows at least this on the grid."""


def pattern(points: Reals, offsets: Reals) -> Reals:
    """The power, of 1 at most, at each offset from the steered direction; −1 at one of NaN."""
    flat = offsets.reshape(-1, offsets.shape[-1])
    known, powers = np.flatnonzero(np.isfinite(flat).all(axis=1)), np.full(len(flat), -1.0)
    rates, step = 2 * np.pi * (points - points.mean(axis=0)).T, _ENTRIES_AT_ONCE // len(points) + 1
    for start in range(0, len(known), step):
        rows = known[start : start + step]
        phases = flat[rows] @ rates
        powers[rows] = np.cos(phases).mean(axis=1) ** 2 + np.sin(phases).mean(axis=1) ** 2
    return powers.reshape(offsets.shape[:-1])


def side_lobes(
    points: Reals, axes: list[Reals], offset_at: Callable[[Reals], Reals]
) -> tuple[Reals, Reals]:
    """The offsets and powers of the highest lobes but the main one, and of the nearest if many
    are of full height. `offset_at` maps the grid of `axes` to offsets, or to NaN out of view."""
    grid = _lattice(axes)
    offsets = offset_at(grid)
    powers = pattern(points, offsets)
    is_peak, padded = powers >= 0, np.pad(powers, 1, constant_values=-1)
    for corner in np.ndindex((3,) * len(axes)):
        beside = tuple(slice(at, at + size) for at, size in zip(corner, powers.shape, strict=True))
        is_peak &= powers >= padded[beside]
    heights, distances = powers[is_peak], np.linalg.norm(offsets[is_peak], axis=-1)
    # The view's edge can cut the main lobe into many peaks, so these are dropped first.
    order = np.lexsort((distances, -np.minimum(heights, _STRONG)))[: 16 * _MOST_LOBES]
    order = order[_are_apart(points, offsets[is_peak][order], heights[order])][:_MOST_LOBES]
    peaks = grid[is_peak][order]
    nearby = _lattice([np.linspace(-1, 1, 7) * np.ptp(axis[:2]) for axis in axes])
    for zoom in range(_ZOOMS):
        tried = peaks[:, np.newaxis] + nearby.reshape(-1, len(axes)) / 3**zoom
        peaks = tried[np.arange(len(peaks)), pattern(points, offset_at(tried)).argmax(axis=1)]
    return offset_at(peaks), pattern(points, offset_at(peaks))


def _are_apart(points: Reals, offsets: Reals, heights: Reals) -> np.ndarray:
    """Whether the pattern dips on the way to each."""
    way = np.arange(1, _STEPS_TO_A_LOBE)[:, np.newaxis] / (_STEPS_TO_A_LOBE + 0.37)
    lowest = pattern(points, offsets[:, np.newaxis] * way).min(axis=1)
    return lowest < 0.999 * heights


def _lattice(axes: list[Reals]) -> Reals:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def across(ends: ArrayLike, extent: float) -> Reals:
    """Samples that resolve the lobes of an array of this extent."""
    low, high = np.asarray(ends)
    cells = np.ceil((high - low) * CELLS_IN_A_BEAM * max(extent, 2))
    return np.linspace(low, high, int(cells) + 1)
