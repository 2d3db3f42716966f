"""Building the scan of any array: one that is not a line, or is calibrated, or looks nearby."""

import math

import numpy as np

from estimator.array.beams import beams_of, padded_size
from estimator.array.domain import CIRCLE, LINE, PLANE, SPHERE
from estimator.array.grid import Grid
from estimator.array.manifold import Manifold, responses
from estimator.array.scan import Scan
from estimator.array.table import Table, dense_table
from estimator.numerics.types import Complexes, Reals

# A table in two factors stands in for the true responses if it is this coherent with them.
_LEAST_COHERENCE = 0.99
_CELLS_CHECKED = 64
_BLOCK = 1_000_000


def scan_of(manifold: Manifold, grid: Grid, curvature: float) -> Scan:
    points, chart = grid.points(curvature), grid.domain.chart
    bare = manifold._replace(gains=manifold.gains[:0], mixing=manifold.mixing[:0])
    table: Table | None = grid.table(manifold.places) if grid.is_flat else None
    if table is not None and (curvature or manifold.pattern.size):
        table = _in_two_factors(bare, grid, table, points) if chart == PLANE else None
    if table is None:
        table = dense_table(responses(bare, points))
    energies = grid.open.astype(float)
    if manifold.mixing.size or manifold.pattern.size:
        energies *= _energies(manifold, points)
    wraps = chart == SPHERE or (chart <= CIRCLE and grid.domain.wraps)
    beams, strongest, width = beams_of(table), float(energies.max()), grid.first[2]
    shares = np.zeros(padded_size(beams), np.float32)
    shares[: energies.size] = energies / max(strongest, 1e-300)
    return Scan(beams, grid.directions, shares, strongest, width, wraps, *_extent(manifold, grid))


def _in_two_factors(bare: Manifold, grid: Grid, far: Table, points: Reals) -> Table | None:
    """The true responses along the middle row, and plane waves from there to the others."""
    width, middle = grid.first[2], grid.second[2] // 2
    rest: Complexes = far.second[far.groups].T
    first = responses(bare, points[middle * width :][:width]) / rest[middle]
    cells = np.flatnonzero(grid.open)
    cells = cells[np.linspace(0, cells.size - 1, _CELLS_CHECKED).astype(int)]
    true, guess = responses(bare, points[cells]), first[cells % width] * rest[cells // width]
    match = np.abs((true.conj() * guess).sum(axis=1))
    size = np.maximum((np.abs(true) ** 2).sum(axis=1), (np.abs(guess) ** 2).sum(axis=1))
    if (match < _LEAST_COHERENCE * size).any():
        return None
    return far._replace(first=dense_table(first).first)


def _energies(manifold: Manifold, points: Reals) -> Reals:
    sensors = manifold.places.shape[1]
    unmixed = manifold._replace(mixing=manifold.mixing[:0], gains=manifold.gains[:0])
    weights = np.abs(manifold.gains) ** 2 if manifold.gains.size else np.ones(sensors)
    parts = []
    for some in np.array_split(points, 1 + len(points) * sensors // _BLOCK):
        rows = responses(unmixed, some)
        rows = rows @ manifold.mixing.T if manifold.mixing.size else rows
        parts.append(np.abs(rows) ** 2 @ weights)
    return np.concatenate(parts) / weights.sum()


def _extent(manifold: Manifold, grid: Grid) -> tuple[float, float]:
    """The length and the area that the response sweeps, from the spread of the phase rates."""
    rates, domain = math.tau * manifold.places[:3], grid.domain
    spread, (moves, _) = rates @ rates.T / rates.shape[1], grid.frames
    metric = np.einsum("gia,ab,gjb->gij", moves, spread, moves)
    stretch = np.sqrt(np.linalg.det(metric).clip(0))
    if domain.chart in (LINE, CIRCLE):
        return float(stretch.mean() * (domain.high - domain.low)), 0.0
    if domain.chart == SPHERE:
        stretch = stretch * np.hypot(grid.directions[:, 0], grid.directions[:, 1])
    area = float((stretch * grid.open).sum() * math.prod(grid.steps))
    if domain.chart == SPHERE:
        return 0.0 if grid.open.all() else math.sqrt(math.pi * area), area
    sides = [step * size for _, step, size in (grid.first, grid.second)]
    return float(np.sqrt(np.diag(metric[0])) @ sides * math.pi / 4), area
