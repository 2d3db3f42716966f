"""From the active cells of a sparse solution to proposed sources."""

import numpy as np

from estimator.array.domain import (
    CIRCLE,
    LINE,
    PLANE,
    Domain,
    bearing,
    in_beamwidths,
    nearest_allowed,
    offset,
    point_at,
    put_point,
    tangents,
)
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import squared
from estimator.numerics.types import Complexes, Integers, Reals, Vector
from estimator.numerics.vectors import ZERO, clamped, length, shifted
from estimator.sparse.dictionary import Dictionary

MASS = 4
"""The column that follows a proposal's point."""
_SAME_SOURCE_BEAMWIDTHS = 0.15


@leaf
def _cell(dictionary: Dictionary, cell: int) -> Vector:
    d = dictionary.directions
    return d[cell, 0], d[cell, 1], d[cell, 2]


@kernel
def read_spikes(
    dictionary: Dictionary, domain: Domain, cells: Integers, moments: Complexes
) -> Reals:
    """A point and a mass for each active cell."""
    spikes, halves = np.zeros((cells.size, MASS + 1)), dictionary.half_steps
    for i in range(cells.size):
        d, mass = _cell(dictionary, cells[i]), moments[i, 0]
        is_flat = domain.chart == LINE or domain.chart == PLANE
        moves = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0)) if is_flat else tangents(domain, d)
        for axis in range(2):
            t = (moments[i, 1 + 2 * axis] * mass.conjugate()).real / (squared(mass) + 1e-300)
            d = shifted(d, (clamped(t, -1.0, 1.0) + dictionary.corner) * halves[axis], moves[axis])
        put_point(spikes[i], (d[0], d[1], d[2], 0.0))
        spikes[i, MASS] = abs(mass)
    return spikes


@leaf
def _touch(dictionary: Dictionary, domain: Domain, cell: int, other: int) -> bool:
    gap = offset(domain, _cell(dictionary, cell), _cell(dictionary, other))
    first, second = dictionary.half_steps
    if domain.chart == PLANE:
        return abs(gap[0]) < 3 * first and abs(gap[1]) < 3 * second
    if domain.chart == CIRCLE:
        first *= (1 - domain.height**2) ** 0.5
    return length(gap) < (3.0 if second == 0 else 3.4) * first


@kernel
def _heaviest_first(spikes: Reals, domain: Domain, curvature: float) -> Reals:
    """Those that have mass. Takes it from them."""
    ranked, count = np.empty_like(spikes), 0
    for _ in range(len(spikes)):
        best = 0
        for i in range(len(spikes)):
            best = i if spikes[i, MASS] > spikes[best, MASS] else best
        if not spikes[best, MASS] > 0:
            break
        d = nearest_allowed(domain, bearing(point_at(spikes, best)))
        put_point(ranked[count], (d[0], d[1], d[2], curvature))
        ranked[count, MASS], spikes[best, MASS], count = spikes[best, MASS], 0.0, count + 1
    return ranked[:count]


@kernel
def _peaks(dictionary: Dictionary, domain: Domain, cells: Integers, spikes: Reals) -> Reals:
    """The paper's readout: each local maximum, moved by its own offset."""
    found = spikes.copy()
    for i in range(cells.size):
        for j in range(cells.size):
            higher = spikes[j, MASS] > spikes[i, MASS] or (
                spikes[j, MASS] == spikes[i, MASS] and j < i
            )
            if higher and _touch(dictionary, domain, cells[i], cells[j]):
                found[i, MASS] = 0.0
    return found


@kernel
def _clusters(dictionary: Dictionary, domain: Domain, cells: Integers, spikes: Reals) -> Reals:
    """The centre of mass of each group of touching cells, since one source spreads over several."""
    found, members = np.zeros_like(spikes), np.empty(cells.size, np.int64)
    taken = np.zeros(cells.size, np.bool_)
    for first in range(cells.size):
        if taken[first]:
            continue
        origin, moment, mass = bearing(point_at(spikes, first)), ZERO, 0.0
        members[0], taken[first], size, done = first, True, 1, 0
        while done < size:
            i, done = members[done], done + 1
            d = bearing(point_at(spikes, i))
            moment = shifted(moment, spikes[i, MASS], offset(domain, d, origin))
            mass += spikes[i, MASS]
            for j in range(cells.size):
                gap = offset(domain, bearing(point_at(spikes, j)), d)
                close = in_beamwidths(domain, gap) < _SAME_SOURCE_BEAMWIDTHS and length(gap) < 1
                if not taken[j] and (close or _touch(dictionary, domain, cells[i], cells[j])):
                    members[size], taken[j], size = j, True, size + 1
        d = shifted(origin, 1 / max(mass, 1e-300), moment)
        put_point(found[first], (d[0], d[1], d[2], 0.0))
        found[first, MASS] = mass
    return found


@kernel
def read_out(
    dictionary: Dictionary,
    domain: Domain,
    cells: Integers,
    moments: Complexes,
    merged: bool,
    curvature: float,
) -> Reals:
    """Points with their masses, heaviest first."""
    spikes = read_spikes(dictionary, domain, cells, moments)
    if merged:
        return _heaviest_first(_clusters(dictionary, domain, cells, spikes), domain, curvature)
    return _heaviest_first(_peaks(dictionary, domain, cells, spikes), domain, curvature)
