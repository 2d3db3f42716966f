"""Least squares at given points, and the derivatives of its residual energy in those points.

The data have a row for each component. With real amplitudes every inner product is taken as its
real part. A ridge on the amplitudes enters as one extra entry for each source at the end of
every vector.
"""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.domain import point_at
from estimator.array.manifold import (
    Manifold,
    derivative_rows,
    fill_derivatives,
    fill_response,
    parameter_count,
)
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import add_multiple, fill_scaled, inner, real_inner
from estimator.numerics.records import record
from estimator.numerics.types import Complexes, Reals

LEAST_RIDGE = 1e-14


@record
class Projection(NamedTuple):
    steering: Complexes
    basis: Complexes
    """Orthonormal rows Q with A = Q·R."""
    inverse: Complexes
    """R⁻¹."""
    amplitudes: Complexes
    """By source and component."""
    residual: Complexes
    scratch: Complexes
    """A vector to work in, whose first entry is left holding the residual energy."""


@record
class Slopes(NamedTuple):
    """A row for each parameter of each source."""

    free: Complexes
    """The response's derivative, without the part that the amplitudes can absorb."""
    absorbed: Complexes
    """That part, in the basis."""
    bends: Reals
    """The second derivatives' pull on the residual, for each parameter of the same source."""
    rows: Complexes
    pulls: Complexes
    """Room for one source's derivatives, and for each slope's match with each residual."""


@leaf
def projection_work(manifold: Manifold, count: int, components: int) -> float:
    sensors = manifold.places.shape[1]
    response = 6 + 8 * len(manifold.pattern) + 1.5 * len(manifold.mixing) + 8 * manifold.curved
    return 150 + count * (sensors * response + 1.6 * (sensors + count) * (count + 2 * components))


@leaf
def remove_span(basis: Complexes, vector: Complexes, real: bool, weights: Complexes) -> None:
    """Make `vector` orthogonal to the basis, and put what was taken out into `weights`."""
    for k in range(len(basis)):
        weight = inner(basis[k], vector)
        weights[k] = weight.real if real else weight
        add_multiple(vector, -weights[k], basis[k])


@leaf
def energy_left(fit: Projection) -> float:
    return fit.scratch[0].real


@kernel
def project(manifold: Manifold, data: Complexes, points: Reals, ridge: Reals) -> Projection:
    """An empty `ridge` stands for none."""
    count, sensors, kind = len(points), data.shape[1], np.complex128
    length = sensors + count + (sensors + count) % 2  # Vector instructions take values in pairs.
    rows = np.empty((count + len(data) + 1, length), kind)
    steering, inverse = np.empty((count, sensors), kind), np.empty((count, count), kind)
    amplitudes = np.empty((count, len(data)), kind)
    fit = Projection(steering, rows[:count], inverse, amplitudes, rows[count:-1], rows[-1])
    reproject(manifold, data, points, ridge, fit)
    return fit


@leaf
def _fill_padded(target: Complexes, source: Complexes) -> None:
    fill_scaled(target, 1.0, source)
    for m in range(source.size, target.size):
        target[m] = 0j


@leaf
def reproject(
    manifold: Manifold, data: Complexes, points: Reals, ridge: Reals, fit: Projection
) -> float:
    """Overwrite `fit` with that at other points, and return its residual energy."""
    count, sensors, real, cost = len(points), data.shape[1], manifold.real, 0.0
    basis, inverse, weights = fit.basis, fit.inverse, fit.scratch
    for k in range(count):
        fill_response(manifold, point_at(points, k), fit.steering[k], weights)
        vector = basis[k]
        _fill_padded(vector, fit.steering[k])
        vector[sensors + k] = math.sqrt((ridge[k] if ridge.size else 0.0) + LEAST_RIDGE)
        remove_span(basis[:k], vector, real, weights)
        shrink = 1 / math.sqrt(real_inner(vector, vector))
        fill_scaled(vector, shrink, vector)
        for row in range(count):
            entry = 1 + 0j if row == k else 0j
            for j in range(row, k):
                entry -= inverse[row, j] * weights[j]
            inverse[row, k] = entry * shrink
    for c in range(len(data)):
        _fill_padded(fit.residual[c], data[c])
        remove_span(basis, fit.residual[c], real, weights)
        cost += real_inner(fit.residual[c], fit.residual[c])
        for k in range(count):
            amplitude = 0j
            for j in range(k, count):
                amplitude += inverse[k, j] * weights[j]
            fit.amplitudes[k, c] = amplitude
    weights[0] = cost
    return cost


@kernel
def room_for_slopes(manifold: Manifold, fit: Projection) -> Slopes:
    (count, sensors), size, kind = fit.steering.shape, parameter_count(manifold), np.complex128
    return Slopes(
        np.empty((count * size, fit.scratch.size), kind),
        np.empty((count * size, count), kind),
        np.empty((count * size, size)),
        np.empty((derivative_rows(manifold), sensors), kind),
        np.empty((count * size, len(fit.residual)), kind),
    )


@leaf
def fill_slopes(manifold: Manifold, points: Reals, fit: Projection, slopes: Slopes) -> None:
    size, rows, residual = parameter_count(manifold), slopes.rows, fit.residual
    for k in range(len(points)):
        fill_derivatives(manifold, point_at(points, k), fit.steering[k], rows)
        pair = size
        for i in range(size):
            a = k * size + i
            _fill_padded(slopes.free[a], rows[i])
            remove_span(fit.basis, slopes.free[a], manifold.real, slopes.absorbed[a])
            for c in range(len(residual)):
                pull = inner(slopes.free[a], residual[c])
                slopes.pulls[a, c] = pull.real if manifold.real else pull
            for j in range(i + 1):
                pull = 0j
                for c in range(len(residual)):
                    pull += fit.amplitudes[k, c].conjugate() * inner(rows[pair], residual[c])
                slopes.bends[a, j] = slopes.bends[k * size + j, i] = pull.real
                pair += 1


@leaf
def fill_information(slopes: Slopes, amplitudes: Complexes, matrix: Reals, descent: Reals) -> None:
    """Half of the Gauss–Newton Hessian, which is the Fisher information times σ²/2; and half of
    minus the gradient."""
    free, size = slopes.free, slopes.bends.shape[1]
    for k in range(len(amplitudes)):
        for a in range(k * size, (k + 1) * size):
            descent[a] = real_inner(amplitudes[k], slopes.pulls[a])
        for j in range(k + 1):
            power = inner(amplitudes[k], amplitudes[j])
            for a in range(k * size, (k + 1) * size):
                for b in range(j * size, min((j + 1) * size, a + 1)):
                    matrix[a, b] = matrix[b, a] = (inner(free[a], free[b]) * power).real


@leaf
def fill_hessian(slopes: Slopes, fit: Projection, approximate: Reals, exact: Reals) -> None:
    """Half of the Hessian, from half of Gauss and Newton's."""
    size, count = slopes.bends.shape[1], len(fit.amplitudes)
    for k in range(count):
        for j in range(k + 1):
            overlap = inner(fit.inverse[j], fit.inverse[k])
            for a in range(k * size, (k + 1) * size):
                for b in range(j * size, min((j + 1) * size, a + 1)):
                    entry = approximate[a, b] - _residual_terms(slopes, fit, a, k, b, j, overlap)
                    if j == k:
                        entry -= slopes.bends[a, b - k * size]
                    exact[a, b] = exact[b, a] = entry


@leaf
def _residual_terms(
    slopes: Slopes, fit: Projection, a: int, k: int, b: int, j: int, overlap: complex
) -> float:
    """What the residual takes off the Hessian, for parameter a of source k and b of source j.
    `overlap` is the two sources' entry of (AᴴA)⁻¹."""
    a_in_j = b_in_k = 0j
    for i in range(len(fit.inverse)):
        a_in_j += slopes.absorbed[a, i] * fit.inverse[j, i]
        b_in_k += slopes.absorbed[b, i] * fit.inverse[k, i]
    terms = 0j
    for c in range(len(fit.residual)):
        pull_a, pull_b = slopes.pulls[a, c], slopes.pulls[b, c]
        terms += pull_a.conjugate() * (pull_b * overlap - fit.amplitudes[j, c] * b_in_k)
        terms -= pull_b.conjugate() * fit.amplitudes[k, c] * a_in_j
    return terms.real
