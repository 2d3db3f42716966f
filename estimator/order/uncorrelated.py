"""More sources than a sparse array has sensors to spare, counted and fitted on its co-array."""

import math

import numpy as np

from estimator.array.scan import Scan
from estimator.likelihood.uncorrelated import PowerFit, UncorrelatedLikelihood
from estimator.numerics.types import Reals
from estimator.order.criteria import LEAST_ERROR_VARIANCE
from estimator.order.thresholds import energy_threshold, exceeds_noise

_PATIENCE = 2
_MOST_EXCHANGES = 4
_BEYOND_DOUBT_NATS = 7.0
# A source that is weaker than the array's errors is a ghost at these log odds, or higher.
_GHOST_NATS = 1.5


class UncorrelatedSources:
    """Maximum likelihood for R = A·diag(p)·Aᴴ + σ²·I (Ottersten, Stoica and Roy, 1998)."""

    def __init__(
        self,
        likelihood: UncorrelatedLikelihood,
        scan: Scan,
        snapshots: float,
        calibration_error: float,
        false_alarm_rate: float,
    ) -> None:
        self.likelihood, self._snapshots = likelihood, snapshots
        self.error_variance = max(calibration_error**2, LEAST_ERROR_VARIANCE)
        # A power has one degree of freedom, and the co-array is √2 times as wide as the array.
        extent = math.sqrt(2) * scan.turning, 2 * scan.area
        self._threshold = energy_threshold(0.5, *extent, false_alarm_rate)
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

    def chances(self, fit: PowerFit) -> Reals:
        """That each source is real: even odds where it lowers the cost as much as noise does at the
        false-alarm rate. The weakest are dropped in turn, until one is beyond doubt."""
        chances = np.ones(fit.powers.size)
        for k in np.argsort(fit.powers):
            if self.likelihood.is_spent:
                break
            smaller = self.likelihood.drop(fit)
            log_odds = self._log_odds(smaller, fit)
            if log_odds > _BEYOND_DOUBT_NATS:
                break
            chances[k], fit = 1 / (1 + math.exp(-log_odds)), smaller
        return chances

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
        return self._log_odds(smaller, larger) > 0

    def _log_odds(self, smaller: PowerFit, larger: PowerFit) -> float:
        gain = (smaller.cost - larger.cost) * self._snapshots / max(self._misfit(larger), 1.0)
        log_odds = max(gain, 0.0) - self._threshold
        is_slight = larger.powers.min() < self.error_variance * larger.powers.sum()
        return min(log_odds, -_GHOST_NATS) if is_slight else log_odds
