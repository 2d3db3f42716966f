"""A recording's array, band and blocks, checked and put in the terms that the stages use."""

import math

import numpy as np
from numpy.typing import ArrayLike

from estimator.array.checks import SPEED_OF_LIGHT
from estimator.array.geometry import Array
from estimator.array.whitening import calibrated_noise
from estimator.errors import InputError
from estimator.numerics.types import Reals
from estimator.recording.samples import Samples
from estimator.recording.sensors import Sensors

LIGHT_MPS, SOUND_MPS = SPEED_OF_LIGHT, 343.0
SHORTEST_BLOCK = 32
_SPEECH_FRAME_S = 0.016
_LARGEST_TRANSFORM = 2048
_LOWEST_APERTURE = 0.02
"""In wavelengths. Below it an array hears all directions alike, and hum and rumble live there."""


def positive(value: float, field: str) -> float:
    if not 1e-30 < value < 1e30:
        raise InputError(field, f"Give a positive, finite number, not {value}.")
    return float(value)


def carrier_of(array: Array, speed_mps: float) -> float | None:
    return array.frequency_hz or (array.wavelength_m and speed_mps / array.wavelength_m)


def sensors_of(array: Array, hz: float | None, speed_mps: float) -> Sensors:
    """At `hz`; or, with none, as the array is given."""
    if array.slot_count > 1:
        raise InputError(
            "array.slots", "A recording's channels are sampled together. Leave it out."
        )
    if hz is not None and array.wavelength_m is None:
        raise InputError(
            "array.unit", "A recording has many wavelengths. Give the positions in m or mm."
        )
    wavelength = speed_mps / hz if hz else None
    scale = array.wavelength_m / wavelength if array.wavelength_m and wavelength else 1.0
    if hz and scale == 1 and array.calibration is None and array.positions.ndim == 2:
        return Sensors(array, hz)
    tuned = Array(
        scale * array.points,
        wavelength_m=wavelength,
        phase_sign=array.phase_sign,
        response=array.response,
        noise_covariance=calibrated_noise(array),
    )
    return Sensors(tuned, hz or 0.0)


def picked(samples: Samples, channels: ArrayLike | None, size: int) -> Samples:
    if channels is not None:
        numbers = np.asarray(channels)
        if (
            numbers.dtype.kind not in "iu"
            or numbers.shape != (size,)
            or len(set(numbers.tolist()) & set(range(samples.channels))) != size
        ):
            message = f"Give {size} different channels, one for each sensor, from 0 to "
            raise InputError("channels", f"{message}{samples.channels - 1}.")
        return samples.picked(numbers.tolist())
    if samples.channels != size:
        cure = "Give channels, which lists those of the array."
        if samples.length == size:
            cure = "The transpose would fit."
        elif samples.channels < size:
            cure = "Give one for each position."
        raise InputError(
            "samples", f"The data have {samples.channels} channels for {size} sensors. {cure}"
        )
    return samples


def block_edges(length: int, rate_hz: float, block_seconds: float | None) -> np.ndarray:
    """What is left over is a block of its own if it is half of one, and else joins the last."""
    each = length if block_seconds is None else positive(block_seconds, "block_seconds") * rate_hz
    each = min(each, length)
    if round(each) < SHORTEST_BLOCK:
        field = "samples" if length < SHORTEST_BLOCK else "block_seconds"
        message = f"A block has {each:.3g} samples, and needs {SHORTEST_BLOCK} or more."
        raise InputError(field, f"{message} For a few snapshots, use an estimate.")
    count = math.floor((length - max(each / 2, SHORTEST_BLOCK)) / each + 1e-9) + 1
    return np.append((each * np.arange(max(count, 1))).round().astype(int), length)


def block_times(edges: np.ndarray, rate_hz: float) -> dict[str, np.ndarray]:
    return {"start_s": edges[:-1] / rate_hz, "stop_s": edges[1:] / rate_hz}


def transform_size(block: int, rate_hz: float, crossing: float, is_real: bool) -> int:
    """`crossing` is the samples that a wave takes to cross the array, which a window must dwarf."""
    if not is_real:
        return max(2 ** math.floor(math.log2(min(_LARGEST_TRANSFORM, block / 24))), 8)
    size = min(max(_SPEECH_FRAME_S * rate_hz, 256, 8 * crossing), block / 4, 8 * _LARGEST_TRANSFORM)
    return max(2 ** math.floor(math.log2(size) + 0.5), 8)


def used_bins(
    hz: Reals,
    band_hz: tuple[float, float] | None,
    centre_hz: float,
    sensors: Sensors,
    is_real: bool,
) -> np.ndarray:
    step = hz[1] - hz[0]
    if band_hz is None:
        lowest = min(_LOWEST_APERTURE / sensors.aperture(1.0), hz[-1] / 16)
        return hz > max(lowest, 1.5 * step) if is_real else np.ones(len(hz), dtype=bool)
    low, high = band_hz
    if not low < high:
        raise InputError("band_hz", "Give the lower frequency first, and a higher one second.")
    if not is_real and high < hz[0]:  # Counted from the centre.
        low, high = low + centre_hz, high + centre_hz
    used = (hz > low - step / 2) & (hz < high + step / 2) & ((hz > 0) | (not is_real))
    if not used.any():
        raise InputError(
            "band_hz", f"Give a band within the recording's, {hz[0]:.9g} to {hz[-1]:.9g} Hz."
        )
    return used
