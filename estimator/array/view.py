"""Where to look, and the images of a direction there: its aliases and its mirror image."""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.domain import Domain, Lattice, azimuth_of, on_line, on_plane
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.records import record
from estimator.numerics.types import Reals, Vector
from estimator.numerics.vectors import clamped, dot, length, shifted

_MOST_TURNS = 24
_ROUNDING = 1e-9


@record
class View(NamedTuple):
    span: int
    """How many of its own axes the array spans."""
    low: float
    high: float
    """Of u on a line, and else of the azimuth in radians."""
    bottom: float
    top: float
    """Of the elevation."""
    one_sided: bool
    """Whether only one side of the sensors' plane is in view."""
    lattice: Lattice
    favourite: Vector
    """Of several images in view, the one nearest to this is reported."""


@leaf
def elevation_of(domain: Domain, d: Vector) -> float:
    return math.atan2(dot(d, domain.up), math.hypot(dot(d, domain.ahead), dot(d, domain.left)))


@leaf
def _azimuth_excess(view: View, azimuth: float) -> float:
    turn = azimuth - (view.low + view.high) / 2
    turn -= math.tau * np.rint(turn / math.tau)
    return math.copysign(max(abs(turn) - (view.high - view.low) / 2, 0.0), turn)


@leaf
def outside_by(view: View, domain: Domain, d: Vector) -> float:
    """How far the direction is from the view: in u on a line, and else in radians."""
    if view.span == 1:
        return max(view.low - d[0], d[0] - view.high, 0.0)
    elevation = elevation_of(domain, d)
    sideways = _azimuth_excess(view, azimuth_of(domain, d)) * math.cos(elevation)
    beyond = math.hypot(sideways, max(view.bottom - elevation, elevation - view.top, 0.0))
    return max(beyond, -d[2]) if view.one_sided else beyond


@leaf
def into_view(view: View, domain: Domain, d: Vector) -> Vector:
    if view.span == 1:
        return on_line(clamped(d[0], view.low, view.high))
    azimuth = azimuth_of(domain, d)
    azimuth -= _azimuth_excess(view, azimuth)
    elevation = clamped(elevation_of(domain, d), view.bottom, view.top)
    x, y = math.cos(elevation) * math.cos(azimuth), math.cos(elevation) * math.sin(azimuth)
    along = shifted(shifted((0.0, 0.0, 0.0), x, domain.ahead), y, domain.left)
    return shifted(along, math.sin(elevation), domain.up)


@leaf
def _turns(d: Vector, dual: Vector) -> tuple[int, int]:
    """The multiples of a period that may leave the direction visible."""
    middle, reach = -dot(d, dual), min(1.5 * length(dual), _MOST_TURNS)
    return int(np.ceil(middle - reach)), int(np.floor(middle + reach)) + 1


@leaf
def _is_alone_on_line(view: View, u: float, margin: float) -> bool:
    """Whether u is in view, and its nearest aliases are not."""
    period, farthest = view.lattice.first[0], max(u - view.low, view.high - u)
    return view.low <= u <= view.high and (period == 0 or period > farthest + margin + _ROUNDING)


@leaf
def alias_count(view: View, d: Vector) -> int:
    """Of the directions that look like d, itself among them, so many may be visible."""
    rows, columns = _turns(d, view.lattice.first_dual), _turns(d, view.lattice.second_dual)
    return (rows[1] - rows[0]) * (columns[1] - columns[0]) * (2 if view.span == 2 else 1)


@leaf
def nth_image(
    view: View, domain: Domain, d: Vector, margin: float, index: int
) -> tuple[Vector, float]:
    """One of `alias_count`, brought into the view, and how far outside it was. That is infinite
    beyond `margin`."""
    lattice = view.lattice
    rows, columns = _turns(d, lattice.first_dual), _turns(d, lattice.second_dual)
    shift, is_mirrored = divmod(index, 2 if view.span == 2 else 1)
    row, column = divmod(shift, columns[1] - columns[0])
    i, j = rows[0] + row, columns[0] + column
    image, past = shifted(shifted(d, float(i), lattice.first), float(j), lattice.second), 0.0
    if view.span == 2:
        past = math.hypot(image[0], image[1]) - 1
        p, q, height = on_plane(image[0], image[1])
        if i == 0 and j == 0:
            height = abs(d[2])  # Near the rim, the root in `on_plane` turns rounding into 1e-8.
        if past > margin + _ROUNDING or (is_mirrored and (view.one_sided or height < _ROUNDING)):
            return d, math.inf
        image = (p, q, -height if is_mirrored else height)
    beyond = max(outside_by(view, domain, image), past)
    if beyond > margin + _ROUNDING:
        return d, math.inf
    shown = into_view(view, domain, image) if beyond > 0 else image
    return on_line(shown[0]) if view.span == 1 else shown, beyond


@leaf
def _best_image(view: View, domain: Domain, d: Vector, margin: float) -> tuple[Vector, int]:
    if view.span == 1 and _is_alone_on_line(view, d[0], margin):
        return on_line(d[0]), 1
    best, count, least = d, 0, math.inf
    for index in range(alias_count(view, d)):
        image, beyond = nth_image(view, domain, d, margin, index)
        if math.isinf(beyond):
            continue
        distance = 4.0 * (beyond > _ROUNDING) - dot(image, view.favourite) + 1e-12 * count
        if distance < least:
            best, least = image, distance
        count += 1
    return best, count


@leaf
def shown_as(view: View, domain: Domain, d: Vector, margin: float) -> Vector:
    """The image of d to report; d itself if none is in view, or within `margin` of it."""
    return _best_image(view, domain, d, margin)[0]


@leaf
def image_count(view: View, domain: Domain, d: Vector, margin: float) -> int:
    """How many directions in view, or within `margin` of it, look like d."""
    return _best_image(view, domain, d, margin)[1]


@leaf
def angles_of(view: View, domain: Domain, d: Vector) -> tuple[float, float, float, float]:
    """u; and in degrees asin u, the azimuth and the elevation."""
    u = clamped(d[0] if view.span == 1 else dot(d, domain.left), -1.0, 1.0)
    if view.span == 1:
        return u, math.degrees(math.asin(u)), 0.0, 0.0
    azimuth, elevation = azimuth_of(domain, d), elevation_of(domain, d)
    return u, math.degrees(math.asin(u)), math.degrees(azimuth), math.degrees(elevation)


@kernel
def all_outside_by(view: View, domain: Domain, directions: Reals) -> Reals:
    """`outside_by` for each row; on a plane, for the nearer of it and its mirror image."""
    result = np.empty(len(directions))
    for k in range(len(directions)):
        d = (directions[k, 0], directions[k, 1], directions[k, 2])
        if view.span == 2:
            d = on_plane(d[0], d[1])
        result[k] = outside_by(view, domain, d)
        if view.span == 2 and not view.one_sided:
            result[k] = min(result[k], outside_by(view, domain, (d[0], d[1], -d[2])))
    return result
