"""Channels that are silent where the other sensors say that there is signal or noise.

Low power alone proves nothing: coherent sources cancel at some sensors.
"""

import numpy as np

from estimator.array.manifold import all_gains, altered, responses
from estimator.detection.criteria import adjusted
from estimator.detection.noise import signal_energies
from estimator.detection.survey import Survey, begin, explore, reach, residual_of
from estimator.likelihood.fit import projected
from estimator.likelihood.search import search_with
from estimator.numerics.budget import is_spent
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import squared

_QUIET = 0.1
_SUSPICIOUS = 6.0
_FALSE_ALARM = 1e-3
_MANY_SNAPSHOTS = 8


@kernel
def _suspects(survey: Survey) -> tuple[np.ndarray, int]:
    """Channels worth a second survey without them, and their number."""
    likelihood, points = survey.search.likelihood, reach(survey, survey.order).sources
    data, fit = likelihood.data, projected(likelihood, points)
    sensors, rest, loud, count = data.shape[1], 0.0, 0, 0
    expected, heard, quiet = np.zeros(sensors), np.zeros(sensors), np.zeros(sensors, np.bool_)
    for m in range(sensors):
        freedom, missed = 1.0, 0.0
        for k in range(len(points)):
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
        if survey.criteria.snapshots >= _MANY_SNAPSHOTS and heard[m] < _QUIET * (noise - 1e-9):
            quiet[m] = True
        count += quiet[m]
    return quiet, count


@kernel
def _without(survey: Survey, dead: np.ndarray, count: int) -> Survey:
    manifold, criteria = survey.search.likelihood.manifold, survey.criteria
    gains, data = all_gains(manifold), survey.search.likelihood.data.copy()
    for m in range(dead.size):
        for c in range(len(data) if dead[m] else 0):
            gains[m] = data[c, m] = 0j
    signals = signal_energies(data, criteria.snapshots, dead.size - count)
    search = search_with(survey.search, altered(manifold, gains, False, False), data)
    return explore(begin(search, adjusted(criteria, 0.0, count, signals)))


@kernel
def _confirm(whole: Survey, rest: Survey, dead: np.ndarray) -> int:
    """Clear those of `dead` that the other sensors do not prove so, and count the others."""
    fit, data, snapshots = (
        reach(rest, rest.order),
        whole.search.likelihood.data,
        rest.criteria.snapshots,
    )
    steering = responses(whole.search.likelihood.manifold, fit.sources)
    spare = max(rest.criteria.channels - (1 + rest.criteria.angles / 2) * len(steering), 0.5)
    needed, count = spare * ((_FALSE_ALARM / dead.size) ** (-1 / spare) - 1), 0
    hiss = residual_of(rest, rest.order).noise_variance * snapshots
    for m in range(dead.size):
        expected = heard = 0.0
        for c in range(len(data) if dead[m] else 0):
            model = 0j
            for k in range(len(steering)):
                model += steering[k, m] * fit.amplitudes[k, c]
            expected, heard = expected + squared(model), heard + squared(data[c, m])
        is_missed = expected > (needed if heard > 0 else 2.0) * fit.misfit / spare + 1e-9
        is_silent = snapshots >= _MANY_SNAPSHOTS and heard < _QUIET * hiss - 1e-9
        dead[m] = dead[m] and ((heard < _QUIET * expected and is_missed) or is_silent)
        count += dead[m]
    return count


@kernel
def without_dead_channels(survey: Survey) -> tuple[Survey, int]:
    """The survey with their gains at 0, and their number. Too many cannot be outvoted."""
    dead, count = _suspects(survey)
    if count == 0 or 3 * count > dead.size or is_spent(survey.search.likelihood.work):
        return survey, 0
    rest = _without(survey, dead, count)
    proven = _confirm(survey, rest, dead)
    if proven == 0:
        return survey, 0
    return rest if proven == count else _without(survey, dead, proven), proven
