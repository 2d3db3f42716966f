"""Drawing a scenario's trials, many at a time."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from estimator.array.geometry import Array, LinearArray
from estimator.array.steering import steering_matrix
from estimator.data.measurement import Measurement
from estimator.numerics.types import Complexes, Reals
from estimator.simulation.scenario import HALF_WAVELENGTH, Scenario
from estimator.wire import ArraySpec


@dataclass(frozen=True, slots=True)
class Scenes:
    """The array and the source signals of each trial, along the first axis."""

    arrays: list[Array]
    rates: Reals
    """Each array's `phase_rates`, stacked."""
    signals: Complexes
    """K×T for each trial, at position 0."""


@dataclass(frozen=True, slots=True)
class Simulation:
    """One trial: what to give the estimator, and the truth in the scenario's order."""

    array: Array
    array_spec: ArraySpec
    """`array`, as a request spells it."""
    measurement: Measurement
    u: Reals
    angles_deg: Reals
    powers: Reals
    signals: Complexes
    """K×T, at position 0."""
    noise_std: float


def simulate(scenario: Scenario, seed: int | None = None) -> Simulation:
    """Draw one trial. The same seed gives the same data; None gives new data each time."""
    generator = np.random.default_rng(seed)
    scenes = draw_scenes(scenario, generator, 1)
    array = scenes.arrays[0]
    return Simulation(
        array=array,
        array_spec=scenario.array or ArraySpec(positions=array.positions.tolist()),
        measurement=observe(scenario, scenes, generator)[0],
        u=scenario.true_u,
        angles_deg=scenario.true_angles_deg,
        powers=scenario.powers,
        signals=scenes.signals[0],
        noise_std=scenario.noise_std,
    )


def draw_scenes(scenario: Scenario, generator: Generator, trials: int) -> Scenes:
    arrays = _draw_arrays(scenario, generator, trials)
    shape = (trials, scenario.source_count, scenario.snapshots)
    waveforms = _WAVEFORMS[scenario.amplitudes](generator, shape, scenario.correlation)
    rates = np.array([array.phase_rates for array in arrays])
    return Scenes(arrays, rates, waveforms * np.sqrt(scenario.powers)[:, None])


def observe(scenario: Scenario, scenes: Scenes, generator: Generator) -> list[Measurement]:
    """What each trial's array records, with gain errors and noise."""
    samples = steering_matrix(scenes.rates, scenario.true_u) @ scenes.signals
    noise = scenario.noise_std * _circular(generator, samples.shape)
    if scenario.gain_error:
        samples *= 1 + scenario.gain_error * _circular(generator, (*scenes.rates.shape, 1))
    samples += noise
    calibration = scenes.arrays[0].calibration
    if calibration is not None:
        samples *= calibration[:, None]
    # The scenario's limits keep samples finite, so the checks of `from_snapshots` are not needed.
    if scenario.snapshots == 1:
        return [Measurement("snapshot", trial, 1) for trial in samples]
    return [Measurement("snapshots", trial, scenario.snapshots) for trial in samples]


def _draw_arrays(scenario: Scenario, generator: Generator, trials: int) -> list[Array]:
    subarray = scenario.random_subarray
    if subarray is None:
        return [scenario.widest_array()] * trials
    kept = generator.random((trials, subarray.elements)).argsort()[:, : subarray.keep]
    return [LinearArray(positions) for positions in np.sort(kept) * HALF_WAVELENGTH]


def _circular(generator: Generator, shape: tuple[int, ...]) -> Complexes:
    """Complex Gaussian values of unit power."""
    return generator.normal(scale=math.sqrt(0.5), size=(*shape, 2)).view(complex)[..., 0]


def _unit(generator: Generator, shape: tuple[int, int, int], correlation: float) -> Complexes:
    return np.ones(shape, dtype=complex)


def _gaussian(generator: Generator, shape: tuple[int, int, int], correlation: float) -> Complexes:
    own = _circular(generator, shape)
    shared = _circular(generator, (shape[0], 1, shape[2]))
    return math.sqrt(1 - correlation) * own + math.sqrt(correlation) * shared


def _random_phase(
    generator: Generator, shape: tuple[int, int, int], correlation: float
) -> Complexes:
    if correlation == 0:
        return np.exp(2j * np.pi * generator.random(shape))
    # Gaussian jitter of variance -ln ρ about a shared phase makes each pair's correlation ρ.
    shared = 2 * np.pi * generator.random((shape[0], 1, shape[2]))
    jitter = math.sqrt(-math.log(correlation)) * generator.standard_normal(shape)
    return np.exp(1j * (shared + jitter))


_WAVEFORMS = {"unit": _unit, "gaussian": _gaussian, "random_phase": _random_phase}
