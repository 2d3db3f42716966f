"""Channels that are silent where the other sensors say that there is signal or noise.

Low power alone proves nothing: coherent sources cancel at some sensors.
"""

import numpy as np

from estimator.array.steering import steering_matrix
from estimator.likelihood.projection import project
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import squared
from estimator.numerics.types import Complexes, Integers, Reals
from estimator.result import Caveat
from estimator.scene import Scene

_QUIET = 0.1
_SUSPICIOUS = 6.0
_FALSE_ALARM = 1e-3
_MANY_SNAPSHOTS = 8


@kernel
def _suspects(rates: Reals, data: Complexes, u: Reals, many_snapshots: bool) -> Integers:
    sensors = rates.size
    fit = project(rates, data, u, np.zeros(u.size), False)
    expected, quiet = np.zeros(sensors), np.zeros(sensors, np.bool_)
    heard, rest, loud = np.zeros(sensors), 0.0, 0
    for m in range(sensors):
        freedom, missed = 1.0, 0.0
        for k in range(u.size):
            freedom -= squared(fit.basis[k, m])
        for c in range(len(data)):
            # What the other sensors alone would predict here.
            expected[m] += squared(data[c, m] - fit.residual[c, m] * (1 / max(freedom, 0.05)))
            heard[m] += squared(data[c, m])
            missed += squared(fit.residual[c, m])
        quiet[m] = heard[m] < _QUIET * expected[m]
        if not quiet[m]:
            rest, loud = rest + missed, loud + 1
    noise = rest / max(loud, 1)
    for m in range(sensors):
        plain = heard[m] == 0 and expected[m] > 1e-3
        quiet[m] = quiet[m] and (plain or expected[m] > _SUSPICIOUS * noise + 1e-9)
        quiet[m] |= many_snapshots and heard[m] < _QUIET * (noise - 1e-9)
    return np.nonzero(quiet)[0]


def suspects(scene: Scene) -> Integers:
    """Channels worth a second survey without them. Too many cannot be outvoted."""
    observation, fit = scene.observation, scene.ladder.reach(scene.ladder.order)
    many = observation.snapshots >= _MANY_SNAPSHOTS
    found = _suspects(scene.setup.likelihood.rates, observation.components, np.array(fit.u), many)
    return found if 3 * found.size <= observation.sensors else found[:0]


def confirm(whole: Scene, rest: Scene, channels: Integers) -> Integers:
    """Those of `channels` that the survey of the other sensors proves dead."""
    fit, snapshots = rest.ladder.reach(rest.ladder.order), rest.observation.snapshots
    rates = whole.setup.array.phase_rates[channels] - rest.setup.likelihood.centre
    expected = np.sum(np.abs(steering_matrix(rates, np.array(fit.u)) @ fit.amplitudes) ** 2, axis=1)
    heard = np.sum(np.abs(whole.observation.components[:, channels]) ** 2, axis=0)
    heard *= (whole.observation.scale / rest.observation.scale) ** 2
    spare = max(rest.observation.sensors - 1.5 * len(fit.u), 0.5)
    noise = fit.misfit / spare
    needed = spare * ((_FALSE_ALARM / whole.observation.sensors) ** (-1 / spare) - 1)
    dead = (heard < _QUIET * expected) & (expected > np.where(heard > 0, needed, 2) * noise + 1e-9)
    if snapshots >= _MANY_SNAPSHOTS:
        dead |= heard < _QUIET * rest.residual(fit).noise_variance * snapshots - 1e-9
    return channels[dead]


def caveat(channels: Integers, left_out: bool) -> Caveat:
    names = ", ".join(map(str, channels.tolist()))
    subject = f"Channel {names} looks" if channels.size == 1 else f"Channels {names} look"
    outcome = (
        "The estimate uses the other sensors."
        if left_out
        else "This request cannot do without a sensor, so the angles may be wrong."
    )
    return Caveat("dead_channel", f"{subject} dead, counting from 0. {outcome} Check the receiver.")
