"""Where a fit starts: gains of any size and phase, in closed form."""

import numpy as np

from estimator.array.geometry import Array
from estimator.calibration.observations import Observations
from estimator.numerics.types import Complexes, Reals


def first_gains(array: Array, seen: Observations, weights: Reals) -> Complexes:
    """Log gains, whose phases put the most energy into the sources' subspaces once removed."""
    live, ideal = weights > 0, seen.steering(array, seen.directions)
    shares = 1 / (np.nan_to_num(seen.noise) + 0.1)
    levels = np.sqrt(shares @ np.abs(seen.values[:, live]) ** 2 / shares.sum()).clip(1e-4)
    values = seen.values[:, live] / levels * np.sqrt(shares)[:, np.newaxis]
    bases = np.linalg.qr(ideal[..., live].transpose(0, 2, 1))[0].transpose(0, 2, 1)
    rows = (bases.conj() * values[:, np.newaxis])[seen.present]
    strongest = np.linalg.svd(rows, full_matrices=False)[2][0]
    sizes = np.sqrt((np.abs(ideal[..., live]) ** 2).sum(axis=(0, 1)) / seen.present.sum())
    logarithms = np.zeros(len(weights), dtype=complex)
    phases = np.angle(strongest * strongest.sum().conj())
    logarithms[live] = np.log(levels / sizes.clip(1e-4)) + 1j * phases
    return logarithms
