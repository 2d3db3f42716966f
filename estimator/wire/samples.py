"""Interleaved I and Q samples, under SigMF's datatype names."""

from typing import Literal, get_args

import numpy as np

from estimator.errors import InputError
from estimator.numerics.types import Complexes
from estimator.result import Caveat

Datatype = Literal[
    "cf32_le",
    "cf32_be",
    "cf64_le",
    "cf64_be",
    "ci32_le",
    "ci32_be",
    "ci16_le",
    "ci16_be",
    "ci8",
    "cu32_le",
    "cu32_be",
    "cu16_le",
    "cu16_be",
    "cu8",
]

_CONVERTER_BITS = (8, 12, 14, 16, 32)
# A full-scale tone in true offset binary keeps 0.45 of its energy when misread as signed.
_SIGNED_ENERGY_SHARE = 0.4


def sample_dtype(datatype: str, field: str = "dtype") -> np.dtype:
    """The type of one I or Q value."""
    name = datatype.strip().lower()
    if name not in get_args(Datatype):
        names = ", ".join(get_args(Datatype))
        raise InputError(field, f"Give one of SigMF's complex datatypes: {names}.")
    size, _, order = name[2:].partition("_")
    return np.dtype(f"{'>' if order == 'be' else '<'}{name[1]}{int(size) // 8}")


def decode_samples(raw: bytes, datatype: str, field: str = "dtype") -> Complexes:
    """A flat array in the converter's counts. Unsigned samples have their zero at mid-scale."""
    part = sample_dtype(datatype, field)
    if len(raw) % (2 * part.itemsize):
        raise InputError(
            field,
            f"{len(raw)} bytes are not a whole number of {2 * part.itemsize}-byte {datatype} "
            "samples. Check the datatype, and that the data are not truncated.",
        )
    with np.errstate(invalid="ignore"):  # Widening a signalling NaN raises the flag.
        parts = np.frombuffer(raw, part).astype(float)
    if part.kind == "u":
        parts -= 2.0 ** (8 * part.itemsize - 1)
    return parts.view(complex)


def unsigned_caveats(stored: np.ndarray) -> tuple[Caveat, ...]:
    """A warning if whole numbers crowd both ends of an unsigned range, as signed ones would.

    `stored` holds the values as they were written, real or complex, before any offset is removed.
    """
    # The first value alone clears most data, at a fraction of the cost of looking at all of it.
    if stored.size == 0 or stored.item(0).real % 1 != 0 or not stored.real.min() >= 0:
        return ()
    parts = (
        np.stack([stored.real, stored.imag]).ravel() if stored.dtype.kind == "c" else stored.ravel()
    )
    largest = float(parts.max())
    bits = next((bits for bits in _CONVERTER_BITS if largest < 2**bits), None)
    if bits is None or not _wraps_around(parts.astype(float), 2.0 ** (bits - 1)):
        return ()
    message = (
        f"The samples crowd both ends of the range 0 to {2**bits - 1}, as signed {bits}-bit values "
        "do when stored as unsigned. If they are signed, use a signed datatype, or subtract "
        f"{2**bits} from every value of {2 ** (bits - 1)} or more."
    )
    return (Caveat("unsigned_samples", message),)


def _wraps_around(parts: np.ndarray, middle: float) -> bool:
    high = parts >= middle
    if parts.min() < 0 or not high.any() or not parts[~high].any() or (parts % 1).any():
        return False
    as_signed, as_offset = parts - 2 * middle * high, parts - middle
    return bool(as_signed @ as_signed < _SIGNED_ENERGY_SHARE * (as_offset @ as_offset))
