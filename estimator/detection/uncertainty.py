"""Error bars: the local curvature of the likelihood, and the chance of another lobe."""

import math

import numpy as np

from estimator.array.view import degrees
from estimator.detection.noise import Residual
from estimator.detection.thresholds import student_widening
from estimator.likelihood.projection import free_slopes, information, project
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import factorise, inner, real_inner, solve_factorised, squared
from estimator.numerics.types import Complexes, Reals

Z95 = 1.959964
NO_KNOWLEDGE = 1.0
"""The std in u of a source that could be anywhere: its 95% interval covers all directions."""


@kernel
def local_deviations(
    rates: Reals,
    data: Complexes,
    u: Reals,
    real: bool,
    snapshots: float,
    variance: float,
    gain_variance: float,
) -> Reals:
    """The std of each u under white noise and under independent errors in the sensors' gains."""
    count, sensors = u.size, rates.size
    fit = project(rates, data, u, np.zeros(count), real)
    slopes, _ = free_slopes(rates, fit, real)
    factor, deviations = information(slopes, fit.amplitudes), np.full(count, NO_KNOWLEDGE)
    for k in range(count):
        factor[k, k] = factor[k, k] * (1 + 1e-12) + 1e-30
    if not factorise(factor):
        return deviations
    leverage = np.zeros((count, sensors), np.complex128)
    for k in range(count if gain_variance > 0 else 0):
        for c in range(len(data)):
            for m in range(sensors):
                leverage[k, m] += (slopes[k, m] * fit.amplitudes[k, c]).conjugate() * data[c, m]
    for k in range(count):
        row = np.zeros(count)
        row[k] = 1.0
        solve_factorised(factor, row)
        # Over many snapshots part of a weak source's fitted energy is noise, which carries no
        # information. This turns the deterministic bound into the stochastic one.
        energy = real_inner(fit.amplitudes[k], fit.amplitudes[k]) + 1e-300
        noise = (snapshots - 1) * variance * inner(fit.inverse[k], fit.inverse[k]).real
        total = variance * row[k] / max(1 - noise / energy, 0.1) ** 2
        for m in range(sensors if gain_variance > 0 else 0):
            response = 0j
            for j in range(count):
                response += row[j] * leverage[j, m]
            total += gain_variance * squared(response)
        if 0 <= total < 2 * NO_KNOWLEDGE**2:
            deviations[k] = math.sqrt(total / 2)
    return deviations


def widening(residual: Residual) -> float:
    """The factor that makes ±1.96·std hold 95% when the variance itself was estimated."""
    return student_widening(2 * residual.freedom)


def rival_odds(loss: float, residual: Residual) -> float:
    """The likelihood of a fit with `loss` more residual energy, against the one reported."""
    excess = max(loss, 0.0) / residual.level
    if math.isinf(residual.freedom):
        return math.exp(-excess)
    return (1 + excess / residual.freedom) ** -residual.freedom


def deviation_in_degrees(u: float, deviation: float) -> float:
    """The std whose 95% interval holds the image of that in u. It stays finite at endfire,
    where the usual std/cos(angle) does not."""
    angle, reach = degrees(u), Z95 * max(deviation, 1e-13)
    return max(degrees(u + reach) - angle, angle - degrees(u - reach)) / Z95
