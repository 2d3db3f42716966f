"""Polynomials in the direction that are orthonormal over all that an array can see.

A limit on their coefficients is therefore a limit on the pattern everywhere, and not only at the
references.
"""

from itertools import product

import numpy as np

from estimator.array.geometry import Array
from estimator.numerics.types import Integers, Reals

_SAMPLES = 1500
_GOLDEN_TURN = np.pi * (3 - np.sqrt(5))


class Polynomials:
    def __init__(self, array: Array, degree: int) -> None:
        self.powers = powers_of(array, degree)
        self.degrees: Integers = self.powers.sum(axis=1)
        samples = self._monomials(array.visible_part(_sphere()))
        triangle = np.linalg.qr(samples / np.sqrt(_SAMPLES), mode="r")
        self.in_monomials: Reals = np.linalg.inv(triangle * np.sign(np.diag(triangle))[:, None])
        """A column for each polynomial. The first is the constant 1."""

    def at(self, visible: Reals) -> Reals:
        return self._monomials(visible) @ self.in_monomials

    def _monomials(self, visible: Reals) -> Reals:
        raised = visible[..., np.newaxis] ** np.arange(self.powers.max() + 1)
        x, y, z = (raised[..., axis, self.powers[:, axis]] for axis in range(3))
        return x * y * z


def powers_of(array: Array, degree: int) -> Integers:
    """The monomials in x, y and z that are independent on the visible part, by rising degree."""
    highest = np.full(3, degree)
    if array.dimensions == 1:
        highest[np.arange(3) != np.abs(array.axes[0]).argmax()] = 0
    elif array.dimensions == 2:
        highest[np.abs(array.axes[2]).argmax()] = 0
    else:
        highest[2] = min(degree, 1)  # z² = 1 − x² − y².
    rows = (row for row in product(*(range(most + 1) for most in highest)) if sum(row) <= degree)
    return np.array(sorted(rows, key=sum))


def _sphere() -> Reals:
    steps = np.arange(_SAMPLES)
    height = (2 * steps + 1) / _SAMPLES - 1
    level, turn = np.sqrt(1 - height**2), _GOLDEN_TURN * steps
    return np.stack([level * np.cos(turn), level * np.sin(turn), height], axis=1)
