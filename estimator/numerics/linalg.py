"""Linear algebra for the kernels. At these sizes a LAPACK call costs more than the work."""

import math

import numpy as np

from estimator.numerics.jit import kernel, leaf, primitive
from estimator.numerics.lanes import lane, load, pairs, product, store, swapped
from estimator.numerics.types import Complexes, Reals


@primitive(lambda left, right: np.vdot(left, right[: left.size]))
def inner(left: Complexes, right: Complexes) -> complex:
    """leftᴴ·right, over the length of `left`."""
    alike = crossed = pairs(0.0, 0.0)
    for i in range(left.size >> 1):
        a, b = load(left, 2 * i), load(right, 2 * i)
        alike, crossed = alike + a * b, crossed + a * swapped(b)
    real = (lane(alike, 0) + lane(alike, 2)) + (lane(alike, 1) + lane(alike, 3))
    imag = (lane(crossed, 0) + lane(crossed, 2)) - (lane(crossed, 1) + lane(crossed, 3))
    if left.size & 1:
        return complex(real, imag) + left[left.size - 1].conjugate() * right[left.size - 1]
    return complex(real, imag)


@primitive(lambda left, right: np.vdot(left, right[: left.size]).real)
def real_inner(left: Complexes, right: Complexes) -> float:
    alike = pairs(0.0, 0.0)
    for i in range(left.size >> 1):
        alike = alike + load(left, 2 * i) * load(right, 2 * i)
    result = (lane(alike, 0) + lane(alike, 2)) + (lane(alike, 1) + lane(alike, 3))
    if left.size & 1:
        return result + (left[left.size - 1].conjugate() * right[left.size - 1]).real
    return result


@leaf
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@primitive(lambda t, factor, v: np.add(t[: v.size], factor * v, out=t[: v.size]))
def add_multiple(target: Complexes, factor: complex, vector: Complexes) -> None:
    turned = pairs(-factor.imag, factor.imag)
    for i in range(vector.size >> 1):
        some = load(vector, 2 * i)
        store(target, 2 * i, load(target, 2 * i) + some * factor.real + swapped(some) * turned)
    if vector.size & 1:
        target[vector.size - 1] += factor * vector[vector.size - 1]


@primitive(lambda out, left, right: np.multiply(left, right[: left.size], out=out[: left.size]))
def fill_product(out: Complexes, left: Complexes, right: Complexes) -> None:
    """Value by value, over the length of `left`. `out` may be either factor."""
    for i in range(left.size >> 1):
        store(out, 2 * i, product(load(left, 2 * i), load(right, 2 * i)))
    if left.size & 1:
        out[left.size - 1] = left[left.size - 1] * right[left.size - 1]


@primitive(lambda out, factor, vector: np.multiply(factor, vector, out=out[: vector.size]))
def fill_scaled(out: Complexes, factor: float, vector: Complexes) -> None:
    for i in range(vector.size >> 1):
        store(out, 2 * i, load(vector, 2 * i) * factor)
    if vector.size & 1:
        last = vector[vector.size - 1]
        out[vector.size - 1] = complex(last.real * factor, last.imag * factor)


@kernel
def real_gram(vectors: Complexes) -> Reals:
    """Re(vᵢᴴ·vⱼ) for the rows v."""
    gram = np.empty((len(vectors), len(vectors)))
    _fill_gram(vectors, gram)
    return gram


@leaf
def _fill_gram(vectors: Complexes, gram: Reals) -> None:
    for i in range(len(vectors)):
        for j in range(i + 1):
            gram[i, j] = gram[j, i] = real_inner(vectors[i], vectors[j])


@leaf
def factorise(matrix: Reals) -> bool:
    """Overwrite the lower triangle with its Cholesky factor, whose diagonal is kept inverted.

    Returns False if the matrix is not positive definite.
    """
    for i in range(len(matrix)):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = rest * matrix[j, j]
            elif rest > 0:
                matrix[i, i] = 1 / math.sqrt(rest)
            else:
                return False
    return True


@leaf
def solve_factorised(factor: Reals, vector: Reals) -> None:
    """Overwrite `vector` with the solution of the system that `factorise` prepared."""
    size = len(factor)
    for i in range(size):
        rest = vector[i]
        for k in range(i):
            rest -= factor[i, k] * vector[k]
        vector[i] = rest * factor[i, i]
    for i in range(size - 1, -1, -1):
        solved = vector[i] = vector[i] * factor[i, i]
        for k in range(i):
            vector[k] -= factor[i, k] * solved


@leaf
def hold_variable(matrix: Reals, vector: Reals, index: int) -> None:
    """Alter a linear system so that this entry of its solution is zero."""
    for other in range(vector.size):
        matrix[index, other] = matrix[other, index] = 0.0
    matrix[index, index] = 1.0
    vector[index] = 0.0


@leaf
def copy_into(target: np.ndarray, source: np.ndarray) -> None:
    """As far as the shorter goes. A slice assignment would take seconds to compile."""
    for i in range(min(target.size, source.size)):
        target[i] = source[i]


@leaf
def total(values: Reals, count: int) -> float:
    """The sum of the first `count`."""
    result = 0.0
    for i in range(min(count, values.size)):
        result += values[i]
    return result


@leaf
def log(value: float) -> float:
    """Finite for 0, which plain Python would refuse."""
    return math.log(max(value, 1e-300))
