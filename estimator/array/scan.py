"""The coarse grid on which a search looks for a source, and its peaks."""

import math
from typing import NamedTuple

from estimator.array.domain import Domain, Point, nearest_allowed, separation
from estimator.array.table import Table
from estimator.numerics.jit import leaf
from estimator.numerics.records import record
from estimator.numerics.types import Reals, Vector
from estimator.numerics.vectors import shifted

CLOSED = -1.0
"""The height of a cell where no source may be put."""
# A peak between cells is never this much higher than the nearest cell.
_INTERPOLATION_GAIN = 1.3


@record
class Scan(NamedTuple):
    table: Table
    directions: Reals
    """Of each cell. Those of a line or a plane may lie a little beyond what is visible."""
    energies: Reals
    """The response's energy there, over that of the gains; 0 for a cell outside the view."""
    width: int
    """The cells in a row of the grid."""
    wraps: bool
    """Whether a row's ends meet."""
    turning: float
    area: float
    """The length and the area that the response sweeps on its unit sphere, in radians."""


@leaf
def _direction(scan: Scan, cell: int) -> Vector:
    return scan.directions[cell, 0], scan.directions[cell, 1], scan.directions[cell, 2]


@leaf
def _vertex(before: float, height: float, after: float) -> tuple[float, float]:
    """The shift to the top of a parabola, in cells, and the height that it adds."""
    bend = 2 * height - before - after
    if before == CLOSED or after == CLOSED or not bend > 0:
        return 0.0, 0.0
    shift = (after - before) / (2 * bend)
    return shift, bend * shift * shift / 2


@leaf
def _peak_at(scan: Scan, heights: Reals, cell: int) -> tuple[Vector, float]:
    """The place and height of the top near this cell; no height unless it is a local maximum."""
    width, height, d = scan.width, heights[cell], _direction(scan, cell)
    column = cell % width
    left = right = below = above = CLOSED
    if column > 0 or scan.wraps:
        left = heights[cell - 1 if column > 0 else cell + width - 1]
    if column + 1 < width or scan.wraps:
        right = heights[cell + 1 if column + 1 < width else cell - column]
    if cell >= width:
        below = heights[cell - width]
    if cell + width < heights.size:
        above = heights[cell + width]
    if height < max(left, right, below, above):
        return d, CLOSED
    (along, gain), (across, more) = _vertex(left, height, right), _vertex(below, height, above)
    top = d
    if along != 0:
        side = -1 if column > 0 else 1
        top = shifted(top, side * along, shifted(_direction(scan, cell + side), -1.0, d))
    if across != 0:
        top = shifted(top, across, shifted(_direction(scan, cell + width), -1.0, d))
    return top, height + gain + more


@leaf
def _highest(heights: Reals) -> float:
    # Four maxima that do not wait for each other.
    a = b = c = d = CLOSED
    for i in range(0, heights.size - 3, 4):
        a, b = max(a, heights[i]), max(b, heights[i + 1])
        c, d = max(c, heights[i + 2]), max(d, heights[i + 3])
    return max(a, b, c, d)


@leaf
def best_peak(
    scan: Scan, domain: Domain, heights: Reals, curvature: float, avoid: Point
) -> tuple[Point, float]:
    """The highest peak outside the main lobe at `avoid`, which may be nowhere."""
    best_point, best, top = (math.nan, math.nan, math.nan, curvature), CLOSED, _highest(heights)
    # Looking at the high cells first spares the many low peaks their interpolation.
    for depth in (0.7, 0.02, 0.0):
        least = bar = depth * top if depth else CLOSED
        if depth == 0.7 and not math.isnan(avoid[0]):
            continue
        for cell in range(heights.size):
            if not heights[cell] > bar:
                continue
            d, height = _peak_at(scan, heights, cell)
            if height > best:
                d = nearest_allowed(domain, d)
                point = (d[0], d[1], d[2], curvature)
                if math.isnan(avoid[0]) or separation(domain, point, avoid) > 0.5:
                    best_point, best, bar = point, height, max(height / _INTERPOLATION_GAIN, least)
        if best > least:
            break
    return best_point, best
