"""What a fit leaves over, told apart into noise and error of the array model.

Noise spreads evenly over the snapshots. Gain and phase errors follow the signals, so they stay
in the leading principal components, and never average out.
"""

import math
from dataclasses import dataclass

import numpy as np

from estimator.data.observation import Observation
from estimator.detection.thresholds import exceeds_noise
from estimator.likelihood.fit import Fit

LEAST_VARIANCE = 1e-26
_MISFIT_SIGMAS = 2.3


@dataclass(slots=True)
class Residual:
    noise_variance: float
    """σ², as given or as estimated."""
    variance: float
    """The white variance that the error bars rest on: more than a given σ² that the data belie."""
    gain_variance: float
    """The relative variance of the sensors' gains that would explain the rest; often 0."""
    level: float
    """The variance, of either cause, in the components that carry the signals."""
    freedom: float
    """The complex degrees of freedom behind `level`; infinite if it was given."""


def signal_energies(observation: Observation) -> list[float]:
    """The energies of the principal components that stand clear of the noise, largest first.

    Noise reaches (√M + √T)²·σ², give or take the Tracy–Widom spread and the error in σ.
    """
    if observation.snapshots == 1:
        return []
    parts = observation.components.view(float)
    energies = np.einsum("ij,ij->i", parts, parts).tolist()
    below = 1e-13 * sum(energies)
    for rank in range(len(energies) - 1, 0, -1):
        below += energies[rank]
        rows, columns = observation.sensors - rank, observation.snapshots - rank
        freedom, edge = rows * columns, math.sqrt(rows + 1) + math.sqrt(columns + 1)
        spread = ((rows + 1) ** -0.5 + (columns + 1) ** -0.5) ** (1 / 3) / edge
        margin = (1 + 2.5 * spread) * math.exp(2.5 / math.sqrt(freedom) + 4 / freedom)
        if energies[rank - 1] > margin * edge**2 * below / freedom:
            return energies[:rank]
    return []


def belies(observation: Observation, signals: list[float], given: float) -> bool:
    """Whether a long record shows white noise of more than twice the variance that was given."""
    sensors, snapshots, rank = observation.sensors, observation.snapshots, len(signals)
    if snapshots < max(2 * sensors, 16) or 2 * rank > sensors:
        return False
    left = sensors * snapshots * (1 - 1e-9) - sum(signals)
    return left > 2 * given * (sensors - rank) * snapshots


def analyse_residual(
    fit: Fit,
    observation: Observation,
    signals: list[float],
    given: float | None,
    real: bool = False,
) -> Residual:
    sensors, snapshots, count = observation.sensors, observation.snapshots, len(fit.u)
    freedom = max(sensors - count if real else (sensors - count) * snapshots - count / 2, 0.5)
    seen = max(fit.misfit / freedom, LEAST_VARIANCE)
    # Signals beyond the fitted ones are part of what the angles were fitted against.
    rank = min(len(signals), count)
    if rank > 0:
        trailing = fit.misfit - float(fit.misfits[:rank].sum())
        freedom = max((sensors - count) * (snapshots - rank), 0.5)
        seen = max(trailing / freedom, LEAST_VARIANCE)
    variance = seen
    if given is not None and not exceeds_noise(seen / given, freedom, _MISFIT_SIGMAS):
        variance, freedom = given, math.inf
    noise = seen if given is None else given
    if rank == 0:
        return Residual(noise, variance, 0.0, variance, freedom)

    leading = fit.misfits[:rank]
    spare = max(sensors - count - count / (2 * rank), 0.5)
    # Noise tilts a weak component more than a strong one.
    tilts = [(energy / max(energy - snapshots * variance, energy / 4)) ** 2 for energy in signals]
    expected, observed = spare * variance * sum(tilts[:rank]), float(leading.sum())
    doubt = 1 / (1 / (spare * rank) + 1 / freedom)
    if not exceeds_noise(observed / expected, doubt, _MISFIT_SIGMAS):
        return Residual(noise, variance, 0.0, variance, freedom)
    gain_variance = (observed - expected) / sum(signals[:rank]) * sensors / spare
    return Residual(noise, variance, gain_variance, float(leading.max()) / spare, spare)
