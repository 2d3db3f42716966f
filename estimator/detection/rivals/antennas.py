"""Gains by transmitter or by receiver. Each repeats across a MIMO radar's channels, and so
gathers into ghosts at fixed offsets from a source."""

import numpy as np

from estimator.array.manifold import all_gains
from estimator.detection import notes
from estimator.detection.rivals.explanation import Explanation, Trial, by_gains, nothing
from estimator.likelihood.fit import Fit
from estimator.likelihood.projection import Projection
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.types import Complexes

# The priors' spreads, in the real and the imaginary part of a relative gain. A transmitter's
# phase may be anything, as a wrong Doppler or a longer cable makes it.
_TRANSMITTER = (0.3, 2.0)
_RECEIVER = (0.27, 0.27)
_EITHER = (0.15, 0.15)


@leaf
def _fill(shapes: Complexes, group: int, receivers: int, spread: tuple[float, float]) -> None:
    """Two shapes for one antenna. Receivers are numbered first, and then transmitters."""
    first, last, step = group, shapes.shape[1], receivers
    if group >= receivers:
        first, last, step = (group - receivers) * receivers, (group - receivers + 1) * receivers, 1
    for m in range(first, last, step):
        shapes[0, m], shapes[1, m] = spread[0], 1j * spread[1]


@kernel
def _shapes(trial: Trial, first: int, last: int, spread: tuple[float, float]) -> Complexes:
    shapes = np.zeros((2 * (last - first), trial.search.likelihood.data.shape[1]), np.complex128)
    for group in range(first, last):
        _fill(shapes[2 * (group - first) :], group, trial.receivers, spread)
    return shapes


@kernel
def transmitter_gains(trial: Trial, fit: Fit, projection: Projection) -> Explanation:
    likelihood, receivers = trial.search.likelihood, trial.receivers
    data, gains = likelihood.data, all_gains(likelihood.manifold)
    senders, reference = gains.size // receivers, 1 + 0j
    for sender in range(senders):  # A linear step cannot turn a phase far, so start near it.
        match = 1e-300 + 0j
        for m in range(sender * receivers, (sender + 1) * receivers):
            for c in range(len(data)):
                match += (data[c, m] - projection.residual[c, m]).conjugate() * data[c, m]
        match *= 1 / abs(match)
        reference = reference if sender else match.conjugate()
        for m in range(sender * receivers, (sender + 1) * receivers):
            gains[m] *= match * reference
    shapes = _shapes(trial, receivers + 1, receivers + senders, _TRANSMITTER)
    return by_gains(trial, fit, projection, shapes, notes.TRANSMITTER_GAINS, 0.0, gains)


@kernel
def receiver_gains(trial: Trial, fit: Fit, projection: Projection) -> Explanation:
    shapes = _shapes(trial, 1, trial.receivers, _RECEIVER)
    return by_gains(trial, fit, projection, shapes, notes.RECEIVER_GAINS, 0.0, shapes[0, :0])


@kernel
def all_antenna_gains(trial: Trial, fit: Fit, projection: Projection) -> Explanation:
    likelihood, receivers = trial.search.likelihood, trial.receivers
    senders = likelihood.data.shape[1] // receivers
    if min(senders, receivers) < 2:
        return nothing()
    shapes = np.zeros((2 * (receivers + senders - 2), likelihood.data.shape[1]), np.complex128)
    for i in range(receivers + senders - 2):  # The first of each kind is a reference.
        _fill(shapes[2 * i :], i + 1 + (i + 1 >= receivers), receivers, _EITHER)
    return by_gains(trial, fit, projection, shapes, notes.ANTENNA_GAINS, 0.0, shapes[0, :0])
