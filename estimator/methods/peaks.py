"""The peaks of a spectrum on a grid of one or two dimensions."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np

from estimator.array.domain import SPHERE, all_moved, offset
from estimator.array.grid import Grid
from estimator.methods.covariance import Eigensystem
from estimator.numerics.types import Reals

Spectrum = Callable[[Reals], Reals]
"""The height at each point."""

_PATCHES = {
    1: (np.linspace(-1, 1, 33)[:, np.newaxis], 16, 5),
    2: (np.mgrid[-1:1:9j, -1:1:9j].reshape(2, -1).T.copy(), 3, 9),
}
"""By dimension: the steps of a patch, by how much each zoom shrinks it, and the zooms."""
_MOST_TRIED = 200
_AT_ONCE = 8


def on_grid(system: Eigensystem, spectrum: Spectrum, grid: Grid | None = None) -> Reals:
    grid = grid or system.grid
    heights = np.zeros(grid.size)
    heights[grid.open] = spectrum(grid.points(system.curvature)[grid.open])
    return heights


def highest_peaks(system: Eigensystem, spectrum: Spectrum, count: int) -> Reals:
    """The highest local maxima that are not aliases of each other."""
    grid, domain = replace(system.grid, even=False), system.grid.domain
    heights = on_grid(system, spectrum, grid).reshape(-1, grid.first[2])
    closes = domain.chart == SPHERE or (len(grid.steps) == 1 and _spans_one_period(grid))
    rows, width, is_peak = *heights.shape, heights > 0
    padded = np.zeros((rows + 2, width + 2))
    padded[1:-1, 1:-1] = heights
    if closes:
        padded[:, [0, -1]] = padded[:, [-2, 1]]
    for j, i in product(range(3) if rows > 1 else [1], range(3)):
        is_peak &= heights >= padded[j : j + rows, i : i + width]
    cells, found = np.flatnonzero(is_peak), np.empty((0, 4))
    cells = cells[np.argsort(-heights.ravel()[cells], kind="stable")][: count + _MOST_TRIED]
    points, steps = grid.points(system.curvature), np.array(grid.steps)
    sizes = np.resize(steps, 3)[: system.beams.manifold.span]
    while cells.size and len(found) < count and not (len(found) and system.beams.work[0] < 0):
        wanted = min(count - len(found), cells.size, _AT_ONCE)
        tried, cells = (
            all_moved(domain, points[cells[:wanted]], np.zeros((wanted, 1))),
            cells[wanted:],
        )
        for point in _zoom(system, spectrum, tried, steps) if system.between_cells else tried:
            gaps = (offset(domain, tuple(point[:3]), tuple(other[:3])) for other in found)
            if all(np.abs(gap[: sizes.size] / sizes).max() > 1.5 for gap in gaps):
                found = np.vstack([found, point])
    return found


def _spans_one_period(grid: Grid) -> bool:
    domain = grid.domain
    return domain.wraps and abs(grid.first[1] * grid.first[2] - (domain.high - domain.low)) < 1e-9


def _zoom(system: Eigensystem, spectrum: Spectrum, points: Reals, reach: Reals) -> Reals:
    patch, shrink, zooms = _PATCHES[reach.size]
    steps, firsts = np.tile(patch, (len(points), 1)), len(patch) * np.arange(len(points))
    for _ in range(zooms):
        tried = all_moved(system.grid.domain, points.repeat(len(patch), axis=0), steps * reach)
        best = spectrum(tried).reshape(len(points), -1).argmax(axis=1)
        points, reach = tried[firsts + best], reach / shrink
    return points
