"""What a calibration learnt, as it travels in a request's `array`.

Its numbers are packed as base64, which no client's JSON library rounds or reshapes.
"""

import base64
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator

from estimator.array.response import Response
from estimator.errors import InputError
from estimator.schema import NotBoolean, StrictModel

FORMAT, ON_MEASURED_LENGTHS = 1, 2
"""The two formats have the same fields, and differ only for an IWR6843's preset. A response of
format 1 was learnt with its antennas half a wavelength apart, and of format 2 with their spacing in
millimetres."""
_TYPES = {
    "gains": "<c16",
    "coupling": "<c16",
    "powers": "u1",
    "pattern": "<c16",
    "directions": "<f8",
}
_MOST_TERMS, _HIGHEST_DEGREE, _MOST_DIRECTIONS = 100, 16, 4000
_LARGEST, _LEAST_GAIN = 1e8, 1e-12
_CURE = "Pass it on as the calibration returned it, or calibrate again."
_Angle = Annotated[float, Field(ge=0, le=360), NotBoolean]


class _Written(StrictModel):
    format: int
    channels: Annotated[int, Field(ge=2), NotBoolean]
    error: Annotated[float, Field(ge=0, lt=1), NotBoolean]
    angle_errors_deg: tuple[_Angle, _Angle]
    reach_deg: _Angle
    gains: str | None = None
    coupling: str | None = None
    powers: str | None = None
    pattern: str | None = None
    directions: str | None = None


@dataclass(frozen=True, slots=True, eq=False)
class ResponseSpec:
    written: _Written
    response: Response

    @classmethod
    def of(cls, response: Response, channels: int, version: int = FORMAT) -> Self:
        packed = {
            name: base64.b64encode(np.asarray(values, dtype=kind).tobytes()).decode()
            for name, kind in _TYPES.items()
            if (values := getattr(response, name)) is not None
        }
        figures = {
            name: getattr(response, name) for name in ("error", "angle_errors_deg", "reach_deg")
        }
        return cls(_Written(format=version, channels=channels, **figures, **packed), response)

    def for_channels(self, channels: int) -> Response:
        if channels != self.written.channels:
            raise InputError(
                "array.response",
                f"It was learnt for {self.written.channels} channels, and this array has "
                f"{channels}. Use the whole array that the calibration returned.",
            )
        return self.response

    def to_dict(self) -> dict[str, Any]:
        return self.written.model_dump(mode="json", exclude_none=True)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ResponseSpec) and self.written == other.written

    def __hash__(self) -> int:
        return hash(self.written)


def _read(value: Any) -> ResponseSpec:
    if isinstance(value, ResponseSpec):
        return value
    if not isinstance(value, dict) or type(value.get("format")) is not int:
        raise ValueError(f"This is not what a calibration learnt. {_CURE}")
    if value["format"] not in (FORMAT, ON_MEASURED_LENGTHS):
        raise ValueError(
            f"It is in format {value['format']}, and this version reads up to format "
            f"{ON_MEASURED_LENGTHS}. Upgrade, or calibrate again"
        )
    written = _Written.model_validate(value)
    try:
        return ResponseSpec(written, _unpacked(written))
    except ValueError:
        raise ValueError(f"Its numbers are cut off, or have been changed. {_CURE}") from None


def _unpacked(written: _Written) -> Response:
    size = written.channels
    gains, coupling = _array(written, "gains", size), _array(written, "coupling", size, size)
    powers, pattern = _array(written, "powers", -1, 3), _array(written, "pattern", -1, size)
    directions = _array(written, "directions", -1, 3)
    terms = [0 if part is None else len(part) for part in (powers, pattern)]
    if (
        terms[0] != terms[1]
        or terms[0] > _MOST_TERMS
        or (powers is not None and powers.sum(axis=1).max() > _HIGHEST_DEGREE)
        or (gains is not None and np.abs(gains).min() < _LEAST_GAIN)
        or (coupling is not None and np.abs(coupling).max(axis=1).min() < _LEAST_GAIN)
        or (directions is not None and len(directions) > _MOST_DIRECTIONS)
        or (directions is not None and not np.allclose(np.linalg.norm(directions, axis=1), 1))
    ):
        raise ValueError
    powers = None if powers is None else powers.astype(np.int64)
    figures = written.error, written.angle_errors_deg
    return Response(gains, coupling, powers, pattern, *figures, directions, written.reach_deg)


def _array(written: _Written, name: str, *shape: int) -> np.ndarray | None:
    if (text := getattr(written, name)) is None:
        return None
    values = np.frombuffer(base64.b64decode(text, validate=True), _TYPES[name]).reshape(shape)
    if not np.abs(values).max() <= _LARGEST:
        raise ValueError
    return values.copy()


Learnt = Annotated[
    ResponseSpec,
    PlainValidator(_read, json_schema_input_type=dict[str, Any]),
    PlainSerializer(ResponseSpec.to_dict),
]
