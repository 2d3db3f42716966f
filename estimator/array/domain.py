"""Where a source can be, and how to move it there.

A point is a unit vector in the array's own axes, and the wavefront's curvature. It moves along
one tangent on a line or at a fixed elevation, and along two otherwise; so no pole is special.
"""

import math
from typing import NamedTuple

import numpy as np

from estimator.numerics.jit import kernel, leaf
from estimator.numerics.records import record
from estimator.numerics.types import Reals, Vector
from estimator.numerics.vectors import ZERO, clamped, cross, dot, length, scaled, shifted

LINE, CIRCLE, PLANE, SPHERE = range(4)
"""Moves are in u; in azimuth; in the two parts within the sensors' plane; or along the sphere."""

Point = tuple[float, float, float, float]
NOWHERE = (math.nan, math.nan, math.nan, math.nan)
_ON_RIM = 1 - 1e-12
_LEAST_HEIGHT = 0.05


class Lattice(NamedTuple):
    """Shifts of the direction that turn all sensors alike. Zero stands for none."""

    first: Vector = ZERO
    second: Vector = ZERO
    first_dual: Vector = ZERO
    second_dual: Vector = ZERO


@record
class Domain(NamedTuple):
    chart: int
    low: float
    high: float
    """The bounds of u on a line, or of the azimuth on a circle."""
    wraps: bool
    """Whether those bounds meet."""
    apertures: Vector
    """Along the own axes: how many beamwidths a unit of each part of the direction is."""
    lattice: Lattice
    ahead: Vector
    left: Vector
    up: Vector
    """x, y and z, in the own axes."""
    height: float
    """The sine of a circle's elevation."""


@leaf
def point_at(table: Reals, row: int) -> Point:
    """Tables of sources begin with their points."""
    return table[row, 0], table[row, 1], table[row, 2], table[row, 3]


@leaf
def put_point(row: Reals, point: Point) -> None:
    row[0], row[1], row[2], row[3] = point


@leaf
def bearing(point: Point) -> Vector:
    return point[0], point[1], point[2]


@leaf
def angle_count(domain: Domain) -> int:
    return 1 if domain.chart <= CIRCLE else 2


@leaf
def tangents(domain: Domain, d: Vector) -> tuple[Vector, Vector]:
    """The direction's change for each move. On a plane's rim the second points outwards."""
    if domain.chart == LINE:
        return (1.0, -d[0] / max(d[1], _LEAST_HEIGHT), 0.0), ZERO
    if domain.chart == CIRCLE:
        return cross(domain.up, d), ZERO
    level = math.hypot(d[0], d[1])
    if domain.chart == PLANE:
        if level >= _ON_RIM:
            return (-d[1] / level, d[0] / level, 0.0), (d[0] / level, d[1] / level, 0.0)
        height = max(d[2], _LEAST_HEIGHT)
        return (1.0, 0.0, -d[0] / height), (0.0, 1.0, -d[1] / height)
    first = (-d[1] / level, d[0] / level, 0.0) if level > 1e-9 else (1.0, 0.0, 0.0)
    return first, cross(d, first)


@leaf
def bend(domain: Domain, d: Vector) -> Vector:
    """The direction's second derivative along either tangent."""
    if domain.chart == CIRCLE:
        return shifted(scaled(d, -1.0), domain.height, domain.up)
    return scaled(d, -1.0) if domain.chart == SPHERE else ZERO


@leaf
def azimuth_of(domain: Domain, d: Vector) -> float:
    return math.atan2(dot(d, domain.left), dot(d, domain.ahead))


@leaf
def is_blocked(domain: Domain, d: Vector, move: int, push: float) -> bool:
    """Whether the point lies on an edge that this move, pushed this way, would cross."""
    if domain.chart == PLANE:
        return move == 1 and push > 0 and math.hypot(d[0], d[1]) >= _ON_RIM
    if domain.chart == SPHERE or domain.wraps or move > 0:
        return False
    at = d[0] if domain.chart == LINE else _azimuth_in_bounds(domain, d)
    return at <= domain.low + 1e-14 if push < 0 else at >= domain.high - 1e-14


@leaf
def _azimuth_in_bounds(domain: Domain, d: Vector) -> float:
    middle = (domain.low + domain.high) / 2
    turn = azimuth_of(domain, d) - middle
    return clamped(middle + turn - math.tau * np.rint(turn / math.tau), domain.low, domain.high)


@leaf
def on_line(u: float) -> Vector:
    return u, math.sqrt(max(1 - u * u, 0.0)), 0.0


@leaf
def on_plane(p: float, q: float) -> Vector:
    level = math.hypot(p, q)
    return (p / level, q / level, 0.0) if level > 1 else (p, q, math.sqrt(1 - level * level))


@leaf
def nearest_allowed(domain: Domain, d: Vector) -> Vector:
    """The direction in the domain that any vector stands for: its alias, or the edge."""
    if domain.chart == LINE:
        u, period = d[0], domain.high - domain.low
        if domain.wraps and not domain.low <= u < domain.high:
            u -= period * np.floor((u - domain.low) / period)
        return on_line(clamped(u, domain.low, domain.high))
    if domain.chart == CIRCLE:
        azimuth, level = _azimuth_in_bounds(domain, d), math.sqrt(1 - domain.height**2)
        d = shifted(scaled(domain.up, domain.height), level * math.cos(azimuth), domain.ahead)
        return shifted(d, level * math.sin(azimuth), domain.left)
    if domain.chart == SPHERE:
        return scaled(d, 1 / max(length(d), 1e-300))
    if math.hypot(d[0], d[1]) > 1:
        alias = offset(domain, d, ZERO)
        d = alias if math.hypot(alias[0], alias[1]) < 1 else d
    return on_plane(d[0], d[1])


@leaf
def moved(domain: Domain, d: Vector, first: float, second: float) -> Vector:
    along, across = tangents(domain, d)
    return nearest_allowed(domain, shifted(shifted(d, first, along), second, across))


@leaf
def offset(domain: Domain, d: Vector, origin: Vector) -> Vector:
    """d − origin, between their nearest aliases."""
    lattice, gap = domain.lattice, shifted(d, -1.0, origin)
    first, second = np.rint(dot(gap, lattice.first_dual)), np.rint(dot(gap, lattice.second_dual))
    return shifted(shifted(gap, -first, lattice.first), -second, lattice.second)


@leaf
def in_beamwidths(domain: Domain, gap: Vector) -> float:
    size = domain.apertures
    return length((gap[0] * size[0], gap[1] * size[1], gap[2] * size[2]))


@leaf
def separation(domain: Domain, one: Point, other: Point) -> float:
    """In beamwidths; 0 between aliases, and between mirror images."""
    return in_beamwidths(domain, offset(domain, bearing(one), bearing(other)))


@leaf
def nearest_row(domain: Domain, table: Reals, point: Point) -> tuple[int, float]:
    """The row whose point is nearest, or -1, and its separation."""
    best, least = -1, math.inf
    for row in range(len(table)):
        gap = separation(domain, point_at(table, row), point)
        if gap < least:
            best, least = row, gap
    return best, least


@kernel
def same_lobes(domain: Domain, some: Reals, others: Reals, beamwidths: float) -> bool:
    """Whether the two sets pair off, each within so many beamwidths."""
    taken = np.zeros(len(others), np.bool_)
    for k in range(len(some)):
        for j in range(len(others)):
            gap = separation(domain, point_at(some, k), point_at(others, j))
            if gap < beamwidths and not taken[j]:
                taken[j] = True
                break
        else:
            return False
    return len(some) == len(others)


@kernel
def points_of(table: Reals, count: int) -> Reals:
    """The points of the first rows, with room left for more if the table is shorter."""
    points = np.empty((count, 4))
    for row in range(min(count, len(table))):
        put_point(points[row], point_at(table, row))
    return points


@kernel
def all_moved(domain: Domain, points: Reals, steps: Reals) -> Reals:
    """Each point after a row of one or two steps."""
    result = points_of(points, len(points))
    for k in range(len(points)):
        second = steps[k, 1] if steps.shape[1] > 1 else 0.0
        d = moved(domain, bearing(point_at(points, k)), steps[k, 0], second)
        put_point(result[k], (d[0], d[1], d[2], points[k, 3]))
    return result
