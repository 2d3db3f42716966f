"""Bounds on u, for far sources on a line in white noise."""

import numpy as np
from numpy.typing import ArrayLike

from estimator.array.geometry import LinearArray
from estimator.bounds import information
from estimator.bounds.checks import checked_directions, existing, per_source
from estimator.errors import InputError
from estimator.numerics.types import Complexes, Reals


def deterministic_bound(
    array: LinearArray,
    u: ArrayLike,
    amplitudes: ArrayLike,
    noise_std: float,
    *,
    phase_known: bool = False,
) -> Reals:
    """The K×K bound for unknown amplitudes, given as K values or K×T, at position 0.

    With `phase_known` only their sizes are unknown, as in the paper's positive model.
    """
    directions = checked_directions(u, noise_std)
    signals = per_source(amplitudes, "amplitudes", directions.size)
    bounds = known_phase_bounds if phase_known else deterministic_bounds
    return existing(bounds(array.phase_rates, directions, signals, noise_std))


def stochastic_bound(
    array: LinearArray,
    u: ArrayLike,
    source_covariance: ArrayLike,
    noise_std: float,
    snapshot_count: int,
) -> Reals:
    """The K×K bound for Gaussian sources of unknown covariance, correlated or even coherent."""
    directions = checked_directions(u, noise_std, snapshot_count)
    covariance = per_source(source_covariance, "source_covariance", directions.size)
    rounding = 1e-9 * np.abs(covariance).max()
    if (
        covariance.shape[1] != directions.size
        or np.abs(covariance - covariance.conj().T).max() > rounding
        or np.linalg.eigvalsh(covariance)[0] < -rounding
    ):
        raise InputError("source_covariance", "Give a K×K Hermitian, positive semidefinite matrix.")
    return existing(
        stochastic_bounds(array.phase_rates, directions, covariance, noise_std, snapshot_count)
    )


def uncorrelated_bound(
    array: LinearArray, u: ArrayLike, powers: ArrayLike, noise_std: float, snapshot_count: int
) -> Reals:
    """The K×K bound for Gaussian sources known to be uncorrelated. K may exceed the sensors."""
    directions = checked_directions(u, noise_std, snapshot_count)
    levels = per_source(powers, "powers", directions.size).ravel()
    if levels.size != directions.size or levels.imag.any() or levels.real.min() < 0:
        raise InputError("powers", "Give one real, positive power for each source.")
    return existing(
        uncorrelated_bounds(array.phase_rates, directions, levels.real, noise_std, snapshot_count)
    )


def deterministic_bounds(rates: Reals, u: Reals, signals: Complexes, noise_std: float) -> Reals:
    return information.deterministic(line_columns(rates, u), signals, noise_std)


def known_phase_bounds(rates: Reals, u: Reals, signals: Complexes, noise_std: float) -> Reals:
    return information.known_phase(line_columns(rates, u, centred=False), signals, noise_std)


def stochastic_bounds(
    rates: Reals, u: Reals, covariance: Complexes, noise_std: float, snapshot_count: int
) -> Reals:
    return information.stochastic(line_columns(rates, u), covariance, noise_std, snapshot_count)


def uncorrelated_bounds(
    rates: Reals, u: Reals, powers: Reals, noise_std: float, snapshot_count: int
) -> Reals:
    return information.uncorrelated(line_columns(rates, u), powers, noise_std, snapshot_count)


def line_columns(rates: Reals, u: Reals, *, centred: bool = True) -> Complexes:
    """[A D]. Where the phase is unknown, centring D changes nothing but the rounding error."""
    steering = np.exp(1j * np.multiply.outer(rates, u))
    lever = rates - rates.mean(axis=-1, keepdims=True) if centred else rates
    return np.concatenate([steering, (1j * lever)[..., None] * steering], axis=-1)
