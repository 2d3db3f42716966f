"""Multipath on a MIMO radar: an echo that leaves by one bearing and returns by another, and the
reverse. No virtual array describes it, but the receivers alone still see both bearings."""

import math

import numpy as np

from estimator.array.domain import (
    angle_count,
    bearing,
    moved,
    point_at,
    points_of,
    put_point,
    separation,
)
from estimator.array.manifold import all_gains, altered
from estimator.impairments.explanation import (
    Explanation,
    Trial,
    degrees_of_freedom,
    evidence_of,
    explained,
    nothing,
    variance_of,
)
from estimator.impairments.hypotheses import CROSSED_PATHS
from estimator.likelihood.projection import remove_span
from estimator.likelihood.search import search_with, settle, with_next
from estimator.numerics.budget import is_spent, spend
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import copy_into, real_inner
from estimator.numerics.phasors import phasor
from estimator.numerics.types import Complexes, Reals

_SWEEPS = 5
_LEAST_BEAMWIDTHS = 0.4
# The search ends if its start leaves more than this share of the energy.
_MOST_LEFT = 0.4
_PROBE_BEAMWIDTHS = 0.15
_FEWEST_RECEIVERS = 3


@kernel
def _receivers_bearings(trial: Trial) -> Reals:
    """Two sources for the first transmitter's channels, with the others as further snapshots."""
    likelihood, receivers = trial.search.likelihood, trial.receivers
    data, gains = likelihood.data, all_gains(likelihood.manifold)
    senders = gains.size // receivers
    rows = np.zeros((len(data) * senders, gains.size), np.complex128)
    for c in range(len(data)):
        for m in range(gains.size):
            rows[c * senders + m // receivers, m % receivers] = data[c, m]
    for m in range(receivers, gains.size):
        gains[m] = 0j
    search = search_with(trial.search, altered(likelihood.manifold, gains, False, False), rows)
    fit = settle(search, np.empty((0, 4)), 0.0, math.inf)
    for _ in range(2):
        if math.isnan(fit.next_point[0]):
            break
        fit = settle(search, with_next(fit), 0.0, math.inf)
    return points_of(fit.sources, len(fit.sources))


@leaf
def _misfit(trial: Trial, points: Reals, rows: Complexes) -> float:
    """Of the two crossed paths; with six `rows` to work in, of the straight ones as well."""
    manifold, data = trial.search.likelihood.manifold, trial.search.likelihood.data
    places, sensors, misfit = manifold.places, data.shape[1], 0.0
    paths, weights = len(rows) - 2, rows[-1]
    spend(trial.search.likelihood.work, 300 + paths * sensors * (10 + 3 * (paths + len(data))))
    for path in range(paths):
        out, back = points[path % 2], points[(path + 1 + path // 2) % 2]
        for m in range(sensors):
            turns = 0.0
            for axis in range(3):
                turns += places[3 + axis, m] * out[axis] + places[6 + axis, m] * back[axis]
            rows[path, m] = phasor(manifold.phase_sign * turns)
        for m in range(manifold.gains.size):
            rows[path, m] *= manifold.gains[m]
        remove_span(rows[:path], rows[path], False, weights)
        shrink = 1 / math.sqrt(real_inner(rows[path], rows[path]) + 1e-6)
        for m in range(sensors):
            rows[path, m] *= shrink
    for c in range(len(data)):
        copy_into(rows[paths], data[c])
        remove_span(rows[:paths], rows[paths], False, weights)
        misfit += real_inner(rows[paths], rows[paths])
    return misfit


@kernel
def _nudged(trial: Trial, points: Reals, k: int, axis: int, step: float) -> Reals:
    domain, points = trial.search.likelihood.manifold.domain, points.copy()
    d = moved(domain, bearing(point_at(points, k)), step * (axis == 0), step * (axis == 1))
    put_point(points[k], (d[0], d[1], d[2], 0.0))
    return points


@kernel
def _descend(trial: Trial, points: Reals, paths: int, bar: float) -> tuple[Reals, float]:
    """To the bottom of a parabola along each angle in turn, while the misfit is under a bar that
    halves with each sweep."""
    rows = np.empty((paths + 2, trial.search.likelihood.data.shape[1]), np.complex128)
    domain, misfit = trial.search.likelihood.manifold.domain, _misfit(trial, points, rows)
    for sweep in range(_SWEEPS):
        if misfit > bar / 2**sweep:
            break
        before = misfit
        for move in range(2 * angle_count(domain)):
            k, axis = move % 2, move // 2
            probe = _PROBE_BEAMWIDTHS / max(domain.apertures[axis], 1.0) / 2**sweep
            below = _misfit(trial, _nudged(trial, points, k, axis, -probe), rows)
            above = _misfit(trial, _nudged(trial, points, k, axis, probe), rows)
            bend = max(below + above - 2 * misfit, abs(below - above) / 8, 1e-300)
            tried = _nudged(trial, points, k, axis, probe * (below - above) / (2 * bend))
            found = _misfit(trial, tried, rows)
            if found < misfit:
                points, misfit = tried, found
        if misfit > 0.9 * before or is_spent(trial.search.likelihood.work):
            break
    return points, misfit


@kernel
def crossed_paths(trial: Trial) -> Explanation:
    likelihood, best = trial.search.likelihood, nothing()
    sensors, receivers = likelihood.data.shape[1], trial.receivers
    is_radar = len(likelihood.manifold.places) > 6 and _FEWEST_RECEIVERS <= receivers < sensors
    if not is_radar or len(likelihood.manifold.mixing):
        return best
    points, energy = _receivers_bearings(trial), 0.0
    for row in likelihood.data:
        energy += real_inner(row, row)
    for paths in range(2, 5 if len(points) == 2 else 0, 2):
        # The straight paths bring amplitudes, but no angles of their own.
        amplitudes = (paths - 2) * trial.criteria.snapshots
        if degrees_of_freedom(trial, 2, 2 * amplitudes) < paths - 1:
            break
        found, misfit = _descend(trial, points, paths, _MOST_LEFT * energy)
        each = np.full(2, max(energy - misfit, 1e-300) / paths)
        evidence = evidence_of(trial, misfit, each, 2 * amplitudes)
        snr = each[0] / variance_of(trial, misfit, 2, 2 * amplitudes) / trial.criteria.snapshots
        evidence += trial.table.fault_log_priors[CROSSED_PATHS] - amplitudes * math.log1p(snr)
        # Paths that nearly coincide can imitate a wrong phase of a transmitter.
        gap = separation(likelihood.manifold.domain, point_at(found, 0), point_at(found, 1))
        if evidence > best.log_evidence and gap > _LEAST_BEAMWIDTHS:
            best = explained(CROSSED_PATHS, evidence, found, all_gains(likelihood.manifold))
    return best
