"""Every spelling of a cube: loops × channels × samples, complex or real."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator

from estimator.result import Caveat
from estimator.schema import AnyCase, NotBoolean, StrictModel
from estimator.spelling.complex_array import decode_base64
from estimator.spelling.nested_lists import read_entries, read_numbers
from estimator.spelling.samples import Datatype, part_dtype, unsigned_caveats

RealDatatype = Literal[
    "rf32_le", "rf32_be", "rf64_le", "rf64_be", "ri32_le", "ri32_be", "ri16_le", "ri16_be", "ri8",
    "ru32_le", "ru32_be", "ru16_le", "ru16_be", "ru8",
]  # fmt: skip
_Size = Annotated[int, Field(ge=1, le=10**9), NotBoolean]


@dataclass(frozen=True, slots=True, eq=False)
class CubeArray:
    values: np.ndarray
    """Complex, real, or with I and Q along a fourth axis."""
    caveats: tuple[Caveat, ...] = ()


class Packing(StrictModel):
    """How bytes hold a cube: sample after sample, channel after channel, loop after loop."""

    dtype: Annotated[Literal[Datatype, RealDatatype], AnyCase]
    """A SigMF datatype: complex, with I before Q, or real."""

    shape: tuple[_Size, _Size, _Size]
    """Loops, channels and samples."""

    def unpack(self, raw: bytes | bytearray | memoryview) -> CubeArray:
        part = part_dtype(self.dtype)
        shape = (*self.shape, 2) if self.dtype[0] == "c" else self.shape
        if len(raw) != (needed := math.prod(shape) * part.itemsize):
            raise ValueError(
                f"There are {len(raw):,} bytes, but shape {list(self.shape)} of {self.dtype} takes "
                f"{needed:,}. Check dtype and shape, and that nothing is cut off"
            )
        values = np.frombuffer(raw, part).reshape(shape)
        return CubeArray(values, unsigned_caveats(values[0]))


class Base64Cube(Packing):
    base64: str


class SplitCube(StrictModel):
    """A complex cube as its real and imaginary parts, of one shape."""

    re: list[list[list[float]]]
    im: list[list[list[float]]]


def _decode(value: Any) -> CubeArray:
    if isinstance(value, dict) and ("base64" in value or "dtype" in value):
        packed = Base64Cube.model_validate(value)
        return packed.unpack(decode_base64(packed.base64))
    if isinstance(value, dict):
        if value.keys() != {"re", "im"}:
            SplitCube.model_validate(dict.fromkeys(value, ()))  # Names the missing or unknown key.
        real, imaginary = _from_lists(value["re"]), _from_lists(value["im"])
        if real.shape != imaginary.shape or real.ndim != 3:
            raise ValueError(
                f"re has shape {real.shape} and im has shape {imaginary.shape}; give both as "
                "loops × channels × samples"
            )
        values = real.astype(complex)
        values.imag = imaginary.real
    else:
        values = value if isinstance(value, np.ndarray) else _from_lists(value)
    return CubeArray(values, unsigned_caveats(values[:1]))


def _from_lists(loops: Any) -> np.ndarray:
    if not (isinstance(loops, list) and loops and all(isinstance(one, list) for one in loops)):
        raise ValueError(
            'Give loops × channels × samples: as {"re": […], "im": […]}; as nested lists of '
            'numbers, [re, im] pairs or strings like "1+2j"; or as {"base64": …, "dtype": …, '
            '"shape": […]}'
        )
    read: list[np.ndarray] = []
    for index, loop in enumerate(loops):
        values: np.ndarray | None = read_numbers(loop)
        try:
            values = read_entries(loop, 2) if values is None else values
        except ValueError as error:
            raise ValueError(f"In loop {index}: {error}") from None
        if read and values.shape != read[0].shape:
            raise ValueError(
                f"Loop {index} has shape {values.shape} and loop 0 has {read[0].shape}; "
                "give every loop the same channels and samples"
            )
        read.append(values)
    return np.array(read)


_Spellings = SplitCube | Base64Cube | list[list[list[float | str | list[float]]]]
Cube = Annotated[CubeArray, PlainValidator(_decode, json_schema_input_type=_Spellings)]
