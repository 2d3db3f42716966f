"""A linear array: where its sensors are, and how their signals are to be read."""

import math
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from estimator.array.steering import steering_matrix
from estimator.errors import InputError
from estimator.numerics.types import Complexes, Reals

SPEED_OF_LIGHT = 299_792_458.0
_SMALLEST_APERTURE = 1e-6
_FARTHEST_POSITION = 1e9
_GAIN_RANGE = 1e30


class LinearArray:
    """Sensors on a line, in any order, at positions in wavelengths that may repeat.

    A source at u = sin(angle from broadside) reaches position q as exp(phase_sign·j·2π·q·u).
    The data are divided by `calibration`, one complex gain for each sensor.
    """

    def __init__(
        self, positions: ArrayLike, *, phase_sign: int = 1, calibration: ArrayLike | None = None
    ) -> None:
        if phase_sign not in (1, -1):
            raise InputError("array.phase_sign", f"Give 1 or -1, not {phase_sign!r}.")
        self.positions: Reals = _checked_positions(positions)
        self.size: int = self.positions.size
        self.aperture: float = float(self.positions.max() - self.positions.min())
        if self.aperture < _SMALLEST_APERTURE:
            raise InputError(
                "array.positions",
                "The array has no aperture, so it cannot tell directions apart. "
                "Give at least two different positions.",
            )
        self.phase_sign = phase_sign
        self.calibration: Complexes | None = (
            None if calibration is None else _checked_gains(calibration, self.size)
        )
        self.phase_rates: Reals = (2 * math.pi * phase_sign) * self.positions
        """Each sensor's phase for a unit of u."""
        self.given_in_metres = False

    @classmethod
    def uniform(
        cls,
        elements: int,
        spacing: float = 0.5,
        *,
        phase_sign: int = 1,
        calibration: ArrayLike | None = None,
    ) -> Self:
        """Evenly spaced sensors from position 0, `spacing` wavelengths apart."""
        return cls(np.arange(elements) * spacing, phase_sign=phase_sign, calibration=calibration)

    @classmethod
    def from_metres(
        cls,
        positions: ArrayLike,
        *,
        frequency_hz: float | None = None,
        wavelength_m: float | None = None,
        phase_sign: int = 1,
        calibration: ArrayLike | None = None,
    ) -> Self:
        """Positions in metres, with the carrier as a radio frequency or as a wavelength."""
        wavelength = _carrier_wavelength(frequency_hz, wavelength_m)
        with np.errstate(over="ignore"):
            scaled = _checked_positions(positions) / wavelength
        array = cls(scaled, phase_sign=phase_sign, calibration=calibration)
        array.given_in_metres = True
        return array

    @property
    def beamwidth(self) -> float:
        """1/aperture, in u."""
        return 1 / self.aperture

    def steering(self, u: ArrayLike) -> Complexes:
        """The M×K responses of the calibrated array to sources at `u`."""
        return steering_matrix(self.phase_rates, np.asarray(u, dtype=float).ravel())

    def __repr__(self) -> str:
        return f"LinearArray({self.positions.tolist()}, phase_sign={self.phase_sign})"


def as_vector(values: np.ndarray, field: str) -> np.ndarray:
    """Flatten a row or a column, as MATLAB stores vectors; refuse a true matrix."""
    if values.ndim != 1 and sum(length != 1 for length in values.shape) > 1:
        raise InputError(field, f"Give one value for each sensor, not shape {values.shape}.")
    return values.ravel()


def _checked_positions(positions: ArrayLike) -> Reals:
    field = "array.positions"
    try:
        values = np.array(positions, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(field, "Give a list of real numbers, one for each sensor.") from None
    values = as_vector(values, field)
    if values.size < 2:
        raise InputError(field, "The array has no aperture. Give at least two sensors.")
    if not np.abs(values).max() <= _FARTHEST_POSITION:
        sensor = int(np.argmin(np.abs(values) <= _FARTHEST_POSITION))
        raise InputError(
            field,
            f"Position {sensor} is {values[sensor]}. Give finite positions within "
            f"{_FARTHEST_POSITION:g} wavelengths of the origin, and check their unit.",
        )
    values.flags.writeable = False
    return values


def _checked_gains(calibration: ArrayLike, sensors: int) -> Complexes:
    field = "array.calibration"
    try:
        gains = np.array(calibration, dtype=complex)
    except (TypeError, ValueError, OverflowError):
        raise InputError(field, "Give a list of complex gains, one for each sensor.") from None
    gains = as_vector(gains, field)
    if gains.size != sensors:
        raise InputError(
            field, f"There are {gains.size} gains for {sensors} sensors; give one each."
        )
    usable = (np.abs(gains) > 1 / _GAIN_RANGE) & (np.abs(gains) < _GAIN_RANGE)
    if not usable.all():
        channel = int(np.argmin(usable))
        raise InputError(
            field,
            f"The gain of channel {channel} is {gains[channel]}, and the data are divided by it. "
            "Give a finite gain that is not zero, or leave that sensor out.",
        )
    return gains


def _carrier_wavelength(frequency_hz: float | None, wavelength_m: float | None) -> float:
    for name, value in (("frequency_hz", frequency_hz), ("wavelength_m", wavelength_m)):
        if value is not None and not 1e-30 < value < 1e30:
            raise InputError(f"array.{name}", f"Give a positive, finite number, not {value}.")
    if frequency_hz is None:
        if wavelength_m is None:
            raise InputError(
                "array.frequency_hz",
                "Positions in metres need the carrier: give frequency_hz or wavelength_m.",
            )
        return wavelength_m
    from_frequency = SPEED_OF_LIGHT / frequency_hz
    if wavelength_m is not None and not math.isclose(wavelength_m, from_frequency, rel_tol=2e-3):
        raise InputError(
            "array.wavelength_m",
            f"frequency_hz means a wavelength of {from_frequency:.6g} m, not {wavelength_m:.6g} m. "
            "Give only one of them.",
        )
    return wavelength_m or from_frequency
