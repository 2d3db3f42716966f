"""A request's `array`."""

from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field

from estimator.array.geometry import LinearArray
from estimator.errors import InputError
from estimator.schema import AnyCase, NotBoolean, StrictModel
from estimator.wire.complex_array import MOST_SENSORS, ComplexVector
from estimator.wire.nested_lists import unwrap_vector


def _as_list(positions: Any) -> Any:
    flat = unwrap_vector(positions.tolist() if isinstance(positions, np.ndarray) else positions)
    if isinstance(flat, list) and flat and isinstance(flat[0], list):
        raise ValueError("Give one number for each sensor: its position along the line")
    return flat


_Positions = Annotated[
    tuple[Annotated[float, Field(strict=True)], ...],
    Field(max_length=MOST_SENSORS, fail_fast=True),
    BeforeValidator(_as_list),
]
_Positive = Annotated[float, Field(gt=0, lt=1e30), NotBoolean]


class ArraySpec(StrictModel):
    """A linear array: `positions`, or `elements` and `spacing`."""

    positions: _Positions | None = None
    """Where each sensor is, in the order of the data's channels. They may repeat."""

    elements: Annotated[int, Field(ge=2, le=MOST_SENSORS), NotBoolean] | None = None
    """The number of evenly spaced sensors, the first at position 0."""

    spacing: _Positive | None = None
    """The distance between neighbouring `elements`."""

    unit: Annotated[Literal["wavelength", "m"], AnyCase] = "wavelength"
    """The unit of `positions` and `spacing`. Metres need `frequency_hz` or `wavelength_m`."""

    frequency_hz: _Positive | None = None
    """The radio carrier."""

    wavelength_m: _Positive | None = None
    """The carrier's wavelength; use this for sound."""

    phase_sign: Annotated[Literal[1, -1], NotBoolean] = 1
    """s in a(u) = exp(s·j·2π·position·u): 1 for MATLAB and doatools, -1 for OpenRadar, doa_py
    and KrakenSDR. The wrong sign mirrors every angle."""

    calibration: ComplexVector | None = None
    """One complex gain for each sensor, by which the data are divided."""

    def build(self) -> LinearArray:
        """Check that the fields agree, and convert to wavelengths."""
        positions = self._sensor_positions()
        gains = None if self.calibration is None else self.calibration.values
        if self.unit == "m":
            return LinearArray.from_metres(
                positions,
                frequency_hz=self.frequency_hz,
                wavelength_m=self.wavelength_m,
                phase_sign=self.phase_sign,
                calibration=gains,
            )
        if (self.frequency_hz or self.wavelength_m) and "unit" not in self.model_fields_set:
            raise InputError(
                "array.unit",
                "A carrier is given but no unit, so the positions could be in either. "
                'Set "unit" to "m" or "wavelength".',
            )
        return LinearArray(positions, phase_sign=self.phase_sign, calibration=gains)

    def _sensor_positions(self) -> ArrayLike:
        if self.positions is not None:
            if self.elements is not None or self.spacing is not None:
                raise InputError(
                    "array.positions", "Give either positions, or elements and spacing; not both."
                )
            return self.positions
        if self.elements is None:
            raise InputError("array.positions", "Give positions, or elements and spacing.")
        if self.spacing is None:
            raise InputError(
                "array.spacing", "Give the spacing of the elements, such as 0.5 wavelengths."
            )
        return np.arange(self.elements) * self.spacing
