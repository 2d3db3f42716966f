"""What a model leaves of each observation, once its sources' amplitudes and angles are fitted."""

from dataclasses import dataclass

import numpy as np

from estimator.calibration.models import Model
from estimator.calibration.observations import Observations
from estimator.numerics.types import Complexes, Reals

_STEP = 1e-6
_RIDGE = 1e-10
_SHIFT_STEPS = 4


@dataclass(frozen=True, slots=True, eq=False)
class Projection:
    """Steering and residuals are times the square roots of the channels' weights."""

    directions: Reals
    ideal: Complexes
    steering: Complexes
    amplitudes: Complexes
    residuals: Complexes

    @property
    def energies(self) -> Reals:
        return (np.abs(self.residuals) ** 2).sum(axis=1)


def project(
    model: Model, parameters: Complexes, seen: Observations, shifts: Reals, weights: Reals
) -> Projection:
    directions, roots = seen.moved(shifts), np.sqrt(weights)
    ideal = seen.steering(model.array, directions)
    steering, values = model.steering(parameters, ideal, directions) * roots, seen.values * roots
    gram = _steadied(steering.conj() @ steering.transpose(0, 2, 1))
    amplitudes = np.asarray(np.linalg.solve(gram, steering.conj() @ values[..., np.newaxis]))
    return Projection(
        directions, ideal, steering, amplitudes, values - (steering * amplitudes).sum(axis=1)
    )


class Nuisance:
    """Each observation's own unknowns, to first order: amplitudes, and shifts of its angles.

    `stiffness` is N×angles: the residual energy that a shift of one radian must save.
    """

    def __init__(
        self,
        model: Model,
        parameters: Complexes,
        seen: Observations,
        shifts: Reals,
        weights: Reals,
        at: Projection,
        stiffness: Reals,
    ) -> None:
        count, sources, angles = self._shape = shifts.shape
        slopes = np.empty((count, sources, angles, len(weights)), dtype=complex)
        for angle in range(angles):
            moved = seen.moved(shifts + _STEP * np.eye(angles)[angle])
            there = model.steering(parameters, seen.steering(model.array, moved), moved)
            slopes[:, :, angle] = (there * np.sqrt(weights) - at.steering) * at.amplitudes / _STEP
        rows = [at.steering, 1j * at.steering, slopes.reshape(count, sources * angles, -1)]
        self._basis = np.ascontiguousarray(np.concatenate(rows, axis=1)).view(float)
        self._first = first = 2 * sources
        self._ridge = np.zeros(self._basis.shape[:2])
        self._ridge[:, first:] = np.tile(stiffness, sources)
        self._pull = self._ridge.copy()
        self._pull[:, first:] *= shifts.reshape(count, -1)
        gram = _steadied(self._basis @ self._basis.transpose(0, 2, 1))
        self._inverse = np.linalg.inv(gram + self._ridge[..., np.newaxis] * np.eye(gram.shape[1]))

    def removed_from(self, changes: Complexes, *, pulled: bool = False) -> Complexes:
        """`pulled` also draws the shifts back towards zero."""
        taken = self._solve(changes, pulled)[:, np.newaxis] @ self._basis
        return changes - taken[:, 0].view(complex)

    def shift_step(self, residuals: Complexes) -> Reals:
        return self._solve(residuals, True)[:, self._first :].reshape(self._shape)

    def determined(self) -> Reals:
        """How far the data, rather than the stiffness, set each shift: from 0 to 1."""
        share = 1 - self._ridge * np.einsum("nii->ni", self._inverse)
        return share[:, self._first :].reshape(self._shape).clip(0, 1)

    def _solve(self, changes: Complexes, pulled: bool) -> Reals:
        drive = self._basis @ np.ascontiguousarray(changes).view(float)[..., np.newaxis]
        return (self._inverse @ (drive - pulled * self._pull[..., np.newaxis]))[..., 0]


def freedoms(seen: Observations, weights: Reals, shifted: float | Reals = 0.0) -> Reals:
    """The complex degrees of freedom in each residual, with `shifted` real ones spent on angles."""
    return np.maximum(np.count_nonzero(weights) - seen.counts - shifted / 2, 0.5)


@dataclass(frozen=True, slots=True, eq=False)
class Misfit:
    """Of each observation, as the variance of one of its values."""

    total: Reals
    """With the sources where they are said to be."""
    shape: Reals
    """With the sources where they seem to be."""
    shifts: Reals
    """From the one place to the other, as a mean square in radians."""


def misfit_of(model: Model, parameters: Complexes, seen: Observations, weights: Reals) -> Misfit:
    shifts: Reals = np.zeros(seen.tangents.shape[:3])
    at = project(model, parameters, seen, shifts, weights)
    total = at.energies / freedoms(seen, weights)
    reach = min(model.array.beamwidth / 4, 0.2)
    for _ in range(_SHIFT_STEPS):
        variances = at.energies / freedoms(seen, weights) + _RIDGE
        stiffness = np.outer(variances / (2 * reach**2), np.ones(shifts.shape[2]))
        nuisance = Nuisance(model, parameters, seen, shifts, weights, at, stiffness)
        shifts = shifts + nuisance.shift_step(at.residuals).clip(-reach, reach)
        at = project(model, parameters, seen, shifts, weights)
    spent = nuisance.determined().sum(axis=(1, 2))
    shape = np.minimum(at.energies, total * freedoms(seen, weights)) / freedoms(
        seen, weights, spent
    )
    return Misfit(total, shape, (shifts**2).sum(axis=(1, 2)) / seen.counts)


def _steadied(gram: np.ndarray) -> np.ndarray:
    """Padding, and sources in one place, leave a Gram matrix singular."""
    diagonal = np.einsum("nii->ni", gram).real
    return gram + (_RIDGE * (diagonal + 1))[..., np.newaxis] * np.eye(gram.shape[1])
