"""Least squares at given points, and the derivatives of its residual energy in those points.

The data have a row for each component. With real amplitudes every inner product is taken as its
real part. A ridge on the amplitudes enters as one extra entry for each source at the end of
every vector.
"""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.domain import point_at
from estimator.array.manifold import Manifold, derivatives_at, fill_response, parameter_count
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import add_multiple, copy_into, inner, real_inner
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
    cost: float


@record
class Slopes(NamedTuple):
    """A row for each parameter of each source."""

    free: Complexes
    """The response's derivative, without the part that the amplitudes can absorb."""
    absorbed: Complexes
    """That part, in the basis."""
    bends: Reals
    """The second derivatives' pull on the residual, for each parameter of the same source."""


@leaf
def projection_work(manifold: Manifold, count: int, components: int) -> float:
    sensors = manifold.places.shape[1]
    response = 6 + 8 * len(manifold.pattern) + 1.5 * len(manifold.mixing) + 8 * manifold.curved
    return 400 + count * (sensors * response + 1.6 * (sensors + count) * (count + 2 * components))


@leaf
def remove_span(basis: Complexes, vector: Complexes, real: bool, weights: Complexes) -> None:
    """Make `vector` orthogonal to the basis, and put what was taken out into `weights`."""
    for k in range(len(basis)):
        weight = inner(basis[k], vector)
        weights[k] = weight.real if real else weight
        add_multiple(vector, -weights[k], basis[k])


@kernel
def project(manifold: Manifold, data: Complexes, points: Reals, ridge: Reals) -> Projection:
    """An empty `ridge` stands for none."""
    count, sensors, real = len(points), data.shape[1], manifold.real
    steering = np.empty((count + 1, sensors), np.complex128)
    rows = np.zeros((count + len(data), sensors + count), np.complex128)
    basis, residual = rows[:count], rows[count:]
    square = np.zeros((count + 1, count), np.complex128)
    inverse, weights = square[:count], square[count]
    for k in range(count):
        fill_response(manifold, point_at(points, k), steering[k], steering[count])
        copy_into(basis[k], steering[k])
        basis[k, sensors + k] = math.sqrt((ridge[k] if ridge.size else 0.0) + LEAST_RIDGE)
        remove_span(basis[:k], basis[k], real, weights)
        inverse[k, k] = shrink = 1 / math.sqrt(real_inner(basis[k], basis[k]))
        for m in range(sensors + count):
            basis[k, m] = complex(basis[k, m].real * shrink, basis[k, m].imag * shrink)
        for row in range(k):
            for j in range(row, k):
                inverse[row, k] -= inverse[row, j] * weights[j] * shrink
    amplitudes, cost = np.zeros((count, len(data)), np.complex128), 0.0
    for c in range(len(data)):
        copy_into(residual[c], data[c])
        remove_span(basis, residual[c], real, weights)
        cost += real_inner(residual[c], residual[c])
        for k in range(count):
            for j in range(k, count):
                amplitudes[k, c] += inverse[k, j] * weights[j]
    return Projection(steering[:count], basis, inverse, amplitudes, residual, cost)


@kernel
def slopes_of(manifold: Manifold, points: Reals, fit: Projection) -> Slopes:
    count, size = len(points), parameter_count(manifold)
    free = np.zeros((count * size, fit.residual.shape[1]), np.complex128)
    absorbed, bends = np.empty((count * size, count), np.complex128), np.zeros((count * size, size))
    for k in range(count):
        rows, pair = derivatives_at(manifold, point_at(points, k), fit.steering[k]), size
        for i in range(size):
            copy_into(free[k * size + i], rows[i])
            remove_span(fit.basis, free[k * size + i], manifold.real, absorbed[k * size + i])
            for j in range(i + 1):
                pull = 0j
                for c in range(len(fit.residual)):
                    pull += fit.amplitudes[k, c].conjugate() * inner(rows[pair], fit.residual[c])
                bends[k * size + i, j] = bends[k * size + j, i] = pull.real
                pair += 1
    return Slopes(free, absorbed, bends)


@kernel
def information(slopes: Slopes, amplitudes: Complexes) -> Reals:
    """Half the Gauss–Newton Hessian: the Fisher information times σ²/2."""
    free, size = slopes.free, slopes.bends.shape[1]
    matrix = np.empty((len(free), len(free)))
    for a in range(len(free)):
        for b in range(a + 1):
            product = inner(free[a], free[b]) * inner(amplitudes[a // size], amplitudes[b // size])
            matrix[a, b] = matrix[b, a] = product.real
    return matrix


@kernel
def derivatives(manifold: Manifold, points: Reals, fit: Projection) -> tuple[Reals, Reals, Reals]:
    """Half of: minus the gradient, the Hessian, and the Gauss–Newton Hessian."""
    slopes, amplitudes = slopes_of(manifold, points, fit), fit.amplitudes
    rows, size = slopes.bends.shape
    approximate = information(slopes, amplitudes)
    exact, descent = approximate.copy(), np.empty(rows)
    pulls = np.empty((rows, len(fit.residual)), np.complex128)
    for a in range(rows):
        for c in range(len(fit.residual)):
            pull = inner(slopes.free[a], fit.residual[c])
            pulls[a, c] = pull.real if manifold.real else pull
        descent[a] = real_inner(amplitudes[a // size], pulls[a])
        for j in range(size):
            exact[a, a - a % size + j] -= slopes.bends[a, j]
    for a in range(rows):
        for b in range(rows):
            own, other = fit.inverse[a // size], fit.inverse[b // size]
            coupling = 0j
            for i in range(len(points)):
                coupling += (slopes.absorbed[a, i] * other[i]).conjugate()
            cross = (inner(amplitudes[a // size], pulls[b]) * coupling).real
            exact[a, b] += cross - (inner(pulls[a], pulls[b]) * inner(other, own)).real
            exact[b, a] += cross
    return descent, exact, approximate
