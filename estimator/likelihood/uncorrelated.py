"""Maximum likelihood for uncorrelated Gaussian sources: R ≈ A·diag(p)·Aᴴ + σ²·I.

This model has so few unknowns that a sparse array can fit more sources than it has sensors.
"""

from dataclasses import dataclass

import numpy as np

from estimator.array.domain import CIRCLE, all_moved
from estimator.array.manifold import Manifold, responses, responses_and_slopes
from estimator.numerics.types import Complexes, Reals

_MOST_STEPS = 60
_LEAST_POWER = 1e-9
_CALL_WORK = 60_000


@dataclass(frozen=True, slots=True)
class PowerFit:
    points: Reals
    powers: Reals
    variance: float
    model: Complexes
    cost: float
    """Minus the log-likelihood of one snapshot, but for a constant."""


class UncorrelatedLikelihood:
    def __init__(self, manifold: Manifold, covariance: Complexes, scan: Reals, work: Reals) -> None:
        """New sources are looked for at the points of `scan`."""
        self._manifold, self.covariance, self._scan, self._work = manifold, covariance, scan, work
        self.angles = 1 if manifold.domain.chart <= CIRCLE else 2
        self._reach = 0.5 / max(manifold.domain.apertures)
        self._atoms = responses(manifold, scan).T

    @property
    def is_spent(self) -> bool:
        return bool(self._work[0] < 0)

    def at(self, points: Reals, powers: Reals, variance: float) -> PowerFit:
        steering, sensors = responses(self._manifold, points).T, len(self.covariance)
        self._work[0] -= _CALL_WORK + sensors**2 * (40 + sensors + powers.size)
        model = (steering * powers) @ steering.conj().T + variance * np.eye(sensors)
        cost = np.linalg.slogdet(model)[1] + np.trace(np.linalg.solve(model, self.covariance)).real
        return PowerFit(points, powers, variance, model, float(cost))

    def start(self, points: Reals) -> PowerFit:
        """Refine from these points, with the power shared evenly."""
        return self.refine(self.at(points, np.full(len(points), 0.9 / max(len(points), 1)), 0.1))

    def refine(self, fit: PowerFit) -> PowerFit:
        """Fisher scoring, damped as Levenberg and Marquardt do."""
        damping = 1e-4
        for _ in range(_MOST_STEPS):
            if self.is_spent:
                break
            information, descent = self.information(fit)
            while damping < 1e4:
                ridge = np.diag(damping * np.diag(information) + 1e-30)
                self._work[0] -= 1.5 * _CALL_WORK + descent.size**2 * (10 + descent.size / 10)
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
        self._work[0] -= _CALL_WORK + self._atoms.size * (30 + 0.6 * len(self._atoms))
        whitened = np.linalg.inv(fit.model) @ self._atoms
        expected = _diagonal(self._atoms, whitened).real + 1e-300
        ratio = _diagonal(whitened, self.covariance @ whitened).real / expected
        best = int(ratio.argmax())
        power = max((ratio[best] - 1) / expected[best], _LEAST_POWER)
        points, powers = np.vstack([fit.points, self._scan[best]]), np.append(fit.powers, power)
        return self.refine(self.at(points, powers, fit.variance))

    def drop(self, fit: PowerFit) -> PowerFit:
        """Take out the source that is missed the least, and refine."""
        doubt = np.abs(np.diag(self.bound(fit)))[fit.powers.size * self.angles : -1] / fit.powers**2
        trials = (
            self.refine(
                self.at(np.delete(fit.points, k, 0), np.delete(fit.powers, k), fit.variance)
            )
            for k in {*np.argsort(-doubt)[:2].tolist(), int(fit.powers.argmin())}
        )
        return min(trials, key=lambda trial: trial.cost)

    def bound(self, fit: PowerFit) -> Reals:
        """The Cramér–Rao bound of the angles, the powers and σ², for one snapshot."""
        information = self.information(fit)[0]
        ridge = np.diag(1e-12 * np.diag(information) + 1e-30)
        return np.asarray(np.linalg.inv(information + ridge), dtype=float)

    def information(self, fit: PowerFit) -> tuple[Reals, Reals]:
        """The Fisher information of one snapshot and the score, in the order of `bound`."""
        inverse, count = np.linalg.inv(fit.model), fit.powers.size
        a, d = (rows.T for rows in responses_and_slopes(self._manifold, fit.points))
        owner = np.arange(count).repeat(self.angles)
        size, p = len(inverse) + 2 * owner.size, fit.powers[owner]
        self._work[0] -= 3 * _CALL_WORK + size**2 * (40 + 1.5 * len(inverse))
        white_a, white_d = inverse @ a, inverse @ d
        aa, ad, dd = a.conj().T @ white_a, a.conj().T @ white_d, d.conj().T @ white_d
        angles, powers = slice(0, owner.size), slice(owner.size, -1)
        matrix = np.empty((owner.size + count + 1,) * 2)
        products = ad[owner] * ad[owner].T + aa[owner][:, owner] * dd.T
        matrix[angles, angles] = 2 * np.outer(p, p) * products.real
        matrix[powers, angles] = 2 * (ad * aa[owner].T).real * p
        matrix[angles, powers] = matrix[powers, angles].T
        matrix[powers, powers] = np.abs(aa) ** 2

        def against(left: Complexes, a: Complexes, d: Complexes, whole: Complexes) -> Reals:
            """tr(whole·∂R) for each parameter, where leftᴴ·a is Aᴴ·whole·A and likewise for d."""
            by_angle = 2 * p * _diagonal(left[:, owner], d).real
            return np.concatenate([by_angle, _diagonal(left, a).real, [np.trace(whole).real]])

        matrix[-1] = matrix[:, -1] = against(white_a, white_a, white_d, inverse @ inverse)
        error = inverse @ (self.covariance - fit.model) @ inverse
        return matrix, against(a, error @ a, error @ d, error)

    def _moved(self, fit: PowerFit, step: Reals) -> PowerFit:
        size = fit.powers.size * self.angles
        moves = np.clip(step[:size], -self._reach, self._reach).reshape(-1, self.angles)
        old = np.append(fit.powers, fit.variance)
        new = np.maximum(old + step[size:], np.maximum(old / 10, _LEAST_POWER))
        return self.at(
            all_moved(self._manifold.domain, fit.points, moves), new[:-1], float(new[-1])
        )


def _diagonal(left: np.ndarray, right: np.ndarray) -> Complexes:
    return np.einsum("mk,mk->k", left.conj(), right)
