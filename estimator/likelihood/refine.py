"""Damped Newton steps on the exact likelihood, kept from collapsing two sources into one."""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.domain import (
    angle_count,
    bearing,
    is_blocked,
    moved,
    point_at,
    points_of,
    put_point,
    tangents,
)
from estimator.array.manifold import Manifold, parameter_count
from estimator.likelihood.projection import (
    Projection,
    Slopes,
    energy_left,
    fill_hessian,
    fill_information,
    fill_slopes,
    project,
    projection_work,
    reproject,
    room_for_slopes,
)
from estimator.numerics.budget import is_spent, spend
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import (
    copy_into,
    factorise,
    hold_variable,
    inner,
    real_inner,
    solve_factorised,
    squared,
)
from estimator.numerics.records import record
from estimator.numerics.types import Complexes, Reals
from estimator.numerics.vectors import clamped, length, scaled, shifted

_MOST_STEPS = 40
SETTLED, ROUGH = 1e-6, 2e-3
"""Newton's steps end when they promise less than this share of the misfit: for a fit that is
reported, and for one that is only compared."""
# A step that promises less would move a source by about 1e-5 of its error bar.
_NEGLIGIBLE = 1e-12
_HARMLESS_CANCELLATION = 4.0
_NEIGHBOUR_COHERENCE = 0.6
_NEAREST_APERTURES = 0.6


@record
class Likelihood(NamedTuple):
    manifold: Manifold
    data: Complexes
    """A row for each component."""
    most_cancellation: float
    work: Reals


@kernel
def cancellation(fit: Projection) -> tuple[Reals, float]:
    """For each source, the energy of its neighbourhood (or of the whole model, if that is less)
    in units of its amplitude; and the highest ratio of a source's own energy to that.

    The ratio is near 1 for separate sources, and has no limit when a pair collapses.
    """
    count = len(fit.steering)
    energies, norms, worst, whole = np.empty(count), np.empty(count), 0.0, 0.0
    overlap, near = np.empty((count, count)), np.empty((count, count), np.bool_)
    for k in range(count):
        norms[k] = real_inner(fit.steering[k], fit.steering[k]) + 1e-300
        for j in range(k + 1):
            match = inner(fit.steering[k], fit.steering[j])
            near[k, j] = near[j, k] = squared(match) > _NEIGHBOUR_COHERENCE**2 * norms[k] * norms[j]
            shared = (match * inner(fit.amplitudes[k], fit.amplitudes[j])).real
            overlap[k, j] = overlap[j, k] = shared
            whole += shared * (1 if j == k else 2)
    for k in range(count):
        local = 0.0
        for i in range(count):
            for j in range(count if near[k, i] else 0):
                local += overlap[i, j] if near[k, j] else 0.0
        local = max(min(local, whole), 1e-12 * overlap[k, k], 1e-20)
        energies[k], worst = local / norms[k], max(worst, overlap[k, k] / local)
    return energies, worst


@leaf
def most_curvature(manifold: Manifold) -> float:
    """A fitted source stays outside the array."""
    return 1 / (_NEAREST_APERTURES * max(length(manifold.domain.apertures), 1.0))


@leaf
def curvature_step(manifold: Manifold) -> float:
    """The change of curvature that turns some channel a quarter of a cycle more than another."""
    places, low, high = manifold.places, math.inf, 0.0
    for m in range(places.shape[1]):
        sag = 0.0
        for row in range(3, len(places)):
            sag += places[row, m] ** 2 / 2
        low, high = min(low, sag), max(high, sag)
    return 0.25 / max(high - low, 1e-9)


@leaf
def stride(manifold: Manifold, points: Reals, step: Reals) -> float:
    """The share of a step that moves no source by more than half a beamwidth."""
    domain, size, longest = manifold.domain, parameter_count(manifold), 0.5
    for k in range(len(points)):
        along, across = tangents(domain, bearing(point_at(points, k)))
        change = scaled(along, step[k * size])
        if angle_count(domain) == 2:
            change = shifted(change, step[k * size + 1], across)
        beams = 0.0
        for axis in range(manifold.span):
            beams += (change[axis] * max(domain.apertures[axis], 1.0)) ** 2
        longest = max(longest, math.sqrt(beams), abs(step[k * size]))
        if manifold.curved:
            longest = max(longest, 0.5 * abs(step[k * size + size - 1]) / curvature_step(manifold))
    return 0.5 / longest


@leaf
def fill_stepped(
    manifold: Manifold, points: Reals, step: Reals, share: float, result: Reals
) -> None:
    size = parameter_count(manifold)
    for k in range(len(points)):
        point = point_at(points, k)
        second = step[k * size + 1] if angle_count(manifold.domain) == 2 else 0.0
        d = moved(manifold.domain, bearing(point), share * step[k * size], share * second)
        curvature = point[3]
        if manifold.curved:
            most = most_curvature(manifold)
            curvature = clamped(curvature + share * step[k * size + size - 1], -most, most)
        put_point(result[k], (d[0], d[1], d[2], curvature))


@leaf
def _is_unseen(amplitudes: Complexes, absorbed: Complexes, information: float) -> bool:
    """Whether the amplitudes absorb all of a parameter's slope, as they do the elevation's when
    only one row is left. Rounding alone would then choose its step."""
    return information < 1e-12 * real_inner(amplitudes, amplitudes) * real_inner(absorbed, absorbed)


@leaf
def newton_step(
    manifold: Manifold, fit: Projection, points: Reals, slopes: Slopes, room: Reals, exact: bool
) -> float:
    """The fall in cost that a step promises; Gauss and Newton's unless `exact`. For P parameters
    `room` is (2P + 2)×P, and its last row gets the step."""
    rows, size = room.shape[1], parameter_count(manifold)
    hessian, approximate, descent, step = room[:rows], room[rows:-2], room[-2], room[-1]
    fill_slopes(manifold, points, fit, slopes)
    fill_information(slopes, fit.amplitudes, approximate, descent)
    fill_hessian(slopes, fit, approximate, hessian)
    for k in range(len(points)):
        for move in range(size):
            a, d = k * size + move, bearing(point_at(points, k))
            approximate[a, a] = approximate[a, a] * (1 + 1e-9) + 1e-30
            is_unseen = _is_unseen(fit.amplitudes[k], slopes.absorbed[a], approximate[a, a])
            if is_unseen or is_blocked(manifold.domain, d, move, descent[a]):
                hold_variable(hessian, descent, a)
                hold_variable(approximate, descent, a)
    if not (exact and factorise(hessian)):
        hessian = approximate
        if not factorise(hessian):
            return 0.0
    copy_into(step, descent)
    solve_factorised(hessian, step)
    promise = 0.0
    for a in range(rows):
        promise += step[a] * descent[a]
    return promise


@kernel
def room_for_step(manifold: Manifold, count: int) -> Reals:
    rows = count * parameter_count(manifold)
    return np.empty((2 * rows + 2, rows))


@leaf
def _descend(
    likelihood: Likelihood,
    both: Reals,
    ridge: Reals,
    fit: Projection,
    slopes: Slopes,
    room: Reals,
    tolerance: float,
) -> bool:
    """Move the points in the first half of `both`, and keep `fit` at them. False if more steps
    would be worth taking for a fit that is reported."""
    manifold, data, work, count = likelihood.manifold, likelihood.data, likelihood.work, ridge.size
    points, trial, size, cost = (
        both[:count],
        both[count:],
        parameter_count(manifold),
        energy_left(fit),
    )
    price = projection_work(manifold, count, len(data))
    for _ in range(_MOST_STEPS):
        if is_spent(work):
            return True
        promise = newton_step(manifold, fit, points, slopes, room, True)
        spend(work, price * size * (1 + size) + (count * size) ** 3 * 2.5)
        if not promise > _NEGLIGIBLE * cost:
            return True
        share, reach = stride(manifold, points, room[-1]), 1.0
        while True:
            fill_stepped(manifold, points, room[-1], share * reach, trial)
            spend(work, price)
            if reproject(manifold, data, trial, ridge, fit) <= cost:
                break
            reach /= 3
            if reach <= 1e-3:
                reproject(manifold, data, points, ridge, fit)
                return True
        for k in range(count):
            put_point(points[k], point_at(trial, k))
        cost = energy_left(fit)
        if promise < tolerance * cost:
            return promise < SETTLED * cost
    return True


@kernel
def refine(
    likelihood: Likelihood, start: Reals, tolerance: float
) -> tuple[Reals, Projection, bool, bool]:
    """The nearest maximum of the likelihood, whether two sources had to be held apart, and
    whether it has settled.

    Two sources with huge, opposite amplitudes can imitate a derivative of the response, and the
    likelihood often prefers that. Such a fit is done again with a Gaussian prior on the
    amplitudes, as wide as the data around them, and narrower if it takes that.
    """
    manifold, count = likelihood.manifold, len(start)
    both, ridge = points_of(start, 2 * count), np.zeros(count)
    points = both[:count]
    fit = project(manifold, likelihood.data, points, ridge)
    spend(likelihood.work, 600 + projection_work(manifold, count, len(likelihood.data)))
    if count == 0:
        return points, fit, False, True
    slopes, room = room_for_slopes(manifold, fit), room_for_step(manifold, count)
    settled = _descend(likelihood, both, ridge, fit, slopes, room, tolerance)
    if count < 2:
        return points, fit, False, settled
    energies, worst = cancellation(fit)
    if worst <= _HARMLESS_CANCELLATION:
        return points, fit, False, settled
    spare = likelihood.data.shape[1] - (1 + parameter_count(manifold) / 2) * count
    for k in range(count):
        if real_inner(fit.amplitudes[k], fit.amplitudes[k]) > energies[k]:
            ridge[k] = energy_left(fit) / max(spare, 0.5) / energies[k]
    free_worst = worst
    for _ in range(30):
        reproject(manifold, likelihood.data, points, ridge, fit)
        settled = _descend(likelihood, both, ridge, fit, slopes, room, tolerance)
        energies, worst = cancellation(fit)
        if worst <= likelihood.most_cancellation or is_spent(likelihood.work):
            break
        for k in range(count):
            if real_inner(fit.amplitudes[k], fit.amplitudes[k]) > energies[k]:
                ridge[k] = 4 * max(ridge[k], 1e-8)
    return points, fit, worst < free_worst / 2, settled
