"""Root-MUSIC and ESPRIT, which solve for the phase step from one sensor to the next."""

from abc import abstractmethod

import numpy as np

from estimator.methods.base import Proposal
from estimator.methods.covariance import CovarianceMethod, Eigensystem
from estimator.methods.spectral import music_spectrum, normalised
from estimator.numerics.types import Complexes
from estimator.scene import Scene


class PhaseStepMethod(CovarianceMethod):
    """Has no spectrum of its own, and shows that of MUSIC, which has the same subspace."""

    needs_uniform_array = True

    @abstractmethod
    def phase_steps(self, signal: Complexes) -> Complexes:
        """exp(j·pitch·u) for each source, from a basis of the signal subspace in columns."""

    def locate(self, scene: Scene, system: Eigensystem, count: int) -> Proposal:
        view, rates = scene.setup.view, system.rates
        pitch = (rates[-1] - rates[0]) / (rates.size - 1)
        steps = self.phase_steps(system.vectors[:count].T) if count else np.empty(0)
        middle = (view.low + view.high) / 2
        found = [middle + view.offset(u, middle) for u in (np.angle(steps) / pitch).tolist()]
        reach = scene.setup.array.beamwidth / 2
        return Proposal(
            [view.fold(u) for u in found if view.low - reach <= u <= view.high + reach],
            lambda: normalised(music_spectrum(system, count), scene.setup.grid),
        )


class RootMusic(PhaseStepMethod):
    """The roots of aᴴ·Eₙ·Eₙᴴ·a that lie nearest the unit circle."""

    def phase_steps(self, signal: Complexes) -> Complexes:
        sensors, count = signal.shape
        noise = np.eye(sensors) - signal @ signal.conj().T
        roots = np.roots([np.trace(noise, lag) for lag in range(sensors - 1, -sensors, -1)])
        # Roots come in mirrored pairs z and 1/z̄, which rounding blurs when they lie on the circle.
        inside = [complex(z if abs(z) <= 1 else 1 / np.conj(z)) for z in roots]
        inside.sort(key=abs)
        steps: list[complex] = []
        while len(steps) < count and len(inside) > 1:
            root = inside.pop()
            twin = int(np.abs(np.array(inside) - root).argmin())
            steps.append((root + inside.pop(twin)) / 2)
        return np.array(steps)


class Esprit(PhaseStepMethod):
    """The rotation between the two longest subarrays, by total least squares."""

    def phase_steps(self, signal: Complexes) -> Complexes:
        count = signal.shape[1]
        both = np.hstack([signal[:-1], signal[1:]])
        null = np.linalg.eigh(both.conj().T @ both)[1][:, :count]
        return np.linalg.eigvals(-null[:count] @ np.linalg.pinv(null[count:])).astype(complex)
