"""Grating lobes: the shifts of direction that sensors on a lattice cannot see."""

import math

import numpy as np

from estimator.array.domain import Lattice
from estimator.numerics.jit import leaf
from estimator.numerics.types import Reals, Vector
from estimator.numerics.vectors import ZERO

_LONGEST_PERIOD = 2.5
_TOLERANCE = 2e-4
_MOST_TRIED = 60


@leaf
def alias_period(positions: Reals, origin: float) -> float:
    """The least shift in u that turns all sensors as it turns `origin`, or infinity.

    It is 1/d for positions on a lattice of pitch d.
    """
    nearest, farthest = math.inf, 0.0
    for m in range(positions.size):
        distance = abs(positions[m] - origin)
        farthest = max(farthest, distance)
        if distance > _TOLERANCE:
            nearest = min(nearest, distance)
    for turns in range(1, int(min(_LONGEST_PERIOD * nearest, 1e5)) + 1 if farthest > 0.1 else 0):
        # The farthest sensor fixes the period best when the positions were rounded.
        period = np.rint(turns / nearest * farthest) / farthest
        for m in range(positions.size):
            cycles = (positions[m] - origin) * period
            if abs(cycles - np.rint(cycles)) >= _TOLERANCE:
                break
        else:
            return period
    return math.inf


def plane_lattice(steps: Reals) -> Lattice:
    """From each sensor's place in the plane, measured from one that must keep its phase."""
    pair = _two_shortest(steps[np.linalg.norm(steps, axis=1) > 10 * _TOLERANCE])
    if len(pair) < 2:
        return Lattice()
    reach = np.minimum(_LONGEST_PERIOD * np.linalg.norm(pair, axis=1), _MOST_TRIED).astype(int)
    turns = np.mgrid[0 : reach[0] + 1, -reach[1] : reach[1] + 1].reshape(2, -1).T
    shifts = turns[turns.any(axis=1)] @ np.linalg.inv(pair).T
    for some in (steps[:8], steps):
        cycles = shifts @ some.T
        shifts = shifts[np.abs(cycles - cycles.round()).max(axis=1) < 10 * _TOLERANCE]
    basis = _two_shortest(shifts[np.linalg.norm(shifts, axis=1) <= _LONGEST_PERIOD])
    if len(basis) == 0:
        return Lattice()
    return Lattice(*_two_vectors(basis), *_two_vectors(np.linalg.pinv(basis).astype(float).T))


def _two_shortest(vectors: Reals) -> Reals:
    """The shortest, and the shortest that is not parallel to it, as far as there are such."""
    lengths = np.linalg.norm(vectors, axis=1)
    order = np.argsort(lengths.round(9), kind="stable")
    vectors, lengths = vectors[order], lengths[order]
    if len(vectors) == 0:
        return vectors
    sines = np.abs(vectors @ [vectors[0, 1], -vectors[0, 0]]) / (lengths * lengths[0])
    return np.concatenate([vectors[:1], vectors[sines > 1e-2][:1]])


def _two_vectors(rows: Reals) -> tuple[Vector, Vector]:
    first, *rest = [(x, y, 0.0) for x, y in rows.tolist()]
    return first, rest[0] if rest else ZERO
