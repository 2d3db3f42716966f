"""A line's view, domain and scan. They are compiled, as a line is often met for one estimate."""

import math

import numpy as np

from estimator.array.beams import beams_of, padded_size
from estimator.array.domain import LINE, Domain, Lattice
from estimator.array.lattice import alias_period
from estimator.array.manifold import Manifold
from estimator.array.scan import Scan
from estimator.array.table import Axis, folded_table
from estimator.array.view import View
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.lanes import LANES
from estimator.numerics.types import Reals, Vector
from estimator.numerics.vectors import ZERO

POINTS_PER_BEAM = 6
FEWEST_POINTS = 12
_SAME_PLACE = 1e-6


@leaf
def extent(positions: Reals) -> tuple[float, float]:
    low, high = math.inf, -math.inf
    for m in range(positions.size):
        low, high = min(low, positions[m]), max(high, positions[m])
    return low, high


@kernel
def line_view(
    positions: Reals,
    bounds: tuple[float, float],
    real: bool,
    has_aliases: bool,
    axes: tuple[Vector, Vector, Vector],
) -> tuple[View, Domain]:
    """`bounds` are of u. `real` amplitudes see the phase at position 0. Unless the search
    `has_aliases`, it visits them all."""
    (low, high), (first, last) = bounds, extent(positions)
    period, none = (
        alias_period(positions, 0.0 if real else positions[0]),
        Lattice(ZERO, ZERO, ZERO, ZERO),
    )
    lattice = (
        none
        if math.isinf(period)
        else Lattice((period, 0.0, 0.0), ZERO, (1 / period, 0.0, 0.0), ZERO)
    )
    view = View(1, low, high, 0.0, 0.0, False, lattice, (0.0, 1.0, 0.0))
    wraps = has_aliases and period <= high - low + 1e-9
    if wraps:
        low = max(min(-period / 2, high - period), low)
        high = low + period
    lattice, apertures = lattice if has_aliases else none, (last - first, 0.0, 0.0)
    return view, Domain(LINE, low, high, wraps, apertures, lattice, axes[0], axes[1], axes[2], 0.0)


@leaf
def scan_axis(domain: Domain) -> Axis:
    width = domain.high - domain.low
    least = max(math.ceil(width * domain.apertures[0] * POINTS_PER_BEAM), FEWEST_POINTS)
    # Whole strips; and on a long line that wraps, so many that `_scan_stages` finds a divisor.
    cells = least + -least % (LANES if least < 200 else 3 * LANES)
    return domain.low, width / cells, cells + (not domain.wraps)


@kernel
def axis_directions(axis: Axis) -> Reals:
    directions = np.zeros((axis[2], 3))
    for cell in range(axis[2]):
        directions[cell, 0] = axis[0] + cell * axis[1]
    return directions


@leaf
def _scan_stages(sensors: int, size: int) -> int:
    """The number of j: about √M, which makes both stages cost alike. On a lattice, sensors share
    their second factors only if it divides the cells; and a row is best made of whole strips."""
    middle = max(int(min(sensors**0.5, size / LANES)), 1)
    for distance in range(2 * middle + 1):
        for count in (middle + distance, middle - distance):
            if 2 * count >= middle and count > 0 and size % (count * LANES) == 0:
                return count
    return max(min(middle, size // (2 * LANES)), 1)


@kernel
def line_scan(places: Reals, domain: Domain) -> Scan:
    axis, spread = scan_axis(domain), 0.0
    for place in places:
        spread += place * place
    turning = math.tau * (domain.high - domain.low) * math.sqrt(spread / places.size)
    height = _scan_stages(places.size, axis[2])
    beams, directions = beams_of(folded_table(places, axis, height)), axis_directions(axis)
    energies = np.zeros(padded_size(beams), np.float32)
    for cell in range(axis[2]):
        energies[cell] = 1.0
    return Scan(beams, directions, energies, 1.0, axis[2], domain.wraps, turning, 0.0)


@kernel
def plain_manifold(positions: Reals, phase_sign: float, domain: Domain) -> Manifold:
    """Of ideal sensors on y, for far sources."""
    places, mean, (first, last) = np.zeros((6, positions.size)), 0.0, extent(positions)
    for position in positions:
        mean += (position - first) / positions.size
    for m in range(positions.size):
        places[0, m] = phase_sign * (positions[m] - first - mean)
        places[3, m] = positions[m] - (first + last) / 2
    centre, no_rows = (phase_sign * (first + mean), 0.0, 0.0), np.empty((0, 0), np.complex128)
    no_gains = np.empty(0, np.complex128)
    return Manifold(domain, places, centre, phase_sign, no_gains, no_rows, no_rows, 1, False, False)


@leaf
def distinct_count(positions: Reals) -> int:
    count = 0
    for m in range(positions.size):
        for other in range(m):
            if abs(positions[m] - positions[other]) < _SAME_PLACE:
                break
        else:
            count += 1
    return count


@leaf
def is_filled(view: View, domain: Domain, distinct: int) -> bool:
    """Whether the distinct places are an evenly spaced line, with grating lobes to show it."""
    return view.span == 1 and abs(view.lattice.first[0] * domain.apertures[0] + 1 - distinct) < 0.5
