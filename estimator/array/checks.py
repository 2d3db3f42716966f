"""Refusals of a geometry that cannot work, each with its cure."""

import math

import numpy as np
from numpy.typing import ArrayLike

from estimator.errors import InputError
from estimator.numerics.types import Complexes, Integers, Reals

SPEED_OF_LIGHT = 299_792_458.0
_FARTHEST_POSITION = 1e9
_GAIN_RANGE = 1e30
_MOST_SLOTS = 64
_ROUNDING = 2e-4
_WIDEST_NOISE_RATIO = 1e10


def as_vector(values: np.ndarray, field: str) -> np.ndarray:
    """Flatten a row or a column, as MATLAB stores vectors; refuse a true matrix."""
    if values.ndim != 1 and sum(length != 1 for length in values.shape) > 1:
        raise InputError(field, f"Give one value for each sensor, not shape {values.shape}.")
    return values.ravel()


def checked_places(places: ArrayLike, field: str, *, may_be_one: bool = False) -> Reals:
    """Plain numbers, or rows of [x, y, z]. One row of three is one place only if that may be."""
    values = _numbers(places, float, field, "Give real numbers, or rows of [x, y, z].")
    in_space = values.ndim == 2 and values.shape[1] == 3 and (len(values) > 1 or may_be_one)
    if not in_space:
        if values.ndim == 2 and min(values.shape) > 1:
            cure = "Transpose it." if len(values) == 3 else "x is ahead, y left and z up."
            message = f"Give a number or a row of [x, y, z] for each, not shape {values.shape}."
            raise InputError(field, f"{message} {cure}")
        values = as_vector(values, field)
    if len(values) < 2 - may_be_one:
        cure = "Give at least one." if may_be_one else "Give at least two sensors."
        raise InputError(field, f"The array has no aperture. {cure}")
    if not np.abs(values).max() <= _FARTHEST_POSITION:
        sensor = int(np.argwhere(~(np.abs(values) <= _FARTHEST_POSITION))[0, 0])
        raise InputError(
            field,
            f"Position {sensor} is {values[sensor]}. Give finite positions within "
            f"{_FARTHEST_POSITION:g} wavelengths of the origin, and check their unit.",
        )
    values.flags.writeable = False
    return values


def checked_gains(calibration: ArrayLike, sensors: int) -> Complexes:
    field, cure = "array.calibration", "Give a list of complex gains, one for each sensor."
    gains = as_vector(_numbers(calibration, complex, field, cure), field)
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


def checked_slots(slots: ArrayLike, count: int, owner: str) -> Integers:
    field, cure = "array.slots", f"Give each {owner}'s slot, from 0 to {_MOST_SLOTS - 1}."
    numbers = _numbers(slots, float, field, cure).ravel()
    if numbers.size != count:
        raise InputError(field, f"There are {numbers.size} slots for {count} {owner}s. {cure}")
    if not np.isin(numbers, np.arange(_MOST_SLOTS)).all():
        raise InputError(field, cure)
    return numbers.astype(np.int64)


def checked_noise(covariance: ArrayLike, sensors: int) -> Complexes:
    """M variances or an M×M matrix, scaled to a mean variance of 1."""
    field = "array.noise_covariance"
    cure = f"Give {sensors} variances, or the {sensors}×{sensors} covariance of noise alone."
    values = _numbers(covariance, complex, field, cure)
    if values.size == sensors:
        values = values.ravel()
    elif values.shape != (sensors, sensors):
        raise InputError(field, f"Its shape is {values.shape}. {cure}")
    peak = np.abs(values).max()
    if not 1e-300 < peak < math.inf:
        raise InputError(field, f"It is zero, or not finite. {cure}")
    values = values / peak
    if np.abs(values - values.conj().T).max() > _ROUNDING:
        raise InputError(field, "It is not Hermitian. Compute it as N·Nᴴ/T; variances are real.")
    values = (values + values.conj().T) / 2
    levels = values.real if values.ndim == 1 else np.linalg.eigvalsh(values)
    if not levels.min() * _WIDEST_NOISE_RATIO > levels.max():
        raise InputError(
            field,
            "It is not positive definite, so the data cannot be whitened. Estimate it from many "
            "more snapshots than channels, and leave dead channels out of the array.",
        )
    return values / levels.mean()


def carrier_wavelength(frequency_hz: float | None, wavelength_m: float | None) -> float | None:
    if frequency_hz is None and wavelength_m is None:
        return None
    for name, value in (("frequency_hz", frequency_hz), ("wavelength_m", wavelength_m)):
        if value is not None and not 1e-30 < value < 1e30:
            raise InputError(f"array.{name}", f"Give a positive, finite number, not {value}.")
    if frequency_hz is None:
        return wavelength_m
    from_frequency = SPEED_OF_LIGHT / frequency_hz
    if wavelength_m is not None and not math.isclose(wavelength_m, from_frequency, rel_tol=2e-3):
        raise InputError(
            "array.wavelength_m",
            f"frequency_hz means a wavelength of {from_frequency:.6g} m, not {wavelength_m:.6g} m. "
            "Give only one of them.",
        )
    return wavelength_m or from_frequency


def _numbers(values: ArrayLike, kind: type, field: str, cure: str) -> np.ndarray:
    try:
        return np.array(values, dtype=kind)
    except (TypeError, ValueError, OverflowError):
        raise InputError(field, cure) from None
