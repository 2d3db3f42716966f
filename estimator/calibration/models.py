"""The ways in which an array may depart from its geometry.

Each has P complex parameters for each channel, of which the first is the logarithm of its gain.
The real and imaginary parts fall into classes, and each class has one variance, which is learnt.
"""

from dataclasses import replace
from typing import Literal, Protocol

import numpy as np

from estimator.array.geometry import Array
from estimator.array.response import Response
from estimator.calibration.polynomials import Polynomials, powers_of
from estimator.numerics.types import Complexes, Integers, Reals

ModelName = Literal["auto", "gains", "positions", "coupling", "pattern"]
HELD = -1
"""The class of a part that stays zero."""

MOST_NEIGHBOURS = 48
_HIGHEST_DEGREE = {1: 12, 2: 8, 3: 7}
_TERMS_PER_DIRECTION = 1.5
_DISTANCE_CLASSES = (1.2, 2.2, 4.2)
_NEGLIGIBLE = 1e-5


class Model(Protocol):
    name: str
    array: Array
    """Whose responses the model alters."""
    classes: Integers
    """M×P×2, for the real and the imaginary parts."""
    largest_variances: Reals

    def steering(self, parameters: Complexes, ideal: Complexes, directions: Reals) -> Complexes:
        """N×K×M, as `ideal` is."""

    def jacobian(self, parameters: Complexes, signals: Complexes, directions: Reals) -> Complexes:
        """M×N×P: how each channel's value changes with its own parameters. `signals` are the
        ideal responses times their amplitudes."""

    def centred(self, parameters: Complexes, live: np.ndarray) -> Complexes:
        """Without what all channels share, for that is the sources' own."""

    def response(self, parameters: Complexes) -> Response: ...


class Pattern:
    """Gains whose logarithms are polynomials in the direction."""

    name = "pattern"

    def __init__(self, array: Array, degree: int) -> None:
        self.array, self._basis = array, Polynomials(array, degree)
        classes = 2 * self._basis.degrees[:, np.newaxis] + np.arange(2)
        self.classes = np.tile(classes, (array.size, 1, 1))
        terms = np.bincount(self._basis.degrees).repeat(2)
        self.largest_variances = 0.5 / terms / np.arange(degree + 1).repeat(2).clip(1)
        self.largest_variances[[0, 1, 3][: 2 + bool(degree)]] = 10.0

    @staticmethod
    def degree_for(array: Array, directions: int) -> int:
        fits = (
            degree
            for degree in range(_HIGHEST_DEGREE[array.dimensions], 2, -1)
            if len(powers_of(array, degree)) <= _TERMS_PER_DIRECTION * directions
        )
        return min(next(fits, 2), max(directions - 1, 2))

    def steering(self, parameters: Complexes, ideal: Complexes, directions: Reals) -> Complexes:
        terms = self._basis.at(self.array.visible_part(directions))
        logarithms = terms.reshape(-1, terms.shape[-1]) @ parameters.T
        return ideal * np.exp(logarithms).reshape(ideal.shape)

    def jacobian(self, parameters: Complexes, signals: Complexes, directions: Reals) -> Complexes:
        terms = self._basis.at(self.array.visible_part(directions))
        received = self.steering(parameters, signals, directions)
        return np.einsum("nkm,nkp->mnp", received, terms, order="C")

    def centred(self, parameters: Complexes, live: np.ndarray) -> Complexes:
        return (parameters - parameters[live].mean(axis=0)) * live[:, np.newaxis]

    def response(self, parameters: Complexes) -> Response:
        degrees = self._basis.degrees
        # Each term costs time in every estimate.
        needed = degrees[np.abs(parameters).max(axis=0) > _NEGLIGIBLE].max(initial=0)
        kept = int(np.sum(degrees <= needed))
        terms = self._basis.in_monomials[:kept, :kept] @ parameters[:, :kept].T
        if kept == 1:
            return Response(np.exp(terms[0]))
        return Response(np.exp(terms[0]), None, self._basis.powers[1:kept], terms[1:])


class Positions(Pattern):
    """Gains, and a phase that is linear in the direction."""

    name = "positions"

    def __init__(self, array: Array) -> None:
        super().__init__(array, 1)
        self.classes[:, 1:, 0] = HELD


class Gains(Pattern):
    """One gain for each channel, on top of any response that the array already has."""

    name = "gains"

    def __init__(self, array: Array) -> None:
        super().__init__(array, 0)

    def response(self, parameters: Complexes) -> Response:
        gains, old = np.exp(parameters[:, 0]), self.array.response or Response()
        if old.coupling is not None:
            return replace(old, coupling=gains[:, np.newaxis] * old.coupling)
        return replace(old, gains=gains if old.gains is None else gains * old.gains)


class Coupling:
    """Each channel also hears the others, and its nearest neighbours most."""

    name = "coupling"

    def __init__(self, array: Array) -> None:
        self.array, legs = array, array.legs
        # Between a MIMO radar's channels, the way leads over transmitters and over receivers.
        apart = np.linalg.norm(legs[:, :, np.newaxis] - legs[:, np.newaxis], axis=-1)
        steps = [np.where(leg > 1e-9, leg, np.inf).min(axis=1) for leg in apart]
        distances = sum(leg / np.median(step) for leg, step in zip(apart, steps, strict=True))
        order = np.argsort(distances - np.eye(array.size), axis=1, kind="stable")
        self._neighbours = order[:, :MOST_NEIGHBOURS]
        nearness = np.digitize(
            np.take_along_axis(distances, self._neighbours, 1), _DISTANCE_CLASSES
        )
        self.classes = np.stack([2 + nearness] * 2, axis=-1)
        self.classes[:, 0] = 0, 1
        self.largest_variances = np.array([10.0, 10.0, *[0.5] * (len(_DISTANCE_CLASSES) + 1)])

    def steering(self, parameters: Complexes, ideal: Complexes, directions: Reals) -> Complexes:
        return (ideal.reshape(-1, self.array.size) @ self._matrix(parameters).T).reshape(
            ideal.shape
        )

    def jacobian(self, parameters: Complexes, signals: Complexes, directions: Reals) -> Complexes:
        arriving = signals.sum(axis=1)
        jacobian = np.ascontiguousarray(arriving[:, self._neighbours].transpose(1, 0, 2))
        jacobian *= np.exp(parameters[:, :1, np.newaxis])
        jacobian[:, :, 0] = self._matrix(parameters) @ arriving.T
        return jacobian

    def centred(self, parameters: Complexes, live: np.ndarray) -> Complexes:
        centred = parameters.copy()
        centred[:, 0] -= parameters[live, 0].mean()
        return centred * live[:, np.newaxis]

    def response(self, parameters: Complexes) -> Response:
        return Response(coupling=self._matrix(parameters))

    def _matrix(self, parameters: Complexes) -> Complexes:
        matrix = np.zeros((self.array.size, self.array.size), dtype=complex)
        np.put_along_axis(matrix, self._neighbours, parameters, axis=1)
        np.fill_diagonal(matrix, 1)
        return np.exp(parameters[:, :1]) * matrix


def by_antenna(array: Array, parameters: Complexes) -> Complexes:
    """The nearest gains that are a transmitter's times a receiver's."""
    gains = np.exp(parameters[:, 0]).reshape(len(np.asarray(array.transmitters)), -1)
    left, strengths, right = np.linalg.svd(gains, full_matrices=False)
    return np.log(strengths[0] * np.outer(left[:, 0], right[0]).reshape(-1, 1))
