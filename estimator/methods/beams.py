"""Σ|vᴴ·a|² over many points, from which every classical spectrum is made."""

from dataclasses import dataclass

import numpy as np

from estimator.array.manifold import Manifold, responses
from estimator.numerics.types import Complexes, Reals

_BLOCK = 250_000


@dataclass(frozen=True, slots=True)
class BeamPower:
    manifold: Manifold
    work: Reals

    def of(self, vectors: Complexes, points: Reals) -> tuple[Reals, Reals]:
        """That sum at each point, and ‖a‖² there."""
        manifold, sensors = self.manifold, self.manifold.places.shape[1]
        each = 12 + 0.3 * len(vectors) + 8 * len(manifold.pattern) + 1.5 * len(manifold.mixing)
        self.work[0] -= 50_000 + len(points) * (280 + sensors * each)
        energies, norms, size = np.empty(len(points)), np.empty(len(points)), 1 + _BLOCK // sensors
        for first in range(0, len(points), size):
            span, steering = slice(first, first + size), responses(manifold, points[first:][:size])
            energies[span], norms[span] = (
                _energies(steering @ vectors.conj().T),
                _energies(steering),
            )
        return energies, np.maximum(norms, 1e-300)


def _energies(rows: Complexes) -> Reals:
    return np.einsum("ij,ij->i", rows.view(float), rows.view(float))
