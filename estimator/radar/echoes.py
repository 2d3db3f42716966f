"""The strong echoes of a cube, found without a detector: for checking how a capture was read, and
for calibrating on a reflector."""

from dataclasses import dataclass

import numpy as np
import scipy

from estimator.array.geometry import Array
from estimator.numerics.types import Complexes, Integers, Reals
from estimator.radar.axis import hann
from estimator.radar.chirp import Chirp

_STRONG = 10.0
"""Over the lower quartile of the range profile. Noise summed over channels never comes near."""
_MOST_STEPS, _ZOOMS = 64, 9


@dataclass(frozen=True, slots=True)
class Echo:
    range_m: float
    """As measured, with any bias in it."""
    snapshot: Complexes
    """Each channel's amplitude, over all the loops."""
    noise_std: float | None
    """Of those amplitudes, from their scatter between loops. None if there is one loop."""


def as_numbers(cube: np.ndarray) -> np.ndarray:
    """Complex, if I and Q lie along a fourth axis."""
    if cube.ndim < 4:
        return cube
    return np.ascontiguousarray(cube, np.float32).view(np.complex64)[..., 0]


def range_profile(chirps: np.ndarray) -> Reals:
    """The mean power in each range bin, of chirps along the last axis."""
    window = hann(chirps.shape[-1]).astype(np.float32)
    rows = chirps.reshape(-1, len(window))
    spectra = scipy.fft.fft((rows - (rows @ window)[:, np.newaxis]) * window)
    return np.mean(np.abs(spectra).astype(float) ** 2, axis=0)


def strong_bins(profile: Reals) -> Integers:
    """The profile's peaks, strongest first."""
    is_peak = (profile > np.roll(profile, 1)) & (profile >= np.roll(profile, -1))
    floor = max(float(np.quantile(profile, 0.25)), 1e-10 * float(profile.max()))
    bins = np.flatnonzero(is_peak & (profile > _STRONG * floor))
    return bins[np.argsort(-profile[bins], kind="stable")]


def static_echoes(cube: np.ndarray, chirp: Chirp, most: int) -> list[Echo]:
    """Those at zero Doppler, strongest first. `cube` is loops × channels × samples."""
    values = as_numbers(cube)[..., :: 1 if chirp.slope_hz_per_s > 0 else -1]
    loops, _, samples = values.shape
    over_loops, over_samples = hann(loops), hann(samples)
    profile = range_profile(np.tensordot(over_loops, values, 1))
    usable = samples if np.iscomplexobj(values) else samples // 2
    bins = strong_bins(profile)
    echoes = []
    for peak in bins[(bins > 1) & (bins < usable - 1)][:most]:
        below, at, above = np.sqrt(profile[peak - 1 : peak + 2])
        place = peak + 2 * (above - below) / (below + 2 * at + above)
        times = (np.arange(samples) - (samples - 1) / 2) / samples
        tone = over_samples * np.exp(-2j * np.pi * place * times)
        each_loop = values @ (tone - tone.sum() * over_samples)
        scatter = each_loop.var(axis=0, ddof=1).mean() if loops > 1 else 0.0
        noise_std = float(np.sqrt(scatter * (over_loops @ over_loops))) or None
        range_m = float(place * chirp.farthest_m / samples)
        echoes.append(Echo(range_m, over_loops @ each_loop, noise_std))
    return echoes


def point_misfit(array: Array, snapshot: Complexes, range_m: float | None = None) -> float:
    """The share of a snapshot's energy that the best single source ahead leaves unexplained."""
    values = snapshot if array.calibration is None else snapshot / array.calibration
    signed_range = None if range_m is None else -array.phase_sign * range_m
    steps = min(int(4 * array.aperture) + 4, _MOST_STEPS)
    centre, reach = np.zeros(2), 1.0
    for _ in range(_ZOOMS):
        offsets = np.linspace(-reach, reach, 2 * steps + 1)
        sines = centre + np.stack(np.meshgrid(offsets, offsets), axis=-1).reshape(-1, 2)
        sines /= np.maximum(np.hypot(*sines.T), 1)[:, np.newaxis]
        ahead = np.sqrt((1 - (sines**2).sum(axis=1)).clip(0))
        responses = array.responses(np.column_stack([ahead, sines]), signed_range)
        caught = np.abs(values.conj() @ responses) ** 2 / (np.abs(responses) ** 2).sum(axis=0)
        centre, reach, steps = sines[caught.argmax()], 1.5 * reach / steps, 5
    return max(1 - float(caught.max() / np.vdot(values, values).real), 1e-12)
