"""Root-MUSIC and ESPRIT, which solve for the phase step from one sensor to the next."""

from abc import abstractmethod

import numpy as np

from estimator.array.domain import all_moved
from estimator.methods.covariance import CovarianceMethod, Eigensystem
from estimator.methods.spectral import Located, music_spectrum, normalised
from estimator.numerics.types import Complexes

_BRIEF_DEGREE, _GIL_FREE_DEGREE = 150, 500


class PhaseStepMethod(CovarianceMethod):
    """Has no spectrum of its own, and shows that of MUSIC, which has the same subspace."""

    needs_uniform_array = True
    work_per_cube = 1.0

    @abstractmethod
    def phase_steps(self, signal: Complexes) -> Complexes:
        """exp(j·pitch·u) for each source, from a basis of the signal subspace in columns."""

    def locate(self, system: Eigensystem, count: int) -> Located:
        view, domain, places = system.grid.view, system.grid.domain, system.beams.manifold.places[0]
        pitch, middle = (places[-1] - places[0]) / (places.size - 1), (view.low + view.high) / 2
        system.beams.work[0] -= self.work_per_cube * places.size**3
        steps = self.phase_steps(system.vectors[:count].T) if count else np.empty(0)
        turns = np.angle(steps * np.exp(-2j * np.pi * pitch * middle)) / (2 * np.pi)
        u = middle + turns / pitch
        u = u[np.abs(u - middle) <= (view.high - view.low + 1 / domain.apertures[0]) / 2]
        points = all_moved(domain, np.outer(u, [1.0, 0, 0, 0]), np.zeros((u.size, 1)))
        return points, lambda: normalised(system, music_spectrum(system, count))


class RootMusic(PhaseStepMethod):
    """The roots of aᴴ·Eₙ·Eₙᴴ·a that lie nearest the unit circle."""

    work_per_cube = 110.0

    def phase_steps(self, signal: Complexes) -> Complexes:
        sensors, count = signal.shape
        noise = np.eye(sensors) - signal @ signal.conj().T
        roots = _roots([np.trace(noise, lag) for lag in range(sensors - 1, -sensors, -1)])
        # Roots come in mirrored pairs z and 1/z̄, which rounding blurs when they lie on the circle.
        inside = [complex(z if abs(z) <= 1 else 1 / np.conj(z)) for z in roots]
        inside.sort(key=abs)
        steps: list[complex] = []
        while len(steps) < count and len(inside) > 1:
            root = inside.pop()
            twin = int(np.abs(np.array(inside) - root).argmin())
            steps.append((root + inside.pop(twin)) / 2)
        return np.array(steps)


def _roots(coefficients: list[complex]) -> Complexes:
    """`numpy.roots` holds the GIL up to degree 500, for as long as a second; `eig` does not."""
    if not (_BRIEF_DEGREE < len(coefficients) - 1 <= _GIL_FREE_DEGREE and coefficients[0]):
        return np.roots(coefficients).astype(complex)
    companion = np.eye(len(coefficients) - 1, k=-1, dtype=complex)
    companion[0] = -np.array(coefficients[1:]) / coefficients[0]
    return np.linalg.eig(companion)[0].astype(complex)


class Esprit(PhaseStepMethod):
    """The rotation between the two longest subarrays, by total least squares."""

    def phase_steps(self, signal: Complexes) -> Complexes:
        count = signal.shape[1]
        both = np.hstack([signal[:-1], signal[1:]])
        null = np.linalg.eigh(both.conj().T @ both)[1][:, :count]
        return np.linalg.eigvals(-null[:count] @ np.linalg.pinv(null[count:])).astype(complex)
