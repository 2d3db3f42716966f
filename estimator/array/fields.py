"""The fields that describe an array, in a request or a file."""

from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from estimator.array.presets import IN_HALF_WAVELENGTHS, PRESETS, preset_name, preset_of
from estimator.array.response_spec import FORMAT, Learnt
from estimator.errors import InputError
from estimator.schema import AnyCase, NotBoolean, StrictModel, UnwrittenIfNone
from estimator.spelling.complex_array import (
    MOST_SENSORS,
    ComplexVector,
    VectorOrMatrix,
)
from estimator.spelling.places import Antennas, Positions

_Positive = Annotated[float, Field(gt=0, lt=1e30), NotBoolean]
_Bias = Annotated[float, Field(ge=-1e6, le=1e6), NotBoolean]
_Count = Annotated[int, Field(ge=1, le=MOST_SENSORS), NotBoolean]
_Slots = Annotated[
    tuple[Annotated[int, Field(ge=0), NotBoolean], ...],
    Field(max_length=MOST_SENSORS, fail_fast=True),
]
_SHAPES = (
    ("positions",),
    ("elements", "spacing"),
    ("elements", "radius"),
    ("rows", "columns", "spacing"),
    ("transmitters", "receivers"),
    ("preset",),
)
_SHAPE_FIELDS = tuple(dict.fromkeys(name for shape in _SHAPES for name in shape))
_CHOICES = (
    "Give positions, or elements and spacing; or elements and radius for a ring; rows, columns "
    "and spacing for a panel; transmitters and receivers; or a preset."
)
_MOST_WHITENED = 1024


def _sign_of(preset: Any) -> int | None:
    board = preset_of(preset) if isinstance(preset, str) else None
    return board.array.get("phase_sign", 1) if board else None


class ArrayFields(StrictModel):
    """An array as JSON describes it. `geometry.array_of` builds the `Array`."""

    positions: Positions | None = None
    """Where each sensor is, in the order of the data's channels: rows of [x, y, z], or plain
    numbers, which are places on y. They may repeat."""

    elements: Annotated[int, Field(ge=2, le=MOST_SENSORS), NotBoolean] | None = None
    """The number of evenly spaced sensors: on y from position 0, or on a ring."""

    spacing: _Positive | None = None
    """The distance between neighbours on a line or a panel."""

    radius: Annotated[_Positive | None, UnwrittenIfNone] = None
    """Of a ring in the x–y plane, with the first sensor on +x and the next towards +y."""

    rows: Annotated[_Count | None, UnwrittenIfNone] = None
    """Of a panel in the y–z plane; channel = row·columns + column, rising in z and in y."""

    columns: Annotated[_Count | None, UnwrittenIfNone] = None

    transmitters: Annotated[Antennas | None, UnwrittenIfNone] = None
    """Of a MIMO radar, as `positions`; channel = transmitter·receivers + receiver."""

    receivers: Annotated[Antennas | None, UnwrittenIfNone] = None

    slots: Annotated[_Slots | None, UnwrittenIfNone] = None
    """For TDM: the slot in which each transmitter fires, from 0; or each switched sensor's."""

    preset: Annotated[Annotated[str, Field(max_length=80), AnyCase] | None, UnwrittenIfNone] = None
    """A known board; GET /v1/arrays/presets lists them. Other fields override its own."""

    unit: Annotated[Literal["wavelength", "m", "mm"], AnyCase] = "wavelength"
    """The unit of every length. Metres and millimetres need `frequency_hz` or `wavelength_m`.
    Left out, wavelengths; beside a carrier it must be given."""

    frequency_hz: _Positive | None = None
    """The radio carrier."""

    wavelength_m: _Positive | None = None
    """The carrier's wavelength; use this for sound."""

    phase_sign: Annotated[Literal[1, -1], NotBoolean] = 1
    """s in exp(s·j·2π·position·direction): 1 for MATLAB and doatools, -1 for OpenRadar, doa_py
    and KrakenSDR's line. The wrong sign mirrors every angle. Left out, the preset's, or else 1."""

    calibration: ComplexVector | None = None
    """One complex gain for each sensor, by which the data are divided."""

    noise_covariance: Annotated[VectorOrMatrix | None, UnwrittenIfNone] = None
    """M×M, or M variances, as the channels deliver them. Only its shape counts."""

    range_bias_m: Annotated[_Bias | None, UnwrittenIfNone] = None
    """How much too far a radar measures. It is subtracted from every range found in a cube."""

    response: Annotated[Learnt | None, UnwrittenIfNone] = None
    """What POST /v1/calibrate learnt. Pass it on as it is, with the rest of its array."""

    id: Annotated[Annotated[str, Field(max_length=80)] | None, UnwrittenIfNone] = None
    """Alone: an array stored by POST /v1/arrays."""

    @model_validator(mode="before")
    @classmethod
    def _take_the_sign_of_a_preset(cls, data: Any) -> Any:
        """Otherwise a copy that is written out and read again would have the default sign."""
        name = data.get("preset") if isinstance(data, dict) else None
        return {"phase_sign": sign, **data} if (sign := _sign_of(name)) else data

    def to_dict(self) -> dict[str, Any]:
        """The fields that were given, in plain JSON types.

        Examples
        --------
        >>> ArraySpec(elements=8, spacing=0.5).to_dict()
        {'elements': 8, 'spacing': 0.5}
        """
        return self.model_dump(mode="json", exclude_unset=True, exclude_none=True)

    @property
    def preset_sign(self) -> int | None:
        """The `phase_sign` of its preset, if it names one."""
        return _sign_of(self.preset)

    def written_out(self) -> Self:
        """The same array with its preset's fields in place of the name.

        Examples
        --------
        >>> len(ArraySpec(preset="awr1843").written_out().transmitters)
        3
        """
        if self.preset is None:
            return self
        if (board_name := preset_name(self.preset)) is None:
            near = get_close_matches(self.preset, PRESETS, n=1, cutoff=0.75)
            hint = f"Did you mean '{near[0]}'? " if near else ""
            raise InputError("array.preset", f"{hint}Give one of {', '.join(PRESETS)}.")
        fields = PRESETS[board_name].array
        is_redrawn = self.transmitters is not None or self.receivers is not None
        is_learnt_so = self.response is not None and self.response.written.format == FORMAT
        if is_learnt_so or (is_redrawn and self.unit == "wavelength"):
            fields = IN_HALF_WAVELENGTHS.get(board_name, fields)
        board = self.model_validate(fields)
        given = {name: getattr(self, name) for name in self.model_fields_set - {"preset", "unit"}}
        given = {name: value for name, value in given.items() if value is not None}
        if "wavelength_m" in given:
            given.setdefault("frequency_hz", None)
        if board.calibration is not None and self.calibration is not None:
            polarity, gains = board.calibration.values, self.calibration.values
            if polarity.size == gains.size:
                given["calibration"] = type(self.calibration)(polarity * gains)
        return board.model_copy(update=given | {"unit": board.unit})

    def geometry(self) -> dict[str, Any]:
        """The fields that place the sensors, once they are known to agree.

        Examples
        --------
        >>> ArraySpec(elements=5, radius=0.4, phase_sign=-1).geometry()
        {'elements': 5, 'radius': 0.4}
        """
        shape = self._shape()
        has_carrier = self.frequency_hz or self.wavelength_m
        if has_carrier and self.preset is None and "unit" not in self.model_fields_set:
            raise InputError(
                "array.unit",
                "A carrier is given but no unit, so the positions could be in either. "
                'Set "unit" to "m" or "wavelength".',
            )
        sizes = [getattr(self, name) for name in shape]
        self._check_channels(shape, sizes)
        return dict(zip(shape, sizes, strict=True))

    def keywords(self) -> dict[str, Any]:
        """The fields beside its `geometry`, as `Array` takes them.

        Examples
        --------
        >>> ArraySpec(elements=5, radius=0.4, phase_sign=-1).keywords()["phase_sign"]
        -1
        """
        gains, noise = self.calibration, self.noise_covariance
        sign = {"phase_sign": self.phase_sign} if "phase_sign" in self.model_fields_set else {}
        return sign | {
            "unit": self.unit,
            "frequency_hz": self.frequency_hz,
            "wavelength_m": self.wavelength_m,
            "calibration": None if gains is None else gains.values,
            "slots": self.slots,
            "noise_covariance": None if noise is None else noise.values,
            "range_bias_m": self.range_bias_m or 0.0,
        }

    def _shape(self) -> tuple[str, ...]:
        given = [name for name in _SHAPE_FIELDS if getattr(self, name) is not None]
        fitting = [shape for shape in _SHAPES if set(shape).issuperset(given)]
        if not given:
            raise InputError("array.positions", _CHOICES)
        if not fitting:
            raise InputError(
                f"array.{given[0]}",
                f"{', '.join(given)} describe two arrays; give one, not both. {_CHOICES}",
            )
        for name in fitting[0]:
            if name not in given:
                example = ", such as 0.5 wavelengths" if name == "spacing" else ""
                field = "positions" if given == ["spacing"] else name
                raise InputError(f"array.{field}", f"Give the {name} too{example}. {_CHOICES}")
        return fitting[0]

    def _check_channels(self, shape: tuple[str, ...], sizes: list[Any]) -> None:
        if shape[0] in ("rows", "transmitters"):
            counts = sizes[:2] if shape[0] == "rows" else map(len, sizes)
            if (channels := int(np.prod([*counts]))) > MOST_SENSORS:
                message = f"That makes {channels:,} channels. Give {MOST_SENSORS:,} at most."
                raise InputError(f"array.{shape[0]}", message)
        noise = self.noise_covariance
        if noise is not None and min(noise.values.shape) > _MOST_WHITENED:
            message = f"Give a matrix for {_MOST_WHITENED} channels at most, or only variances."
            raise InputError("array.noise_covariance", message)
