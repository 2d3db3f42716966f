"""Simulated arrays with errors, written without the response model that is to learn them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimator import Array, Reference, direction


def gaussian(generator: np.random.Generator, *shape: int) -> np.ndarray:
    """Complex, of unit power."""
    return generator.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


@dataclass
class Flawed:
    nominal: Array
    answer: Callable[[np.ndarray], np.ndarray]
    """The true M×K responses to rows of unit vectors."""
    generator: np.random.Generator

    def record(self, azimuths, snr_db, snapshots=1, below_db=0.0, elevations=0.0) -> np.ndarray:
        """M×T, of any phase. The noise is `snr_db` below a source at 0 dB."""
        responses = self.answer(direction(np.atleast_1d(azimuths), elevations))
        phases = np.exp(2j * np.pi * self.generator.random((responses.shape[1], snapshots)))
        signals = responses * 10 ** (-np.asarray(below_db) / 20) @ phases
        return signals + 10 ** (-snr_db / 20) * gaussian(self.generator, *signals.shape)

    def references(self, angles, snr_db, snapshots=1) -> list[Reference]:
        return [Reference(self.record(angle, snr_db, snapshots), angle) for angle in angles]


def plane_waves(places: np.ndarray, towards: np.ndarray) -> np.ndarray:
    return np.exp(2j * np.pi * places @ towards.T)


def flawed(
    array: Array, seed: int, gain_error: float = 0, coupling: float = 0, misplaced: float = 0
) -> Flawed:
    """RMS errors of the gains and, in wavelengths, of the places. `coupling` is between
    neighbours half a wavelength apart, and falls with the distance."""
    generator = np.random.default_rng(seed)
    gains = 1 + gain_error * gaussian(generator, array.size)
    spanned = array.axes[: array.dimensions]
    places = array.points + misplaced * generator.normal(size=(array.size, len(spanned))) @ spanned
    apart = 2 * np.linalg.norm(array.points[:, np.newaxis] - array.points, axis=-1)
    leaks = coupling * np.exp(2j * np.pi * generator.random(apart.shape)) / apart.clip(1)
    mixing = gains[:, np.newaxis] * np.where(apart > 0, leaks, np.eye(array.size))
    return Flawed(array, lambda towards: mixing @ plane_waves(places, towards), generator)


def uneven_radar(seed: int, variation: float = 0.1) -> Flawed:
    """Two transmitters and four receivers. Each antenna's gain is off by 25% and 0.5 rad RMS, and
    changes by a further `variation` RMS across ±60°."""
    generator = np.random.default_rng(seed)
    array = Array.mimo([0, 2], [0, 0.5, 1, 1.5])
    fixed = generator.normal(size=(6, 2)) @ [0.25, 0.5j]
    waves, turns = gaussian(generator, 6, 2), generator.uniform(0, 2 * np.pi, (6, 2, 1))

    def answer(towards: np.ndarray) -> np.ndarray:
        ripples = np.cos(np.array([[1.5], [3.0]]) * towards[:, 1] + turns)
        antennas = np.exp(
            fixed[:, np.newaxis] + variation * np.einsum("aw,awk->ak", waves, ripples)
        )
        channels = (antennas[:2, np.newaxis] * antennas[2:]).reshape(8, -1)
        return channels * plane_waves(array.points, towards)

    return Flawed(array, answer, generator)
