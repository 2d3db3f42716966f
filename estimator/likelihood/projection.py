"""Least squares at given angles, and the derivatives of its residual energy in those angles.

The data have a row for each component. With `real` set the amplitudes are real numbers, and
every inner product is taken as its real part. A ridge on the amplitudes enters as one extra
entry for each source at the end of every vector.
"""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.steering import fill_steering
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import add_multiple, inner, real_inner
from estimator.numerics.types import Complexes, Reals

LEAST_RIDGE = 1e-14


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


@kernel
def _remove_span(basis: Complexes, vector: Complexes, real: bool, weights: Complexes) -> None:
    """Make `vector` orthogonal to the basis, and put what was taken out into `weights`."""
    for k in range(len(basis)):
        weight = inner(basis[k], vector)
        weights[k] = weight.real if real else weight
        add_multiple(vector, -weights[k], basis[k])


@kernel
def project(rates: Reals, data: Complexes, u: Reals, ridge: Reals, real: bool) -> Projection:
    count, sensors = u.size, rates.size
    steering = np.empty((count, sensors), np.complex128)
    basis = np.zeros((count, sensors + count), np.complex128)
    inverse, weights = np.zeros((count, count), np.complex128), np.empty(count, np.complex128)
    for k in range(count):
        fill_steering(rates, u[k], steering[k])
        for m in range(sensors):
            basis[k, m] = steering[k, m]
        basis[k, sensors + k] = math.sqrt(ridge[k] + LEAST_RIDGE)
        _remove_span(basis[:k], basis[k], real, weights)
        inverse[k, k] = shrink = 1 / math.sqrt(real_inner(basis[k], basis[k]))
        for m in range(sensors + count):
            basis[k, m] *= shrink
        for row in range(k):
            for j in range(row, k):
                inverse[row, k] -= inverse[row, j] * weights[j] * shrink
    residual = np.zeros((len(data), sensors + count), np.complex128)
    amplitudes, cost = np.zeros((count, len(data)), np.complex128), 0.0
    for c in range(len(data)):
        for m in range(sensors):
            residual[c, m] = data[c, m]
        _remove_span(basis, residual[c], real, weights)
        cost += real_inner(residual[c], residual[c])
        for k in range(count):
            for j in range(k, count):
                amplitudes[k, c] += inverse[k, j] * weights[j]
    return Projection(steering, basis, inverse, amplitudes, residual, cost)


@kernel
def free_slopes(rates: Reals, fit: Projection, real: bool) -> tuple[Complexes, Complexes]:
    """Each source's a′ without the part that the amplitudes can absorb, and that part."""
    count = len(fit.basis)
    slopes, absorbed = np.zeros_like(fit.basis), np.empty((count, count), np.complex128)
    for k in range(count):
        for m in range(rates.size):
            slopes[k, m] = 1j * rates[m] * fit.steering[k, m]
        _remove_span(fit.basis, slopes[k], real, absorbed[k])
    return slopes, absorbed


@kernel
def information(slopes: Complexes, amplitudes: Complexes) -> Reals:
    """Half the Gauss–Newton Hessian: the Fisher information times σ²/2."""
    matrix = np.empty((len(slopes), len(slopes)))
    for k in range(len(slopes)):
        for j in range(k + 1):
            product = inner(slopes[k], slopes[j]) * inner(amplitudes[k], amplitudes[j])
            matrix[k, j] = matrix[j, k] = product.real
    return matrix


@kernel
def derivatives(rates: Reals, fit: Projection, real: bool) -> tuple[Reals, Reals, Reals]:
    """Half of: minus the gradient, the exact Hessian, and the Gauss–Newton Hessian."""
    count, amplitudes = len(fit.basis), fit.amplitudes
    slopes, absorbed = free_slopes(rates, fit, real)
    approximate = information(slopes, amplitudes)
    exact, descent = approximate.copy(), np.empty(count)
    pulls, bend = np.empty_like(amplitudes), np.empty(rates.size, np.complex128)
    for k in range(count):
        for m in range(rates.size):
            bend[m] = -(rates[m] ** 2) * fit.steering[k, m]
        for c in range(len(fit.residual)):
            pull = inner(slopes[k], fit.residual[c])
            pulls[k, c] = pull.real if real else pull
            exact[k, k] -= (amplitudes[k, c].conjugate() * inner(bend, fit.residual[c])).real
        descent[k] = real_inner(amplitudes[k], pulls[k])
    for k in range(count):
        for j in range(count):
            coupling = 0j
            for i in range(count):
                coupling += (absorbed[k, i] * fit.inverse[j, i]).conjugate()
            cross = (inner(amplitudes[k], pulls[j]) * coupling).real
            exact[k, j] += cross
            exact[j, k] += cross
            exact[k, j] -= (inner(pulls[k], pulls[j]) * inner(fit.inverse[j], fit.inverse[k])).real
    return descent, exact, approximate
