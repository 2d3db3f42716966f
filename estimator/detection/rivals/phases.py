"""One source under any phases at all: channels out of order, or an array never calibrated.

Several coherent sources beat against each other across the array, so even magnitudes give it away.
"""

import math

import numpy as np

from estimator.array.manifold import all_gains
from estimator.detection import notes
from estimator.detection.evidence import misfit_cost
from estimator.detection.rivals.explanation import Explanation, Trial, explained, nothing
from estimator.likelihood.projection import Projection
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import squared

_FEWEST_CHANNELS = 4


@kernel
def any_phases(trial: Trial, single: Projection) -> Explanation:
    footing, data, response = trial.footing, trial.search.likelihood.data[0], single.steering[0]
    channels = footing.criteria.channels
    if footing.components > 1 or channels < _FEWEST_CHANNELS:
        return nothing()
    match, norm, energy = 0.0, 1e-300, 0.0
    for m in range(data.size):
        match += math.sqrt(squared(data[m]) * squared(response[m]))
        norm, energy = norm + squared(response[m]), energy + squared(data[m])
    explained_energy = match * match / norm
    cost, variance = misfit_cost(footing, max(energy - explained_energy, 0.0), (channels - 1) / 2)
    snr = explained_energy / variance
    cost += channels * math.log1p(4 * math.pi * snr / channels) / 2 + math.log1p(snr) / 2
    gains = all_gains(trial.search.likelihood.manifold)
    return explained(notes.CHANNEL_PHASES, cost, np.empty((0, 4)), gains)
