"""A window left on the channels by an angle FFT, which puts a ghost on each side of a source."""

import math

import numpy as np

from estimator.detection import notes
from estimator.detection.rivals.explanation import Explanation, Trial, by_gains, nothing
from estimator.likelihood.fit import Fit
from estimator.likelihood.projection import Projection
from estimator.numerics.jit import kernel
from estimator.numerics.phasors import phasor

# The usual windows are sums of these two cosines, of about these sizes.
_FIRST, _SECOND = 0.7, 0.15
# In nats. Two equal sources in phase look the same, and are the commoner of the two.
_RARITY = 5.0
_FEWEST_CHANNELS = 6


@kernel
def taper(trial: Trial, fit: Fit, projection: Projection) -> Explanation:
    likelihood = trial.search.likelihood
    places, span = likelihood.manifold.places, likelihood.manifold.span
    if span > 2 or places.shape[1] < _FEWEST_CHANNELS:
        return nothing()
    shapes = np.empty((3 * span - 1, places.shape[1]), np.complex128)
    for axis in range(span):
        low, high = math.inf, -math.inf
        for place in places[axis]:
            low, high = min(low, place), max(high, place)
        for m in range(places.shape[1]):
            turn = phasor((places[axis, m] - (low + high) / 2) / (high - low))
            shapes[2 * axis, m] = _FIRST * turn.real
            shapes[2 * axis + 1, m] = _SECOND * (turn * turn).real
    for m in range(places.shape[1] if span == 2 else 0):
        shapes[4, m] = shapes[0, m] * shapes[2, m]
    return by_gains(trial, fit, projection, shapes, notes.TAPER, _RARITY, shapes[0, :0])
