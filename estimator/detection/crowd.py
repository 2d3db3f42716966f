"""More sources than a sparse array has sensors to spare, counted and fitted on its co-array."""

import math

import numpy as np

from estimator.array.scan import Scan
from estimator.detection.plan import Settings
from estimator.detection.thresholds import energy_threshold, exceeds_noise
from estimator.likelihood.uncorrelated import PowerFit, UncorrelatedLikelihood
from estimator.numerics.types import Reals

_PATIENCE = 2
_MOST_EXCHANGES = 4


class Crowd:
    def __init__(
        self, likelihood: UncorrelatedLikelihood, settings: Settings, scan: Scan, snapshots: float
    ) -> None:
        self.likelihood, self._snapshots = likelihood, snapshots
        self.floor = max(settings.calibration_error**2, 1e-12)
        # A power has one degree of freedom, and the co-array is √2 times as wide as the array.
        extent = math.sqrt(2) * scan.turning, 2 * scan.area
        self._threshold = energy_threshold(0.5, *extent, settings.false_alarm_rate)
        powers = np.maximum(np.linalg.eigvalsh(likelihood.covariance), 1e-9)
        self._perfect_cost = float(np.log(powers).sum()) + powers.size

    def fit(self, proposals: Reals, count: int) -> PowerFit:
        """The best fit of `count` sources, from proposals ranked strongest first."""
        likelihood = self.likelihood
        fit = likelihood.start(proposals[:count])
        while fit.powers.size < count and not likelihood.is_spent:
            fit = likelihood.add(fit)
        for _ in range(_MOST_EXCHANGES):
            if likelihood.is_spent or self.explains_data(fit, allowance=0.0):
                break
            other = likelihood.drop(likelihood.drop(likelihood.add(likelihood.add(fit))))
            if other.cost > fit.cost - 1e-7:
                break
            fit = other
        return fit

    def count_and_fit(self, proposals: Reals, capacity: int) -> PowerFit:
        """Add sources until the data are explained, then drop those that are not needed."""
        fit, idle = self.likelihood.start(proposals[:capacity]), 0
        while fit.powers.size < capacity and idle < _PATIENCE and not self.likelihood.is_spent:
            larger = self.likelihood.add(fit)
            idle = 0 if self._needed(fit, larger) else idle + 1
            fit = larger
        return self.pruned(fit)

    def pruned(self, fit: PowerFit) -> PowerFit:
        """Without the sources that the data can do without."""
        while fit.powers.size and not self.likelihood.is_spent:
            smaller = self.likelihood.drop(fit)
            if self._needed(smaller, fit):
                break
            fit = smaller
        return fit

    def explains_data(self, fit: PowerFit, allowance: float) -> bool:
        """Whether sampling, and gain errors of relative variance `allowance`, explain the rest."""
        if not exceeds_noise(self._misfit(fit), self._freedom(fit), 3.5):
            return True
        covariance = self.likelihood.covariance
        sampling = len(covariance) ** 2 / self._snapshots / np.linalg.norm(covariance) ** 2
        return allowance > 0 and self.residual_fraction(fit) <= 2 * (allowance + sampling)

    def residual_fraction(self, fit: PowerFit) -> float:
        covariance = self.likelihood.covariance
        return float(np.linalg.norm(covariance - fit.model) / np.linalg.norm(covariance)) ** 2

    def covariances(self, fit: PowerFit) -> Reals:
        """Of each source's angles, widened by as much as the misfit exceeds what sampling does."""
        misfit, angles = self._misfit(fit), self.likelihood.angles
        excess = misfit if exceeds_noise(misfit, self._freedom(fit), 2.0) else 1.0
        bound, result = self.likelihood.bound(fit), np.zeros((fit.powers.size, 3, 3))
        for k, block in enumerate(result):
            own = slice(k * angles, (k + 1) * angles)
            block[:angles, :angles] = bound[own, own] * excess / self._snapshots
        return result

    def _freedom(self, fit: PowerFit) -> float:
        return max(len(fit.model) ** 2 - (self.likelihood.angles + 1) * fit.powers.size - 1, 1) / 2

    def _misfit(self, fit: PowerFit) -> float:
        """The likelihood-ratio statistic over its mean under the model."""
        return max(fit.cost - self._perfect_cost, 0.0) * self._snapshots / self._freedom(fit)

    def _needed(self, smaller: PowerFit, larger: PowerFit) -> bool:
        if larger.powers.min() < self.floor * larger.powers.sum():
            return False
        gain = (smaller.cost - larger.cost) * self._snapshots / max(self._misfit(larger), 1.0)
        return gain > self._threshold
