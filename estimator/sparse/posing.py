"""From data to a program: which snapshot it is solved for, and with which weights."""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.domain import Point, bearing
from estimator.array.manifold import Manifold, altered, fill_unmixed
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import real_inner, squared
from estimator.numerics.phasors import phasor
from estimator.numerics.types import Complexes
from estimator.numerics.vectors import clamped

PAPER_ETA = 1e-5
# Bounds on an automatic μ, as shares of the μ that leaves no source. Below the first the program
# fits its own grid error. The second keeps an overestimated σ from hiding the sources.
_LEAST_MU = 1e-3
_LEAST_MU_WITH_TWO_OFFSETS = 1e-2
_MOST_MU = 0.25
# On a long array that second bound would let in noise peaks by the hundred.
_NOISE_PEAKS_ADMITTED = 16
# Detail far below the calibration error is slow to resolve, and refinement has no need of it.
_MU_PER_CALIBRATION_ERROR = 0.125
_FAINTEST_CHANNEL = 1e-3


class Levels(NamedTuple):
    """What a first search found."""

    sensors: float
    offsets: int
    power: float
    """The height of the beamformer's peak."""
    variance: float


@leaf
def _least_share(levels: Levels) -> float:
    return _LEAST_MU if levels.offsets == 1 else _LEAST_MU_WITH_TWO_OFFSETS


@leaf
def snapshot_mu(levels: Levels, noise_given: bool, calibration_error: float) -> float:
    """The paper's σ·√(M·ln M), kept within bounds."""
    sensors, silencing = levels.sensors, levels.sensors * math.sqrt(levels.power)
    mu = math.sqrt(levels.variance * sensors * math.log(sensors))
    if not noise_given:
        rarity = max(math.log(sensors / _NOISE_PEAKS_ADMITTED), 0.0) / math.log(sensors)
        most = max(_MOST_MU * silencing, mu * math.sqrt(rarity))
        mu = clamped(mu, _MU_PER_CALIBRATION_ERROR * calibration_error * silencing, most)
    return max(mu, _least_share(levels) * silencing)


@leaf
def coarray_mu(levels: Levels, snapshots: float) -> float:
    mu = levels.sensors * math.sqrt(2 * math.log(levels.sensors) / snapshots)
    silencing = levels.sensors**2 * levels.power
    return clamped(mu, _least_share(levels) * silencing, _MOST_MU * silencing)


@kernel
def focus_at(manifold: Manifold, point: Point) -> Complexes:
    """The response at a point over the plane wave's, or nothing if they are the same. The
    programs have plane waves for columns, so curvature and pattern are those of one source."""
    if math.isnan(point[0]) or (point[3] == 0 and len(manifold.pattern) == 0):
        return np.empty(0, np.complex128)
    places, d = manifold.places, bearing(point)
    focus = np.empty(places.shape[1], np.complex128)
    fill_unmixed(altered(manifold, manifold.gains, False, False), point, focus)
    for m in range(focus.size):
        focus[m] *= phasor(-(places[0, m] * d[0] + places[1, m] * d[1] + places[2, m] * d[2]))
    return focus


@kernel
def _gram(rows: Complexes, gains: Complexes, unmixing: Complexes, focus: Complexes) -> Complexes:
    """Σ f·fᴴ, for the rows f as an ideal array would have received them."""
    ideal = rows.copy()
    guard = _FAINTEST_CHANNEL * real_inner(gains, gains) / max(gains.size, 1)
    for row in ideal:
        for m in range(gains.size):
            row[m] *= gains[m].conjugate() * (1 / max(squared(gains[m]), guard))
    if len(unmixing):
        ideal = np.dot(ideal, unmixing.T)
    conjugate = np.empty_like(ideal)
    for c in range(len(ideal)):
        for m in range(focus.size):
            ideal[c, m] *= focus[m].conjugate() * (1 / (squared(focus[m]) + 1e-12))
        for m in range(ideal.shape[1]):
            conjugate[c, m] = ideal[c, m].conjugate()
    return np.dot(ideal.T, conjugate)


@kernel
def signal_covariance(
    data: Complexes,
    snapshots: float,
    variance: float,
    gains: Complexes,
    unmixing: Complexes,
    focus: Complexes,
) -> Complexes:
    """R − σ²·I, as an ideal array would have received it."""
    sensors = data.shape[1]
    covariance, noise = (
        _gram(data, gains, unmixing, focus),
        np.zeros((sensors, sensors), data.dtype),
    )
    for m in range(sensors):
        noise[m, m] = 1.0
    if len(unmixing):
        noise = _gram(noise, gains, unmixing, focus)
    elif gains.size or focus.size:
        levels = _gram(np.ones((1, sensors), data.dtype), gains, unmixing, focus)
        for m in range(sensors):
            noise[m, m] = levels[m, m]
    for m in range(sensors):
        for n in range(sensors):
            covariance[m, n] = covariance[m, n] * (1 / snapshots) - variance * noise[m, n]
    return covariance
