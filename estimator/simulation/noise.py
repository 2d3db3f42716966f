"""Noise of unit power, in the shape that the array and its faults give it."""

import math

import numpy as np
from numpy.random import Generator

from estimator.array.geometry import Array
from estimator.array.whitening import noise_shape
from estimator.numerics.types import Complexes, Reals
from estimator.simulation.impairments import Impairments


def circular(generator: Generator, shape: tuple[int, ...]) -> Complexes:
    """Complex Gaussian values of unit power."""
    return generator.normal(scale=math.sqrt(0.5), size=(*shape, 2)).view(complex)[..., 0]


def draw_noise(
    faults: Impairments | None, arrays: list[Array], noise: Complexes, generator: Generator
) -> Complexes:
    """From white noise, as trials × channels × snapshots."""
    if faults is not None:
        noise = _impaired(faults, arrays, noise, generator)
    shape = noise_shape(arrays[0])
    if shape is None:
        return noise
    return noise * np.sqrt(shape)[:, None] if shape.ndim == 1 else np.linalg.cholesky(shape) @ noise


def _impaired(
    faults: Impairments, arrays: list[Array], noise: Complexes, generator: Generator
) -> Complexes:
    trials, size, length = noise.shape
    if faults.oversampling > 1:
        passed = np.abs(np.fft.fftfreq(length)) <= 0.5 / faults.oversampling
        noise = np.fft.ifft(np.fft.fft(noise) * passed) / math.sqrt(passed.mean())
    if faults.noise_correlation:
        distinct = arrays[:1] if arrays[0] is arrays[-1] else arrays
        noise = np.array([_root(array, faults.noise_correlation) for array in distinct]) @ noise
    levels_db = faults.noise_spread_db * (generator.random((trials, size)) - 0.5)
    levels_db[np.arange(trials), generator.integers(size, size=trials)] += faults.noisy_channel_db
    return noise * 10 ** (levels_db[..., None] / 20)


def _root(array: Array, correlation: float) -> Reals:
    distances = np.sqrt(sum(np.subtract.outer(axis, axis) ** 2 for axis in array.points.T))
    pitch = distances[distances > 1e-9].min()
    return np.linalg.cholesky(correlation ** (distances / pitch) + 1e-9 * np.eye(array.size))
