"""Bounds on azimuth and elevation, from the responses of any array."""

import numpy as np
from numpy.typing import ArrayLike

from estimator.array.axes import angles_deg, direction
from estimator.array.geometry import Array
from estimator.array.whitening import noise_shape
from estimator.bounds import information
from estimator.bounds.checks import checked_directions, existing, per_source
from estimator.errors import InputError
from estimator.numerics.types import Complexes, Reals

_STEP = 1e-3  # In beamwidths. Five-point differences are then good to about 1e-10.
_GRAZING = 1e-3
_EVEN_ROUND_A_CIRCLE = np.pi**2 / 3


def angle_bound(
    array: Array,
    azimuth_deg: ArrayLike,
    elevation_deg: ArrayLike,
    amplitudes: ArrayLike,
    noise_std: float,
    *,
    range_m: float | None = None,
    doppler: float | None = None,
) -> Reals:
    """The deterministic bound on azimuth and elevation, for any array but a line.

    Parameters
    ----------
    array : Array
        In a plane, or in space.
    azimuth_deg, elevation_deg : array_like, K
        Of the sources.
    amplitudes : array_like, K or K×T
        Complex, and unknown to the estimator.
    noise_std : float
        σ at one sensor.
    range_m : float, optional
        Of near sources, if it is known.
    doppler : float, optional
        In cycles a loop, for an array with `slots`.

    Returns
    -------
    ndarray, 2K×2K
        In degrees squared, with the azimuths first.

    Examples
    --------
    >>> np.sqrt(diagonals(angle_bound(Array.panel(4, 4), [0], [0], [1], 0.1))).round(2).tolist()
    [0.29, 0.29]
    """
    if array.dimensions == 1:
        raise InputError("array", "A line tells one angle only. Use deterministic_bound.")
    azimuths, elevations = (
        np.asarray(x, dtype=float).ravel() for x in (azimuth_deg, elevation_deg)
    )
    if elevations.size not in (1, azimuths.size) or not (np.abs(elevations) <= 90).all():
        raise InputError("elevation_deg", "Give one for each azimuth, from -90 to 90.")
    if azimuths.size == 0 or not np.isfinite(azimuths).all():
        raise InputError("azimuth_deg", "Give at least one source, at a finite azimuth.")
    checked_directions(0, noise_std)
    signals = per_source(amplitudes, "amplitudes", azimuths.size)
    sensitivity = Sensitivity(array, direction(azimuths, elevations))
    bound = information.deterministic(sensitivity.columns(range_m, doppler), signals, noise_std)
    return np.degrees(np.degrees(sensitivity.in_angles(existing(bound, "azimuth_deg"))))


def in_degrees(u: Reals, std_u: Reals) -> Reals:
    """An error in u as an angle."""
    # The slope 1/cos(angle) is infinite at endfire, where an error in u spans a finite angle.
    with np.errstate(divide="ignore"):
        by_slope = std_u / np.sqrt(1 - u**2)
    at_endfire = 2 * np.arcsin(np.sqrt(std_u.clip(max=2) / 2))
    return np.degrees(np.minimum(by_slope, at_endfire))


class Sensitivity:
    """How an array's responses change with its sources' directions.

    The parameters are a direction's parts along a line or within a plane, which stay regular
    where a source grazes the array; and otherwise its turns to the left and upwards.
    """

    def __init__(self, array: Array, directions: Reals, *, elevation_known: bool = False) -> None:
        self._array, self._directions = array, directions
        azimuths, elevations = angles_deg(directions)
        self._turns = np.stack([direction(azimuths + 90), direction(azimuths, elevations + 90)])
        self._level = np.cos(np.radians(elevations)).clip(1e-9)
        self._is_flat = array.dimensions == 1 or (array.dimensions == 2 and not elevation_known)
        self._parameters = 1 if elevation_known else min(array.dimensions, 2)

    def _tangents(self, least_height: ArrayLike) -> Reals:
        """…×P×K×3: how each direction moves with each parameter."""
        if not self._is_flat:
            return self._turns[: self._parameters]
        axes = self._array.axes[: self._parameters]
        parts = axes @ self._directions.T
        unseen = self._directions - parts.T @ axes
        heights = np.linalg.norm(unseen, axis=1, keepdims=True)
        sides = np.where(heights > 1e-9, unseen / heights.clip(1e-9), self._array.axes[len(axes)])
        slopes = parts / np.maximum(heights[:, 0], least_height)[..., np.newaxis, :]
        return axes[:, np.newaxis] - slopes[..., np.newaxis] * sides

    def columns(
        self, range_m: float | None = None, doppler: float | None = None, *, centred: bool = True
    ) -> Complexes:
        """[A D₁ … D_P], whitened. `centred` leaves out the turn that all channels share."""
        array = self._array
        steering = array.responses(self._directions, range_m, doppler)
        step = _STEP / max(array.aperture if centred else np.abs(array.points).max(), 1)

        def moved(shift: Reals) -> Complexes:
            near = array.responses(self._directions + shift, range_m, doppler)
            shared = np.angle((steering.conj() * near).sum(axis=0))
            return near * np.exp(-1j * shared) if centred else near

        gradients = [
            (8 * (moved(shift) - moved(-shift)) - moved(2 * shift) + moved(-2 * shift)) / 12 / step
            for shift in step * np.eye(3)
        ]
        slopes = np.einsum("xmk,pkx->pmk", gradients, self._tangents(_GRAZING))
        columns, noise = np.hstack([steering, *slopes]), noise_shape(array)
        if noise is None:
            return columns
        if noise.ndim == 1:
            return np.asarray(columns / np.sqrt(noise)[:, np.newaxis], dtype=complex)
        return np.asarray(np.linalg.solve(np.linalg.cholesky(noise), columns))

    def variances(self, bounds: Reals) -> tuple[Reals, Reals, Reals, Reals]:
        """…×K, in radians squared: of the whole direction, its y part, azimuth and elevation."""
        finite = np.isfinite(bounds[..., 0, :1])
        own = self._own_blocks(np.where(finite[..., np.newaxis], bounds, 0))
        tangents = self._limited_tangents(own)
        spread = np.einsum("...pkx,...pqk,...qky->...kxy", tangents, own, tangents)
        left, up = (np.einsum("kx,...kxy,ky->...k", turn, spread, turn) for turn in self._turns)
        azimuth = np.minimum(left / self._level**2, _EVEN_ROUND_A_CIRCLE)
        parts = left + up, spread[..., 1, 1], azimuth, up
        whole, u, azimuth, up = (np.where(finite, part.clip(0), np.inf) for part in parts)
        return whole, u, azimuth, up

    def in_angles(self, bound: Reals) -> Reals:
        """One bound on the parameters, as that on the azimuths and then the elevations."""
        count = len(self._directions)
        rates = np.einsum(
            "akx,pkx->akp", self._turns, self._limited_tangents(self._own_blocks(bound))
        )
        rates[0] /= self._level[:, np.newaxis]
        jacobian = np.einsum("akp,kl->akpl", rates, np.eye(count)).reshape(2 * count, -1)
        return jacobian @ bound @ jacobian.T

    def _own_blocks(self, bounds: Reals) -> Reals:
        """…×P×P×K."""
        sides = (self._parameters, len(self._directions)) * 2
        return bounds.reshape(*bounds.shape[:-2], *sides).diagonal(axis1=-3, axis2=-1)

    def _limited_tangents(self, own: Reals) -> Reals:
        """In the array's plane the slope is infinite, but an error e spans only √(2e) there."""
        parts = self._array.axes[: self._parameters] @ self._directions.T
        outward = np.einsum("pk,...pqk,qk->...k", parts, own, parts).clip(1e-200)
        return self._tangents(np.sqrt(np.sqrt(outward) / 2))
