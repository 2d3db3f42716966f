"""From the sources' signals to the channels."""

import math
from statistics import NormalDist

import numpy as np
from numpy.random import Generator

from estimator.array.geometry import Array
from estimator.numerics.types import Complexes, Reals
from estimator.simulation.impairments import RAYS, Impairments
from estimator.simulation.noise import circular
from estimator.simulation.scenario import Scenario

_QUANTILES = np.array([NormalDist().inv_cdf((ray + 0.5) / RAYS) for ray in range(RAYS)])


def is_plain_line(scenario: Scenario, array: Array) -> bool:
    """Whether far sources reach a line as their u alone says, in white noise."""
    extras = array.response, array.noise_covariance, array.slots, scenario.range_m
    return array.dimensions == 1 and all(extra is None for extra in extras)


def received(
    scenario: Scenario, arrays: list[Array], signals: Complexes, generator: Generator
) -> Complexes:
    """Trials × channels × snapshots, before noise and before `calibration`."""
    faults = scenario.impairments or Impairments()
    directions = scenario.true_directions
    if faults.passes > 1 or faults.range_wavelengths or faults.crossed_paths_db is not None:
        paths = (_Paths(scenario, faults, array) for array in arrays)
        trials = zip(paths, signals, strict=True)
        return np.array([path.carry(directions, waves, generator) for path, waves in trials])
    if is_plain_line(scenario, arrays[0]):
        rates = np.array([array.phase_rates for array in arrays])
        return np.exp(1j * np.multiply.outer(rates, scenario.true_u)) @ signals
    return arrays[0].responses(directions, scenario.range_m, scenario.doppler) @ signals


class _Paths:
    """The ways in which a source can be other than one plane wave."""

    def __init__(self, scenario: Scenario, faults: Impairments, array: Array) -> None:
        self._scenario, self._faults, self._array = scenario, faults, array

    def carry(self, directions: Reals, signals: Complexes, generator: Generator) -> Complexes:
        faults = self._faults
        samples = np.zeros((self._array.size, signals.shape[1]), dtype=complex)
        turns = faults.spread_deg * _QUANTILES / _QUANTILES.std()
        for towards, signal in zip(directions, signals, strict=True):
            if not faults.spread_deg:
                samples += self._ray(towards, signal)
                continue
            for ray in self._turned(towards, turns):
                samples += self._ray(ray, signal * circular(generator, signal.shape) / RAYS**0.5)
        if faults.crossed_paths_db is not None:
            size = 10 ** (faults.crossed_paths_db / 20) * np.exp(2j * np.pi * generator.random())
            samples += np.outer(self._crossed(directions[:2]), size * signals[0])
        return samples

    def _ray(self, towards: Reals, signal: Complexes) -> Complexes:
        faults, array, length = self._faults, self._array, len(signal)
        if faults.bandwidth:
            early = array.phase_sign * (array.points - array.points.mean(axis=0)) @ towards
            ramps = np.exp(2j * np.pi * faults.bandwidth * np.outer(early, np.fft.fftfreq(length)))
            signal = np.fft.ifft(ramps * np.fft.fft(signal))
        if faults.motion_deg:
            towards = self._turned(towards, faults.motion_deg * np.linspace(-0.5, 0.5, length))
        return self._responses(towards.reshape(-1, 3)) * signal

    def _turned(self, towards: Reals, turns_deg: Reals) -> Reals:
        """In azimuth, or on a line in the angle from its broadside."""
        array = self._array
        ahead, left = array.axes[1::-1] if array.dimensions == 1 else np.eye(3)[:2]
        x, y, turns = towards @ ahead, towards @ left, np.radians(turns_deg)[:, None]
        within, square = x * ahead + y * left, x * left - y * ahead
        return towards + (np.cos(turns) - 1) * within + np.sin(turns) * square

    def _responses(self, directions: Reals) -> Complexes:
        array, distance = self._array, self._faults.range_wavelengths
        responses = array.responses(directions, self._scenario.range_m, self._scenario.doppler)
        if distance is None:
            return responses
        legs = array.legs
        legs = legs - (legs.max(axis=1, keepdims=True) + legs.min(axis=1, keepdims=True)) / 2
        along = legs @ directions.T
        across = ((legs**2).sum(axis=-1, keepdims=True) - along**2).clip(0)
        # The spherical path less the plane one, without subtracting two long lengths.
        nearer = distance - along
        whole = np.sqrt(nearer**2 + across)
        bend = np.where(nearer > 0, across / (whole + np.abs(nearer) + 1e-300), whole - nearer)
        return responses * np.exp(-2j * math.pi * array.phase_sign * bend.sum(axis=0))

    def _crossed(self, pair: Reals) -> Complexes:
        array = self._array
        direct = self._responses(pair)
        swap = np.exp(2j * math.pi * array.phase_sign * array.legs[1] @ (pair[1] - pair[0]))
        return direct[:, 0] * swap + direct[:, 1] / swap
