"""Channels that hold not even noise. They would spoil the eigenvalues, so they go before any fit.

Low power alone proves nothing, since coherent sources cancel at some sensors: a channel that still
has its noise is one of the table's hypotheses.
"""

import numpy as np

from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import real_inner, squared
from estimator.numerics.types import Complexes

# Of the weakest eigenvalue that the other channels give, which is at most their noise.
_QUIET = 0.1


@leaf
def dead_count(gains: Complexes) -> int:
    count = 0
    for gain in gains:
        count += gain == 0
    return count


@kernel
def without_dead(data: Complexes, gains: Complexes) -> Complexes:
    data = data.copy()
    for c in range(len(data)):
        for m in range(gains.size):
            data[c, m] *= gains[m] != 0
    return data


@kernel
def silent_channels(data: Complexes, snapshots: float) -> np.ndarray:
    """A mask, from principal components of unit power. If over a third of the channels are silent,
    the rest cannot outvote them, and none is marked."""
    channels = data.shape[1]
    energies, quiet = np.zeros(channels), 0
    for m in range(channels):
        for c in range(len(data)):
            energies[m] += squared(data[c, m])
        quiet += energies[m] < _QUIET**2 * snapshots
    least = 0.0 if snapshots == 1 else 1e-26 * snapshots
    if len(data) == channels > quiet > 0:
        weakest = data[channels - quiet - 1]
        least = max(least, _QUIET * real_inner(weakest, weakest))
    is_silent, count = np.zeros(channels, np.bool_), 0
    for m in range(channels):
        is_silent[m] = energies[m] <= least
        count += is_silent[m]
    return is_silent if 3 * count <= channels else np.zeros(channels, np.bool_)
