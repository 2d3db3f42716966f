"""Interleaved I and Q samples, under SigMF's datatype names."""

import math
from typing import Literal, get_args

import numpy as np

from estimator.caveat import Caveat
from estimator.errors import InputError
from estimator.numerics.types import Complexes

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
_CROWDED_BY_CHANCE = 1e-6
# An RTL-SDR's converter has no code for zero, which lies between 127 and 128.
_CU8_ZERO = 127.5


def sample_dtype(datatype: str, field: str = "dtype") -> np.dtype:
    """The NumPy type of one I or Q value.

    Parameters
    ----------
    datatype : str
        A SigMF name, such as `ci16_le`.
    field : str
        What a refusal names.

    Examples
    --------
    >>> sample_dtype("ci16_be").str
    '>i2'
    """
    name = datatype.strip().lower()
    if name not in get_args(Datatype):
        names = ", ".join(get_args(Datatype))
        raise InputError(field, f"Give one of SigMF's complex datatypes: {names}.")
    size, _, order = name[2:].partition("_")
    return np.dtype(f"{'>' if order == 'be' else '<'}{name[1]}{int(size) // 8}")


def part_dtype(datatype: str, field: str = "dtype") -> np.dtype:
    """As `sample_dtype`, for SigMF's real datatypes too."""
    name = datatype.strip().lower()
    is_real = name.startswith("r") and f"c{name[1:]}" in get_args(Datatype)
    return sample_dtype(f"c{name[1:]}" if is_real else name, field)


def centred_parts(stored: np.ndarray) -> np.ndarray:
    """As floats that are just wide enough, with the zero of unsigned ones at mid-scale."""
    parts = stored.astype(np.result_type(stored.dtype.newbyteorder("="), np.float32))
    if stored.dtype.kind == "u":
        parts -= _mid_scale(stored.dtype)
    return parts


def _mid_scale(unsigned: np.dtype) -> float:
    return _CU8_ZERO if unsigned.itemsize == 1 else 2.0 ** (8 * unsigned.itemsize - 1)


def decode_samples(raw: bytes | bytearray, datatype: str, field: str = "dtype") -> Complexes:
    """Raw IQ as complex numbers, in the converter's counts.

    Parameters
    ----------
    raw : bytes
        I before Q. Unsigned samples have their zero at mid-scale.
    datatype : str
        A SigMF name, such as `ci16_le` or `cf32_le`.
    field : str
        What a refusal names.

    Returns
    -------
    ndarray
        Flat.

    Examples
    --------
    >>> decode_samples(bytes([1, 2, 3, 255]), "ci8").tolist()
    [(1+2j), (3-1j)]
    """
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
        parts -= _mid_scale(part)
    return parts.view(complex)


def unsigned_caveats(stored: np.ndarray) -> tuple[Caveat, ...]:
    """A warning if counts crowd both ends of a converter's range.

    They do so when signed samples are read as offset binary, or the other way round.

    Parameters
    ----------
    stored : ndarray
        Real or complex counts, with or without the mid-scale value taken off.

    Examples
    --------
    >>> small = np.random.default_rng(0).integers(-9, 9, 100).astype(np.int8)
    >>> unsigned_caveats(small), unsigned_caveats(small.view(np.uint8))[0].code
    ((), 'unsigned_samples')
    """
    # The first value alone clears most data, at a fraction of the cost of looking at all of it.
    if stored.size == 0 or stored.item(0).real % 0.5 != 0:
        return ()
    is_complex = stored.dtype.kind == "c"
    parts = np.stack([stored.real, stored.imag]).ravel() if is_complex else stored.ravel()
    lowest, highest = float(parts.min()), float(parts.max())
    span = highest if lowest >= 0 else max(2 * highest, -2 * lowest - 1)
    bits = next((bits for bits in _CONVERTER_BITS if span <= 2**bits - 1), None)
    if bits is None:
        return ()
    half = 2 ** (bits - 1)
    if lowest >= 0 and _wraps_around(parts.astype(float), half):
        message = (
            f"The samples crowd both ends of the range 0 to {2 * half - 1}, as signed {bits}-bit "
            "values do when stored as unsigned. If they are signed, use a signed datatype, or "
            f"subtract {2 * half} from every value of {half} or more."
        )
    elif lowest < -half / 2 and highest > half / 2 and _crowds_the_ends(parts.astype(float), half):
        message = (
            f"The samples crowd both ends of the range ±{half}, as {bits}-bit values do when "
            "signed ones are read as offset binary, or the other way round. Use the other "
            f"datatype, or add {half} to every negative value and subtract it from the rest."
        )
    else:
        return ()
    return (Caveat("unsigned_samples", message),)


def _wraps_around(parts: np.ndarray, middle: float) -> bool:
    high = parts >= middle
    if parts.min() < 0 or not high.any() or not parts[~high].any() or (parts % 1).any():
        return False
    as_signed, as_offset = parts - 2 * middle * high, parts - middle
    return bool(as_signed @ as_signed < _SIGNED_ENERGY_SHARE * (as_offset @ as_offset))


def _crowds_the_ends(parts: np.ndarray, half: float) -> bool:
    """Whether centred counts lie nearer the ends than a loud or a clipped signal would."""
    inside = np.abs(parts[(parts > 0.5 - half) & (parts < half - 1)]) / half
    count, distance = inside.size, float((1 - inside) @ (1 - inside))
    if not count or distance >= _SIGNED_ENERGY_SHARE * (inside @ inside):
        return False
    # Values spread evenly over the range come this near with at most the volume of a ball's
    # orthant for their chance, which keeps one short snapshot from raising the warning.
    log_chance = count / 2 * math.log(math.pi * distance / 4) - math.lgamma(count / 2 + 1)
    is_beyond_a_tone = inside @ inside > 0.5 * count
    is_counts = not ((parts - parts[0]) % 1).any()
    return bool(log_chance < math.log(_CROWDED_BY_CHANCE) and is_beyond_a_tone and is_counts)
