"""The coarse grid on which a search looks for a source, and its peaks."""

import math
from typing import NamedTuple

from estimator.array.beams import Beams
from estimator.array.domain import Domain, Point, nearest_allowed, separation
from estimator.numerics.jit import leaf
from estimator.numerics.lanes import (
    LANES,
    bits_above,
    highest,
    load,
    lowest_bit,
    singles,
    where_above,
)
from estimator.numerics.records import record
from estimator.numerics.types import Reals, Singles, Vector
from estimator.numerics.vectors import shifted

CLOSED = -1.0
"""The height of a cell where no source may be put."""
# A peak between cells is never this much higher than the nearest cell.
_INTERPOLATION_GAIN = 1.3


@record
class Scan(NamedTuple):
    beams: Beams
    directions: Reals
    """Of each cell. Those of a line or a plane may lie a little beyond what is visible."""
    energies: Singles
    """The response's energy there, over the largest; 0 for a cell outside the view. Zeros follow,
    up to `padded_size`."""
    strongest: float
    """That largest energy, over the gains'."""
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
def _peak_at(scan: Scan, heights: Singles, cell: int, column: int) -> tuple[Vector, float]:
    """The place and height of the top near this cell; no height unless it is a local maximum."""
    width, height, d = scan.width, float(heights[cell]), _direction(scan, cell)
    left = right = below = above = CLOSED
    if column > 0 or scan.wraps:
        left = float(heights[cell - 1 if column > 0 else cell + width - 1])
    if column + 1 < width or scan.wraps:
        right = float(heights[cell + 1 if column + 1 < width else cell - column])
    if cell >= width:
        below = float(heights[cell - width])
    if cell + width < len(scan.directions):
        above = float(heights[cell + width])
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
def _highest(heights: Singles) -> float:
    tops = singles(CLOSED)
    for start in range(0, heights.size - LANES, LANES):
        some = load(heights, start)
        tops = where_above(some, tops, some, tops)
    return highest(tops)


@leaf
def _may_be_peaks(heights: Singles, cell: int, column: int, width: int, bar: float) -> int:
    """A bit for each of the next `LANES` cells of a row that is above the bar, and no lower than
    its neighbours there. What lies beyond a row's ends is not compared."""
    some = load(heights, cell)
    bits = bits_above(some, singles(bar))
    if bits == 0:
        return 0
    lower = bits_above(load(heights, cell + 1), some)
    if column > 0:
        lower |= bits_above(load(heights, cell - 1), some)
    last = width - 1 - column
    if last < LANES:
        bits &= (2 << last) - 1
        lower &= ~(1 << last)
    return bits & ~lower


@leaf
def best_peak(
    scan: Scan, domain: Domain, heights: Singles, curvature: float, avoid: Point
) -> tuple[Point, float]:
    """The highest peak outside the main lobe at `avoid`, which may be nowhere. The heights end with
    at least `LANES` closed cells."""
    best_point, best, top = (math.nan, math.nan, math.nan, curvature), CLOSED, _highest(heights)
    # Looking at the high cells first spares the many low peaks their interpolation.
    for depth in (0.7, 0.02, 0.0):
        least = bar = depth * top if depth else CLOSED
        if depth == 0.7 and not math.isnan(avoid[0]):
            continue
        for row in range(0, len(scan.directions), scan.width):
            for start in range(0, scan.width, LANES):
                bits = _may_be_peaks(heights, row + start, start, scan.width, bar)
                while bits:
                    column = start + lowest_bit(bits)
                    bits &= bits - 1
                    d, height = _peak_at(scan, heights, row + column, column)
                    if not height > best:
                        continue
                    d = nearest_allowed(domain, d)
                    point = (d[0], d[1], d[2], curvature)
                    if math.isnan(avoid[0]) or separation(domain, point, avoid) > 0.5:
                        best_point, best = point, height
                        bar = max(height / _INTERPOLATION_GAIN, least)
        if best > least:
            break
    return best_point, best
