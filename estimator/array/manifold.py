"""The array's response at a point, and its first two derivatives. All that is compiled sees the
array through this: a = gains ∘ mixing·exp(ψ), where ψ holds geometry, curvature and pattern.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from estimator.array.domain import (
    CIRCLE,
    SPHERE,
    Domain,
    Point,
    angle_count,
    bearing,
    bend,
    point_at,
    tangents,
)
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import add_multiple, copy_into, fill_product, fill_scaled
from estimator.numerics.phasors import phasor
from estimator.numerics.records import record
from estimator.numerics.types import Complexes, Reals, Vector
from estimator.numerics.vectors import ZERO, dot

_POWERS = 3


@record
class Manifold(NamedTuple):
    domain: Domain
    places: Reals
    """Turns of phase for a unit of direction, by own axis and channel, about `centre`. Three
    further rows for each leg of the path give its place as seen from where range is measured."""
    centre: Vector
    phase_sign: float
    gains: Complexes
    """Of each channel, or none. Timing, unequal noise and a channel's faults enter here."""
    mixing: Complexes
    """Coupling and whitening, or no rows."""
    pattern: Complexes
    """A row for each term: its three powers, then its coefficient for each channel."""
    span: int
    """How many of the own axes the sensors span."""
    curved: bool
    """Whether the curvature is fitted, as a source's last parameter."""
    real: bool
    """Whether amplitudes are real at position 0. Otherwise they are complex, at `centre`."""


@kernel
def altered(manifold: Manifold, gains: Complexes, curved: bool, real: bool) -> Manifold:
    m = manifold
    return Manifold(
        m.domain, m.places, m.centre, m.phase_sign, gains, m.mixing, m.pattern, m.span, curved, real
    )


@kernel
def all_gains(manifold: Manifold) -> Complexes:
    """A copy, with ones if there are none."""
    gains = np.ones(manifold.places.shape[1], np.complex128)
    copy_into(gains, manifold.gains)
    return gains


@leaf
def parameter_count(manifold: Manifold) -> int:
    return angle_count(manifold.domain) + manifold.curved


@leaf
def _along(places: Reals, row: int, m: int, d: Vector) -> float:
    return places[row, m] * d[0] + places[row + 1, m] * d[1] + places[row + 2, m] * d[2]


@leaf
def _path(places: Reals, row: int, m: int, point: Point) -> tuple[float, float, float]:
    """For one leg: the sag of the wavefront, the path over the range, and the sag's change with
    the curvature."""
    along = _along(places, row, m, bearing(point))
    square = places[row, m] ** 2 + places[row + 1, m] ** 2 + places[row + 2, m] ** 2
    excess = point[3] * square - 2 * along
    ratio = math.sqrt(max(1 + point[3] * excess, 1e-12))
    delay = excess / (1 + ratio)
    return delay + along, ratio, (square - delay * delay) / (2 * ratio)


@leaf
def apply_curvature(manifold: Manifold, point: Point, out: Complexes) -> None:
    places = manifold.places
    for row in range(3, len(places), 3):
        for m in range(places.shape[1]):
            out[m] *= phasor(-manifold.phase_sign * _path(places, row, m, point)[0])


@leaf
def _visible(manifold: Manifold, d: Vector) -> Vector:
    """The part along the sensors, in x, y and z."""
    part = (d[0], d[1] if manifold.span > 1 else 0.0, d[2] if manifold.span > 2 else 0.0)
    domain = manifold.domain
    return dot(part, domain.ahead), dot(part, domain.left), dot(part, domain.up)


@leaf
def _monomial(term: Complexes, w: Vector, change: Vector) -> tuple[float, float]:
    """A term of the pattern at w, and its derivative along `change`."""
    value, slope = 1.0, 0.0
    for axis in range(3):
        for _ in range(int(term[axis].real)):
            value, slope = value * w[axis], slope * w[axis] + value * change[axis]
    return value, slope


@leaf
def fill_unmixed(manifold: Manifold, point: Point, out: Complexes) -> None:
    """exp(ψ)."""
    places, pattern, d = manifold.places, manifold.pattern, bearing(point)
    sensors, common = places.shape[1], dot(manifold.centre, d) if manifold.real else 0.0
    if len(pattern) == 0:
        for m in range(sensors):
            out[m] = phasor(_along(places, 0, m, d) + common)
    else:
        w = _visible(manifold, d)
        for m in range(sensors):
            out[m] = 1j * math.tau * (_along(places, 0, m, d) + common)
        for b in range(len(pattern)):
            add_multiple(out, complex(_monomial(pattern[b], w, ZERO)[0]), pattern[b, _POWERS:])
        for m in range(sensors):
            out[m] = cmath.exp(complex(min(out[m].real, 20.0), out[m].imag))
    if point[3] != 0:
        apply_curvature(manifold, point, out)


@leaf
def mix(gains: Complexes, mixing: Complexes, vector: Complexes, scratch: Complexes) -> None:
    """Turn what the sensors receive into what the channels deliver."""
    if len(mixing):
        copy_into(scratch, vector)
        for m in range(len(mixing)):
            value = 0j
            for n in range(len(mixing)):
                value += mixing[m, n] * scratch[n]
            vector[m] = value
    fill_product(vector, gains, vector)


@leaf
def unmix(gains: Complexes, mixing: Complexes, vector: Complexes, out: Complexes) -> None:
    """The adjoint of `mix`."""
    for n in range(out.size):
        out[n] = 0j if len(mixing) else vector[n]
    for m in range(len(mixing)):
        value = vector[m] * gains[m].conjugate() if gains.size else vector[m]
        for n in range(out.size):
            out[n] += mixing[m, n].conjugate() * value
    for n in range(0 if len(mixing) else gains.size):
        out[n] *= gains[n].conjugate()


@leaf
def fill_response(manifold: Manifold, point: Point, out: Complexes, scratch: Complexes) -> None:
    fill_unmixed(manifold, point, out)
    mix(manifold.gains, manifold.mixing, out, scratch)


@leaf
def _fill_rate(manifold: Manifold, point: Point, change: Vector, out: Complexes) -> None:
    """ψ's derivative as the direction changes."""
    places, pattern = manifold.places, manifold.pattern
    common = dot(manifold.centre, change) if manifold.real else 0.0
    for m in range(places.shape[1]):
        out[m] = complex(0.0, math.tau * (_along(places, 0, m, change) + common))
    for row in range(3, len(places) if point[3] != 0 else 0, 3):
        for m in range(places.shape[1]):
            turns = (1 / _path(places, row, m, point)[1] - 1) * _along(places, row, m, change)
            out[m] += complex(0.0, math.tau * manifold.phase_sign * turns)
    for b in range(len(pattern)):
        w, towards = _visible(manifold, bearing(point)), _visible(manifold, change)
        add_multiple(out, complex(_monomial(pattern[b], w, towards)[1]), pattern[b, _POWERS:])


@leaf
def _fill_curvature_rate(manifold: Manifold, point: Point, out: Complexes) -> None:
    places = manifold.places
    for m in range(places.shape[1]):
        turns = 0.0
        for row in range(3, len(places), 3):
            turns += _path(places, row, m, point)[2]
        out[m] = complex(0.0, -math.tau * manifold.phase_sign * turns)


@leaf
def derivative_rows(manifold: Manifold) -> int:
    """How many `fill_derivatives` needs, with two to work in."""
    size = parameter_count(manifold)
    return size + size * (size + 1) // 2 + 2


@leaf
def fill_derivatives(
    manifold: Manifold, point: Point, response: Complexes, rows: Complexes
) -> None:
    """A row for each parameter, then one for each pair i ≥ j of them. The second derivatives
    leave out those of the sag and the pattern, which only Newton's rate of convergence feels."""
    is_bare = len(manifold.pattern) == 0 and len(manifold.mixing) == 0 and not manifold.real
    if is_bare and manifold.span == 1 and point[3] == 0 and not manifold.curved:
        _fill_line_derivatives(manifold.places[0], response, rows[0], rows[1])
    else:
        _fill_any_derivatives(manifold, point, response, rows)


@leaf
def _fill_line_derivatives(
    places: Reals, response: Complexes, first: Complexes, second: Complexes
) -> None:
    """In u, of a plane wave on a line: the commonest case, which takes only one loop."""
    for m in range(response.size):
        rate, value = math.tau * places[m], response[m]
        real, imag = -rate * value.imag, rate * value.real
        first[m], second[m] = complex(real, imag), complex(-rate * imag, rate * real)


@leaf
def _fill_any_derivatives(
    manifold: Manifold, point: Point, response: Complexes, rows: Complexes
) -> None:
    size, sensors, d = parameter_count(manifold), response.size, bearing(point)
    unmixed, scratch, angles = response, rows[-1], angle_count(manifold.domain)
    if len(manifold.mixing):
        unmixed = rows[-2]
        fill_unmixed(manifold, point, unmixed)
    moves, curve = tangents(manifold.domain, d), bend(manifold.domain, d)
    for i in range(angles):
        _fill_rate(manifold, point, moves[i], rows[i])
    if manifold.curved:
        _fill_curvature_rate(manifold, point, rows[angles])
    is_round = manifold.domain.chart == CIRCLE or manifold.domain.chart == SPHERE
    for i in range(size - 1, -1, -1):  # Each row holds ψ's derivative until no pair needs it.
        row = size + i * (i + 1) // 2
        fill_product(scratch, rows[i], unmixed)
        for j in range(i + 1):
            fill_product(rows[row + j], rows[j], scratch)
        for m in range(sensors if is_round and i < angles else 0):
            rows[row + i, m] += 1j * math.tau * _along(manifold.places, 0, m, curve) * unmixed[m]
        fill_scaled(rows[i], 1.0, scratch)
    for i in range(len(rows) - 2 if len(manifold.mixing) else 0):
        mix(manifold.gains, manifold.mixing, rows[i], scratch)


@kernel
def responses(manifold: Manifold, points: Reals) -> Complexes:
    """A row for each point."""
    rows = np.empty((len(points) + 1, manifold.places.shape[1]), np.complex128)
    for k in range(len(points)):
        fill_response(manifold, point_at(points, k), rows[k], rows[-1])
    return rows[:-1]


@kernel
def responses_and_slopes(manifold: Manifold, points: Reals) -> tuple[Complexes, Complexes]:
    """A row for each point, and a row for each parameter of each point."""
    steering, size = responses(manifold, points), parameter_count(manifold)
    slopes = np.empty((len(points) * size, steering.shape[1]), np.complex128)
    rows = np.empty((derivative_rows(manifold), steering.shape[1]), np.complex128)
    for k in range(len(points)):
        fill_derivatives(manifold, point_at(points, k), steering[k], rows)
        for i in range(size):
            copy_into(slopes[k * size + i], rows[i])
    return steering, slopes
