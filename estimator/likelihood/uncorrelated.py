"""Maximum likelihood for uncorrelated Gaussian sources: R ≈ A·diag(p)·Aᴴ + σ²·I.

This model has only 2K + 1 unknowns, so a sparse array can fit more sources than it has sensors.
"""

import math
from dataclasses import dataclass

import numpy as np

from estimator.array.steering import derivative_factor, steering_matrix
from estimator.array.view import View
from estimator.numerics.types import Complexes, Reals

_MOST_STEPS = 60
_LEAST_POWER = 1e-9
_POINTS_PER_BEAM = 10


@dataclass(frozen=True, slots=True)
class PowerFit:
    u: Reals
    powers: Reals
    variance: float
    model: Complexes
    cost: float
    """Minus the log-likelihood of one snapshot, but for a constant."""


class UncorrelatedLikelihood:
    def __init__(self, rates: Reals, covariance: Complexes, view: View, beamwidth: float) -> None:
        self._rates, self.covariance, self._reach = rates, covariance, beamwidth / 2
        low, high = view.window
        self._bounds = (-math.inf, math.inf) if view.wraps else (low, high)
        self._points = np.linspace(
            low, high, math.ceil((high - low) / beamwidth * _POINTS_PER_BEAM) + 2
        )
        self._atoms = steering_matrix(rates, self._points)

    def at(self, u: Reals, powers: Reals, variance: float) -> PowerFit:
        steering = steering_matrix(self._rates, u)
        model = (steering * powers) @ steering.conj().T + variance * np.eye(self._rates.size)
        cost = np.linalg.slogdet(model)[1] + np.trace(np.linalg.solve(model, self.covariance)).real
        return PowerFit(u, powers, variance, model, float(cost))

    def start(self, u: Reals) -> PowerFit:
        """Refine from these angles, with the power shared evenly."""
        return self.refine(self.at(u, np.full(u.size, 0.9 / max(u.size, 1)), 0.1))

    def refine(self, fit: PowerFit) -> PowerFit:
        """Fisher scoring, damped as Levenberg and Marquardt do."""
        damping = 1e-4
        for _ in range(_MOST_STEPS):
            information, descent = self.information(fit)
            while damping < 1e4:
                ridge = np.diag(damping * np.diag(information) + 1e-30)
                trial = self._moved(fit, np.asarray(np.linalg.solve(information + ridge, descent)))
                if trial.cost < fit.cost:
                    break
                damping *= 8
            else:
                break
            fall, fit, damping = fit.cost - trial.cost, trial, max(damping / 8, 1e-10)
            if fall < 1e-9:
                break
        return fit

    def add(self, fit: PowerFit) -> PowerFit:
        """Add the source that raises the likelihood the most, and refine."""
        whitened = np.linalg.solve(fit.model, self._atoms)
        expected = _diagonal(self._atoms, whitened).real
        ratio = _diagonal(whitened, self.covariance @ whitened).real / expected
        best = int(ratio.argmax())
        power = max((ratio[best] - 1) / expected[best], _LEAST_POWER)
        u, powers = np.append(fit.u, self._points[best]), np.append(fit.powers, power)
        return self.refine(self.at(u, powers, fit.variance))

    def drop(self, fit: PowerFit) -> PowerFit:
        """Take out the source that is missed the least, and refine."""
        count = fit.u.size
        doubt = self.parameter_variances(fit)[count:-1] / fit.powers**2
        trials = (
            self.refine(self.at(np.delete(fit.u, k), np.delete(fit.powers, k), fit.variance))
            for k in {*np.argsort(-doubt)[:2].tolist(), int(fit.powers.argmin())}
        )
        return min(trials, key=lambda trial: trial.cost)

    def parameter_variances(self, fit: PowerFit) -> Reals:
        """The Cramér–Rao bounds of (u, p, σ²) for one snapshot."""
        information = self.information(fit)[0]
        ridge = np.diag(1e-12 * np.diag(information) + 1e-30)
        return np.abs(np.diag(np.linalg.inv(information + ridge)))

    def information(self, fit: PowerFit) -> tuple[Reals, Reals]:
        """The Fisher information of one snapshot and the score, in the order (u, p, σ²)."""
        inverse, p = np.linalg.inv(fit.model), fit.powers
        a = steering_matrix(self._rates, fit.u)
        d = derivative_factor(self._rates)[:, np.newaxis] * a
        white_a, white_d = inverse @ a, inverse @ d
        aa, ad, dd = a.conj().T @ white_a, a.conj().T @ white_d, d.conj().T @ white_d
        angles, powers = slice(0, p.size), slice(p.size, -1)
        matrix = np.empty((2 * p.size + 1, 2 * p.size + 1))
        matrix[angles, angles] = 2 * np.outer(p, p) * (ad * ad.T + aa * dd.T).real
        matrix[powers, angles] = 2 * (ad * aa.T).real * p
        matrix[angles, powers] = matrix[powers, angles].T
        matrix[powers, powers] = np.abs(aa) ** 2
        matrix[-1] = matrix[:, -1] = _against(white_a, white_a, white_d, p, inverse @ inverse)
        error = inverse @ (self.covariance - fit.model) @ inverse
        return matrix, _against(a, error @ a, error @ d, p, error)

    def _moved(self, fit: PowerFit, step: Reals) -> PowerFit:
        count = fit.u.size
        u = np.clip(fit.u + np.clip(step[:count], -self._reach, self._reach), *self._bounds)
        old = np.append(fit.powers, fit.variance)
        new = np.maximum(old + step[count:], np.maximum(old / 10, _LEAST_POWER))
        return self.at(u, new[:-1], float(new[-1]))


def _diagonal(left: np.ndarray, right: np.ndarray) -> Complexes:
    return np.einsum("mk,mk->k", left.conj(), right)


def _against(left: Complexes, a: Complexes, d: Complexes, p: Reals, matrix: Complexes) -> Reals:
    """tr(matrix·∂R) for each parameter, where leftᴴ·a is Aᴴ·matrix·A and likewise for d."""
    return np.concatenate(
        [2 * p * _diagonal(left, d).real, _diagonal(left, a).real, [np.trace(matrix).real]]
    )
