"""The range and Doppler FFTs, and the map of power summed over the channels."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from estimator.numerics.types import Complexes, Integers
from estimator.radar.axis import Axis, hann_axis

REACH = np.arange(-2, 3)
"""The bins of a patch, from its peak."""
_EVEN_NOISE = 1.5
"""Channels whose noise powers lie within this ratio are not weighted."""
_DEAD = 1e-4
"""A channel whose noise is under this share of the median is left out."""
_FEWEST_CELLS_TO_WEIGH = 512


@dataclass(frozen=True, slots=True)
class RangeDoppler:
    doppler: Axis
    range: Axis
    spectrum: np.ndarray
    """Doppler bins × channels × range bins, in the FFT's order."""
    power: np.ndarray
    """Doppler bins × range bins. Noise alone gives the mean of the channels' noise powers."""
    channels: int
    """How many independent noises that sum holds."""
    removed: np.ndarray | float = 0.0
    """For each range bin, the power of the static echoes that `without_static` took out."""

    def patches(self, rows: Integers, columns: Integers) -> Complexes:
        """For each cell, 5 × 5 × channels about it, with the phases centred."""
        down, across = rows[:, np.newaxis] + REACH, columns[:, np.newaxis] + REACH
        cells = self.spectrum[
            (down % self.doppler.size)[:, :, np.newaxis], :, (across % self.range.size)[:, None]
        ]
        turn = self.doppler.centring(down)[:, :, np.newaxis] * self.range.centring(across)[:, None]
        return cells * turn[..., np.newaxis]


def transform(
    values: np.ndarray, noise_covariance: Complexes | None, in_place: bool
) -> RangeDoppler:
    # A converter's offset is no echo, so each chirp always loses its mean.
    doppler, range_ = hann_axis(len(values), False), hann_axis(values.shape[2], True)
    parts = values.view(np.float32)
    parts = np.multiply(parts, _window(doppler, range_), out=parts if in_place else None)
    windowed = parts.view(np.complex64)
    spectrum = scipy.fft.fftn(windowed, axes=(0, 2), overwrite_x=True)
    _remove_mean(spectrum.T, range_)
    return RangeDoppler(doppler, range_, spectrum, *_summed(spectrum, noise_covariance))


def without_static(map_: RangeDoppler, noise_covariance: Complexes | None) -> RangeDoppler:
    """Subtracts the mean over the loops. It overwrites the spectrum of `map_`."""
    doppler, spectrum = hann_axis(map_.doppler.size, True), map_.spectrum
    _remove_mean(spectrum, doppler)
    power, channels = _summed(spectrum, noise_covariance)
    return RangeDoppler(doppler, map_.range, spectrum, power, channels, map_.power[0])


@lru_cache(maxsize=2)
def _window(doppler: Axis, range_: Axis) -> np.ndarray:
    """For I and Q side by side."""
    return np.outer(doppler.window, range_.window.repeat(2)).astype(np.float32)[:, np.newaxis]


def _remove_mean(spectrum: np.ndarray, axis: Axis) -> None:
    """Along the first axis. Under this window a constant reaches three bins, and no others."""
    beside = np.complex64(0.5 / axis.centring(np.array(1)))
    spectrum[1] -= beside * spectrum[0]
    spectrum[-1] -= beside.conjugate() * spectrum[0]
    spectrum[0] = 0


def _summed(spectrum: np.ndarray, noise_covariance: Complexes | None) -> tuple[np.ndarray, int]:
    """The false-alarm rate holds for channels whose noises are equal and independent."""
    spectrum = _whitened(spectrum, noise_covariance)
    parts = spectrum.view(np.float32)
    squares = np.einsum("lms,lms->ls", parts, parts)
    channels = spectrum.shape[1]
    return (squares[:, ::2] + squares[:, 1::2]) / np.float32(channels), channels


def _whitened(spectrum: np.ndarray, covariance: Complexes | None) -> np.ndarray:
    """Without the dead channels. It is the spectrum itself if the noise is even already."""
    loops, channels, bins = spectrum.shape
    vectors = None
    if covariance is not None and covariance.ndim == 2:
        levels, vectors = np.linalg.eigh(covariance)
    elif covariance is not None:
        levels = covariance.real
    elif loops * bins < _FEWEST_CELLS_TO_WEIGH:
        return spectrum
    else:
        down = -(-loops // 16)
        across = max(1, bins * (loops // down) // _FEWEST_CELLS_TO_WEIGH)
        some = np.abs(spectrum[down // 2 :: down, :, ::across]).transpose(1, 0, 2)
        some = np.sort(some.reshape(channels, -1))
        levels = some[:, some.shape[1] // 2].astype(float) ** 2
    if levels.max() <= _EVEN_NOISE * levels.min():
        return spectrum
    live = np.flatnonzero(levels > _DEAD * np.median(levels))
    gains = np.sqrt(levels.mean() / levels[live])
    if vectors is not None:
        return (vectors[:, live] * gains).conj().T.astype(np.complex64) @ spectrum
    weighted = spectrum.take(live, axis=1)
    weighted *= gains.astype(np.float32)[:, np.newaxis]
    return weighted
