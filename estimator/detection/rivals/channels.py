"""Faults of single channels: the wrong polarity, a wrong gain, or two cables swapped."""

import math

import numpy as np

from estimator.array.manifold import all_gains, altered
from estimator.detection import notes
from estimator.detection.evidence import DECISIVE, cost_of
from estimator.detection.rivals.explanation import (
    NEAR,
    Explanation,
    Trial,
    by_gains,
    explained,
    misfit_to_beat,
    nothing,
    with_gains,
)
from estimator.likelihood.fit import Fit, fit_near, projected
from estimator.likelihood.projection import Projection, energy_left
from estimator.likelihood.refine import Likelihood
from estimator.likelihood.search import search_with, settle, with_next
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import squared, total
from estimator.numerics.types import Complexes

_MOST_FLIPS = 6
_SHORT = 12
TINY = 6
"""On so few channels, one inverted can look just like another and a turn of the beam."""
_GAIN_SPREAD = 0.7
# In nats: each further fault is this much less likely than none.
_PER_FAULT = 1.0


@leaf
def _opposition(data: Complexes, fit: Projection, first: int, step: int, count: int) -> float:
    """How far these channels point against the model."""
    against = 0.0
    for m in range(first, first + step * count, step):
        for c in range(len(data)):
            against -= (data[c, m].conjugate() * (data[c, m] - fit.residual[c, m])).real
    return against


@leaf
def _most_opposed(data: Complexes, fit: Projection, receivers: int) -> tuple[int, int, int]:
    """The channel, receiver or transmitter to invert, as first, step and count; or no count."""
    sensors, best, most = data.shape[1], (0, 1, 0), 0.0
    senders = sensors // receivers if receivers else 0
    for choice in range(sensors + receivers + senders):
        group = (choice, 1, 1)
        if choice >= sensors + receivers:
            group = ((choice - sensors - receivers) * receivers, 1, receivers)
        elif choice >= sensors:
            group = (choice - sensors, receivers, senders)
        against = _opposition(data, fit, group[0], group[1], group[2])
        if against > most:
            best, most = group, against
    return best


@kernel
def inverted(trial: Trial, fit: Fit, projection: Projection) -> Explanation:
    likelihood, best, components = trial.search.likelihood, nothing(), trial.footing.components
    sensors, misfit = likelihood.data.shape[1], total(fit.misfits, components)
    for flips in range(1, min(sensors // 3, _MOST_FLIPS) + 1 if sensors > TINY else 0):
        first, step, count = _most_opposed(likelihood.data, projection, trial.receivers)
        if count == 0:
            break
        gains = all_gains(likelihood.manifold)
        for m in range(first, first + step * count, step):
            gains[m] = -gains[m]
        likelihood = with_gains(likelihood, gains)
        fit = fit_near(likelihood, fit.sources)
        cost = cost_of(trial.footing, fit, likelihood.manifold.curved, 0.0)
        cost += flips * (math.log(sensors) + _PER_FAULT)
        if cost < best.cost:
            best = explained(notes.INVERTED_CHANNEL, cost, fit.sources, gains)
        if fit.misfit > misfit * (1 - 1 / (_MOST_FLIPS + 2 - flips)):
            break
        misfit, projection = fit.misfit, projected(likelihood, fit.sources)
    return best


@kernel
def inverted_anywhere(trial: Trial, count: int, bar: float) -> Explanation:
    """On a short array an inverted channel can move the beam's peak, so each is tried in turn.

    With a `count` of two sources, only those flips after which one leaves less than `bar`.
    """
    search, best, second = trial.search, nothing(), math.inf
    manifold, data = search.likelihood.manifold, search.likelihood.data
    for m in range(data.shape[1] if data.shape[1] <= _SHORT else 0):
        gains = all_gains(manifold)
        gains[m] = -gains[m]
        flipped = search_with(search, altered(manifold, gains, manifold.curved, False), data)
        start = with_next(settle(flipped, np.empty((0, 4)), 0.0, math.inf))
        if count > 1 and not math.isnan(start[0, 0]):
            first = settle(flipped, start, 0.0, bar)
            if first.misfit > bar:
                continue
            start = with_next(first)
        if math.isnan(start[-1, 0]):
            break
        fit = fit_near(flipped.likelihood, start)
        cost = cost_of(trial.footing, fit, manifold.curved, 0.0) + math.log(gains.size) + _PER_FAULT
        second = min(second, max(cost, best.cost))
        if cost < best.cost:
            best = explained(notes.INVERTED_CHANNEL, cost, fit.sources, gains)
        more = inverted(
            Trial(flipped, trial.footing, trial.to_beat, trial.receivers),
            fit,
            projected(flipped.likelihood, fit.sources),
        )
        cost = more.cost + math.log(gains.size) + _PER_FAULT
        if cost < best.cost and gains.size > TINY:
            best = explained(notes.INVERTED_CHANNEL, cost, more.points, more.gains)
    return best if second - best.cost > DECISIVE else nothing()


@leaf
def _worst_channel(projection: Projection) -> tuple[int, float]:
    """The channel whose absence would lower the misfit most, and by how much."""
    worst, most = 0, 0.0
    for m in range(projection.steering.shape[1]):
        missed, freedom = 0.0, 1.0
        for c in range(len(projection.residual)):
            missed += squared(projection.residual[c, m])
        for k in range(len(projection.basis)):
            freedom -= squared(projection.basis[k, m])
        if missed / max(freedom, 0.05) > most:
            worst, most = m, missed / max(freedom, 0.05)
    return worst, most


@kernel
def one_gain(trial: Trial, fit: Fit, projection: Projection) -> Explanation:
    (channel, relief), sensors = _worst_channel(projection), projection.steering.shape[1]
    penalty = math.log(sensors) + _PER_FAULT
    if energy_left(projection) - 1.3 * relief > misfit_to_beat(trial, fit, penalty + 2, NEAR):
        return nothing()
    shapes = np.zeros((2, sensors), np.complex128)
    shapes[0, channel], shapes[1, channel] = _GAIN_SPREAD, 1j * _GAIN_SPREAD
    found = by_gains(trial, fit, projection, shapes, notes.CHANNEL_GAIN, penalty, shapes[0, :0])
    return Explanation(
        found.kind, found.cost, found.points, found.gains, found.known, shapes, (channel, -1)
    )


@kernel
def with_swapped(data: Complexes, one: int, other: int) -> Complexes:
    data = data.copy()
    for c in range(len(data)):
        data[c, one], data[c, other] = data[c, other], data[c, one]
    return data


@kernel
def swapped(trial: Trial, fit: Fit, projection: Projection) -> Explanation:
    old, residual = trial.search.likelihood, projection.residual
    one, other, most, sensors = _worst_channel(projection)[0], -1, 0.0, old.data.shape[1]
    for m in range(sensors):
        relief = 0.0
        for c in range(len(residual)):
            gap = old.data[c, m] - old.data[c, one]
            relief += squared(residual[c, one]) - squared(residual[c, one] + gap)
            relief += squared(residual[c, m]) - squared(residual[c, m] - gap)
        if relief > most:
            other, most = m, relief
    if most < 0.3 * energy_left(projection) or other < 0:
        return nothing()
    data = with_swapped(old.data, one, other)
    best = fit_near(Likelihood(old.manifold, data, old.most_cancellation, old.work), fit.sources)
    cost = cost_of(trial.footing, best, old.manifold.curved, 0.0)
    cost += math.log(sensors * (sensors - 1) / 2) + _PER_FAULT
    gains, shapes = all_gains(old.manifold), data[:0]
    return Explanation(
        notes.SWAPPED_CHANNELS, cost, best.sources, gains, gains, shapes, (one, other)
    )
