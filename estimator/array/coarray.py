"""Covariance vectorization: a covariance as one snapshot of the difference co-array."""

import math

import numpy as np

from estimator.numerics.types import Complexes, Reals

_SAME_LAG = 1e-8


class Coarray:
    """The distinct lags ≥ 0 of an array, each weighted for the entries of vec(R) that it merges.

    A negative lag is the conjugate of a positive one, so it only doubles the weight.
    """

    def __init__(self, rates: Reals) -> None:
        differences = np.subtract.outer(rates, rates).ravel()
        entries = np.flatnonzero(differences > -_SAME_LAG)
        self._entries = entries[np.argsort(differences[entries])]
        lags = differences[self._entries]
        self._firsts = np.flatnonzero(np.diff(lags, prepend=-math.inf) > 2 * _SAME_LAG)
        self._counts = np.diff(self._firsts, append=lags.size)
        self.rates: Reals = lags[self._firsts]
        self.rates[0] = 0.0
        self.weights: Reals = np.sqrt(2.0 * self._counts)
        self.weights[0] = math.sqrt(self._counts[0])

    @property
    def capacity(self) -> int:
        """The most uncorrelated sources that the lags can identify: one for each positive lag."""
        return self.rates.size - 1

    def vectorize(self, covariance: Complexes) -> tuple[Complexes, float]:
        """The weighted mean at each lag, and the energy that differs from those means."""
        entries = covariance.ravel()[self._entries]
        snapshot: Complexes = np.add.reduceat(entries, self._firsts)
        snapshot *= self.weights / self._counts
        scatter = np.vdot(covariance, covariance).real - np.vdot(snapshot, snapshot).real
        return snapshot, max(float(scatter), 0.0)
