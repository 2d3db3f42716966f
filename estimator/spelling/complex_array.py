"""Every JSON spelling of a complex array.

The field decides what a list of two numbers means, never the data: in a vector it is an
[re, im] pair, and in a matrix it is a row, whose entries may be pairs in turn.
"""

import binascii
import math
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo

from estimator.caveat import Caveat
from estimator.numerics.types import Complexes, Reals
from estimator.schema import AnyCase, NotBoolean, StrictModel
from estimator.spelling.nested_lists import read_entries, read_numbers, unwrap_vector
from estimator.spelling.samples import Datatype, decode_samples, sample_dtype, unsigned_caveats

MOST_SENSORS = 100_000
_PIECE = 1024**2
_FROM_URL_SAFE = bytes.maketrans(b"-_", b"+/")


class SplitArray(StrictModel):
    """A complex array as its real and imaginary parts, of one shape."""

    re: list[float] | list[list[float]]
    im: list[float] | list[list[float]]


class Base64Array(StrictModel):
    """A complex array as interleaved I and Q values, row after row."""

    base64: str
    dtype: Annotated[Datatype, AnyCase]
    """A SigMF datatype. Unsigned samples have their zero at mid-scale."""
    shape: (
        Annotated[
            list[Annotated[int, Field(ge=1, le=10**9), NotBoolean]],
            Field(min_length=1, max_length=2),
        ]
        | None
    ) = None
    """Counted in complex samples. A vector may leave it out."""


@dataclass(frozen=True, slots=True, eq=False)
class ComplexArray:
    """Decoded values, with any doubts about how they were written.

    Examples
    --------
    >>> DataSpec(snapshot=["1+2j", "3"]).snapshot.values.tolist()
    [(1+2j), (3+0j)]
    """

    values: Complexes
    """A complex vector or matrix."""
    caveats: tuple[Caveat, ...] = ()
    could_be_pairs: bool = False
    """A matrix written as rows of two plain numbers, which its author may have meant as pairs."""

    def to_dict(self) -> dict[str, Any]:
        """Its real and imaginary parts, in plain JSON types.

        Examples
        --------
        >>> ComplexArray(np.array([1 + 2j])).to_dict()
        {'re': [1.0], 'im': [2.0]}
        """
        return {"re": self.values.real.tolist(), "im": self.values.imag.tolist()}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ComplexArray) and np.array_equal(self.values, other.values)

    def __hash__(self) -> int:
        return hash((self.values + 0).tobytes())  # Adding zero turns -0.0 into 0.0.


def _decode(value: Any, info: ValidationInfo, *, rank: int) -> ComplexArray:
    if isinstance(value, dict):
        if "base64" in value or "dtype" in value:
            packed = Base64Array.model_validate(value)
            _check_packed_size(packed, rank, (info.context or {}).get("max_samples", math.inf))
            return _from_base64(packed)
        return _from_parts(value, rank)
    if isinstance(value, list):
        return _from_lists(unwrap_vector(value) if rank == 1 else value, rank)
    if isinstance(value, ComplexArray):
        return value
    if isinstance(value, np.ndarray):
        return ComplexArray(value.astype(complex))
    raise ValueError(
        'Give {"re": […], "im": […]}; a list of [re, im] pairs, numbers or strings like "1+2j"; '
        'or {"base64": …, "dtype": …, "shape": […]}'
    )


def _from_lists(values: list[Any], rank: int) -> ComplexArray:
    numbers = read_numbers(values)
    if numbers is not None and numbers.shape[rank:] == (2,):
        return ComplexArray(numbers.view(complex)[..., 0], unsigned_caveats(numbers))
    if numbers is not None and numbers.ndim == rank:
        could_be_pairs = numbers.shape[1:] == (2,)
        return ComplexArray(numbers.astype(complex), unsigned_caveats(numbers), could_be_pairs)
    entries = read_entries(values, rank)
    return ComplexArray(entries, unsigned_caveats(entries))


def _from_parts(parts: dict[str, Any], rank: int) -> ComplexArray:
    if parts.keys() != {"re", "im"}:
        SplitArray.model_validate(dict.fromkeys(parts, ()))  # Names the missing or unknown key.
    real, imaginary = _part(parts, "re", rank), _part(parts, "im", rank)
    if real.shape != imaginary.shape:
        raise ValueError(
            f"re has shape {real.shape} and im has shape {imaginary.shape}; give both one shape"
        )
    values = real.astype(complex)
    values.imag = imaginary
    return ComplexArray(values, unsigned_caveats(values))


def _part(parts: dict[str, Any], name: str, rank: int) -> Reals:
    values = unwrap_vector(parts[name]) if rank == 1 else parts[name]
    if not isinstance(values, list):
        raise ValueError(f"Give {name} as a list of numbers")
    numbers = read_numbers(values)
    try:
        return read_entries(values, rank, real=True).real if numbers is None else numbers
    except ValueError as error:
        raise ValueError(f"In {name}: {error}") from None


def packed_samples(text: str, datatype: str) -> int:
    """How many samples a base64 text without line breaks holds."""
    return (len(text) - text[-2:].count("=")) * 3 // (8 * sample_dtype(datatype).itemsize)


def _check_packed_size(packed: Base64Array, rank: int, max_samples: float) -> None:
    """Decoding takes up to six times the text's memory, so the limits come first."""
    samples = packed_samples(packed.base64, packed.dtype)
    if rank == 1 and samples > MOST_SENSORS:
        raise ValueError(
            f"{samples:,} samples are more than one for each sensor. Give a matrix as snapshots"
        )
    if samples > max_samples:
        raise ValueError(
            f"{samples:,} complex samples are over the limit of {max_samples:,} "
            "(DOA_MAX_SAMPLES). Use fewer snapshots, or their covariance"
        )


def decode_base64(text: str) -> bytearray:
    """In either alphabet, with any line breaks. Raises ValueError if it is damaged."""
    try:
        return _decode_in_pieces(text)
    except binascii.Error as error:
        raise ValueError(f"base64 does not decode ({error}); check that it is whole") from None


def _decode_in_pieces(text: str) -> bytearray:
    """Since decoding holds the GIL."""
    raw, rest = bytearray(), b""
    for start in range(0, len(text), _PIECE):
        rest += text[start : start + _PIECE].encode().translate(_FROM_URL_SAFE, b" \t\r\n")
        # The last group waits, with any padding, which may stand nowhere but at the end.
        whole = max(len(rest.rstrip(b"=")) - 1, 0) // 4 * 4 if start + _PIECE < len(text) else 0
        if rest[whole - 1 : whole] == b"=":
            raise binascii.Error("Excess data after padding")
        raw += binascii.a2b_base64(rest[:whole], strict_mode=True)
        rest = rest[whole:]
    raw += binascii.a2b_base64(rest + b"=" * (-len(rest) % 4), strict_mode=True)
    return raw


def _from_base64(packed: Base64Array) -> ComplexArray:
    raw = decode_base64(packed.base64)
    part = sample_dtype(packed.dtype)
    shape = packed.shape or [len(raw) // (2 * part.itemsize)]
    needed = math.prod(shape) * 2 * part.itemsize
    if len(raw) != needed:
        raise ValueError(
            f"base64 holds {len(raw)} bytes, but shape {shape} of {packed.dtype} takes {needed}. "
            "Check dtype and shape, which counts complex samples, and that nothing is cut off"
        )
    values = decode_samples(raw, packed.dtype).reshape(shape)
    stored = np.frombuffer(raw, part) if part.kind == "u" else values
    return ComplexArray(values, unsigned_caveats(stored))


_Spellings = SplitArray | Base64Array | list[float | str | list[float | str | list[float]]]
_AS_PARTS = PlainSerializer(ComplexArray.to_dict)

ComplexVector = Annotated[
    ComplexArray,
    PlainValidator(partial(_decode, rank=1), json_schema_input_type=_Spellings),
    _AS_PARTS,
]
"""A field with one value for each sensor, which may come as a MATLAB row or column."""

ComplexMatrix = Annotated[
    ComplexArray,
    PlainValidator(partial(_decode, rank=2), json_schema_input_type=_Spellings),
    _AS_PARTS,
]
"""A field with rows and columns. A `max_samples` in the validation context limits base64."""


def _decode_either(value: Any, info: ValidationInfo) -> ComplexArray:
    is_flat = isinstance(value, list) and not (value and isinstance(value[0], list))
    return _decode(value, info, rank=1 if is_flat else 2)


VectorOrMatrix = Annotated[
    ComplexArray, PlainValidator(_decode_either, json_schema_input_type=_Spellings), _AS_PARTS
]
"""A flat list is a vector, and a nested one a matrix."""
