"""More sources than a sparse array has sensors to spare, counted and fitted on its co-array."""

import math
from collections.abc import Sequence

import numpy as np

from estimator.detection.order import OrderTest
from estimator.detection.thresholds import energy_threshold, exceeds_noise
from estimator.detection.uncertainty import NO_KNOWLEDGE
from estimator.likelihood.uncorrelated import PowerFit, UncorrelatedLikelihood
from estimator.numerics.types import Reals

_PATIENCE = 2
_MOST_EXCHANGES = 4


class Crowd:
    def __init__(self, likelihood: UncorrelatedLikelihood, test: OrderTest, capacity: int) -> None:
        self.likelihood, self._test, self._capacity = likelihood, test, capacity
        self._snapshots = test.observation.snapshots
        powers = np.maximum(np.linalg.eigvalsh(likelihood.covariance), 1e-9)
        self._perfect_cost = float(np.log(powers).sum()) + powers.size

    def fit(self, candidates: Sequence[float], count: int) -> PowerFit:
        """The best fit of `count` sources, from candidates ranked strongest first."""
        likelihood = self.likelihood
        fit = likelihood.start(np.array(candidates[:count]))
        while fit.u.size < count:
            fit = likelihood.add(fit)
        for _ in range(_MOST_EXCHANGES):
            if self.explains_data(fit, allowance=0.0):
                break
            other = likelihood.drop(likelihood.drop(likelihood.add(likelihood.add(fit))))
            if other.cost > fit.cost - 1e-7:
                break
            fit = other
        return fit

    def count_and_fit(self, candidates: Sequence[float]) -> PowerFit:
        """Add sources until the data are explained, then drop those that are not needed."""
        fit = self.likelihood.start(np.array(candidates[: self._capacity]))
        idle = 0
        while fit.u.size < self._capacity and idle < _PATIENCE:
            larger = self.likelihood.add(fit)
            idle = 0 if self._needed(fit, larger) else idle + 1
            fit = larger
        while fit.u.size:
            smaller = self.likelihood.drop(fit)
            if self._needed(smaller, fit):
                break
            fit = smaller
        return fit

    def spare_sources(self, fit: PowerFit) -> list[int]:
        """The sources without which the data are explained as well."""
        kept = fit
        while kept.u.size and not self._needed(smaller := self.likelihood.drop(kept), kept):
            kept = smaller
        return np.argsort(fit.powers)[: fit.u.size - kept.u.size].tolist()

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

    def deviations(self, fit: PowerFit) -> Reals:
        """The std of each u, widened by as much as the misfit exceeds what sampling explains."""
        misfit = self._misfit(fit)
        excess = misfit if exceeds_noise(misfit, self._freedom(fit), 2.0) else 1.0
        variances = self.likelihood.parameter_variances(fit)[: fit.u.size]
        return np.minimum(np.sqrt(variances * excess / self._snapshots), NO_KNOWLEDGE)

    def _freedom(self, fit: PowerFit) -> float:
        return max(len(fit.model) ** 2 - 2 * fit.u.size - 1, 1) / 2

    def _misfit(self, fit: PowerFit) -> float:
        """The likelihood-ratio statistic over its mean under the model."""
        return max(fit.cost - self._perfect_cost, 0.0) * self._snapshots / self._freedom(fit)

    def _needed(self, smaller: PowerFit, larger: PowerFit) -> bool:
        test = self._test
        if larger.powers.min() < test.floor * larger.powers.sum():
            return False
        gain = (smaller.cost - larger.cost) * self._snapshots / max(self._misfit(larger), 1.0)
        # A power has one degree of freedom, and the co-array is √2 times as wide as the array.
        return gain > energy_threshold(0.5, math.sqrt(2) * test.turning, test.false_alarm_rate)
