"""The beat samples of an ideal FMCW radar, from the length of each echo's path."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from estimator.array.axes import direction
from estimator.array.checks import SPEED_OF_LIGHT
from estimator.array.geometry import Array, as_radar
from estimator.radar.chirp import Chirp


@dataclass(frozen=True, slots=True)
class Target:
    range_m: float
    velocity_mps: float = 0.0
    """Positive if it recedes."""
    azimuth_deg: float = 0.0
    elevation_deg: float = 0.0
    amplitude: complex = 1.0
    """In one sample of one channel."""


def simulate_cube(
    array: Array,
    chirp: Chirp,
    targets: Iterable[Target],
    *,
    loops: int,
    samples: int,
    noise_std: float = 1.0,
    seed: int | np.random.Generator | None = None,
) -> np.ndarray:
    """complex64, loops × channels × samples, as the channels deliver them.

    A target's motion turns its phase from chirp to chirp, but does not carry it across range bins.
    """
    array = as_radar(array)
    wavelength = float(array.curvature(1.0))
    # With phase_sign 1, the positions are the mirror image of the antennas' true places.
    antennas = -array.phase_sign * wavelength * array.legs
    delays = np.zeros(array.size) if array.slots is None else array.slots / array.slot_count
    starts = (np.arange(loops)[:, np.newaxis] + delays) * chirp.loop_seconds
    times = (np.arange(samples) - (samples - 1) / 2) / chirp.sample_rate_hz
    cube = np.zeros((loops, array.size, samples), np.complex64)
    for target in targets:
        place = target.range_m * direction(target.azimuth_deg, target.elevation_deg).ravel()
        paths = np.linalg.norm(place - antennas, axis=-1).sum(axis=0)
        phases = np.exp(2j * np.pi * (paths + 2 * target.velocity_mps * starts) / wavelength)
        beat_hz = 2 * chirp.slope_hz_per_s * (target.range_m + array.range_bias_m) / SPEED_OF_LIGHT
        tone = target.amplitude * np.exp(2j * np.pi * beat_hz * times)
        cube += phases.astype(np.complex64)[..., np.newaxis] * tone.astype(np.complex64)
    if array.calibration is not None:
        cube *= array.calibration[:, np.newaxis]
    noise = np.random.default_rng(seed).standard_normal((*cube.shape, 2), np.float32)
    return cube + np.float32(noise_std / np.sqrt(2)) * noise.view(np.complex64)[..., 0]
