"""The peaks of a spectrum on a grid of one or two dimensions."""

from collections.abc import Callable
from dataclasses import replace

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
    padded = np.pad(
        np.pad(heights, ((0, 0), (1, 1)), "wrap" if closes else "constant"), ((1, 1), (0, 0))
    )
    rows, width, is_peak = *heights.shape, heights > 0
    for j, i in np.ndindex(3, 3):
        is_peak &= heights >= padded[j : j + rows, i : i + width]
    cells, found = np.flatnonzero(is_peak), np.empty((0, 4))
    points, steps = grid.points(system.curvature), np.array(grid.steps)
    for cell in cells[np.argsort(-heights.ravel()[cells], kind="stable")][: count + _MOST_TRIED]:
        if len(found) == count or (len(found) and system.beams.work[0] < 0):
            break
        point = all_moved(domain, points[cell : cell + 1], np.zeros((1, 1)))
        point = _zoom(system, spectrum, point, steps) if system.between_cells else point
        gaps = (offset(domain, tuple(point[0, :3]), tuple(other[:3])) for other in found)
        sizes = np.resize(steps, 3)[: system.beams.manifold.span]
        if all(np.abs(gap[: sizes.size] / sizes).max() > 1.5 for gap in gaps):
            found = np.vstack([found, point])
    return found


def _spans_one_period(grid: Grid) -> bool:
    domain = grid.domain
    return domain.wraps and abs(grid.first[1] * grid.first[2] - (domain.high - domain.low)) < 1e-9


def _zoom(system: Eigensystem, spectrum: Spectrum, point: Reals, reach: Reals) -> Reals:
    patch, shrink, zooms = _PATCHES[reach.size]
    for _ in range(zooms):
        tried = all_moved(system.grid.domain, point.repeat(len(patch), axis=0), patch * reach)
        point, reach = tried[[spectrum(tried).argmax()]], reach / shrink
    return point
