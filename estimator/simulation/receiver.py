"""What faulty channels and converters do to trials × channels × snapshots."""

import math

import numpy as np
from numpy.random import Generator

from estimator.array.geometry import Array
from estimator.numerics.types import Complexes, Integers
from estimator.simulation.impairments import Impairments
from estimator.simulation.noise import circular

_SHIFT_OF_REAL_SAMPLES = 0.125


def before_noise(
    faults: Impairments, array: Array, samples: Complexes, generator: Generator
) -> Complexes:
    trials, size, length = samples.shape
    gains = np.ones((trials, size), dtype=complex)
    for count, gain in ((faults.inverted_channels, -1), (faults.dead_channels, 0)):
        gains[np.arange(trials)[:, None], _chosen(generator, trials, size, count)] *= gain
    if array.transmitters is not None and array.receivers is not None:
        sending = np.ones((trials, len(array.transmitters), 1), dtype=complex)
        sending += faults.transmitter_gain_error * circular(generator, sending.shape)
        turned = generator.integers(sending.shape[1], size=trials)
        sending[np.arange(trials), turned] *= np.exp(1j * np.radians(faults.transmitter_phase_deg))
        hearing = circular(generator, (trials, 1, len(array.receivers)))
        gains *= (sending * (1 + faults.receiver_gain_error * hearing)).reshape(trials, size)
    samples = samples * gains[..., None]
    if faults.channel_delay:
        late = np.arange(trials), generator.integers(size, size=trials)
        ramp = np.exp(-2j * np.pi * faults.channel_delay * np.fft.fftfreq(length))
        samples[late] = np.fft.ifft(np.fft.fft(samples[late]) * ramp)
    if faults.burst_db is not None:
        _add_bursts(10 ** (faults.burst_db / 20), faults.bursts, array, samples, generator)
    return samples


def after_noise(
    faults: Impairments, array: Array, samples: Complexes, generator: Generator
) -> Complexes:
    trials, size, length = samples.shape
    if faults.iq_gain_db or faults.iq_skew_deg:
        skew, gain = math.radians(faults.iq_skew_deg), 10 ** (faults.iq_gain_db / 20)
        skewed = samples.imag * math.cos(skew) + samples.real * math.sin(skew)
        samples = samples.real + 1j * gain * skewed
    if faults.real_samples:
        shift = np.exp(2j * np.pi * _SHIFT_OF_REAL_SAMPLES * np.arange(length))
        samples = (samples * shift).real + 0j
    if faults.dc_offset_db is not None:
        phases = np.exp(2j * np.pi * generator.random((trials, 1, 1)) * (1 - faults.real_samples))
        samples = samples + 10 ** (faults.dc_offset_db / 20) * phases
    if faults.clipping_db is not None:
        power = np.mean(np.abs(samples) ** 2, axis=(1, 2), keepdims=True)
        rail = np.sqrt(power) * 10 ** (-faults.clipping_db / 20)
        samples = samples.real.clip(-rail, rail) + 1j * samples.imag.clip(-rail, rail)
    if faults.taper:
        for places in array.axes[: array.dimensions] @ array.points.T:
            across = (places - places.min()) / np.ptp(places)
            samples = samples * (1 - faults.taper * np.cos(np.pi * across) ** 2)[:, None]
    if faults.swapped_channels:
        rows = np.arange(trials)[:, None]
        pairs = _chosen(generator, trials, size, 2 * faults.swapped_channels)
        samples[rows, pairs] = samples[rows, pairs[:, ::-1]]
    return samples


def _chosen(generator: Generator, trials: int, among: int, count: int) -> Integers:
    return generator.random((trials, among)).argsort()[:, :count]


def _add_bursts(
    size: float, count: int, array: Array, samples: Complexes, generator: Generator
) -> None:
    times = _chosen(generator, len(samples), samples.shape[2], count)
    for trial, struck in zip(samples, times, strict=True):
        towards = generator.standard_normal((count, 3))
        waves = array.responses(towards / np.linalg.norm(towards, axis=1, keepdims=True))
        if array.slots is not None:
            waves = waves * (array.slots[:, None] == generator.choice(array.slots, count))
        trial[:, struck] += size * waves * np.exp(2j * np.pi * generator.random(count))
