"""Linear algebra for the kernels. At these sizes a LAPACK call costs more than the work."""

import math

import numpy as np

from estimator.numerics.jit import kernel
from estimator.numerics.types import Complexes, Reals


@kernel
def inner(left: Complexes, right: Complexes) -> complex:
    """leftᴴ·right, over the length of `left`."""
    real = imag = 0.0
    for i in range(left.size):
        real += left[i].real * right[i].real + left[i].imag * right[i].imag
        imag += left[i].real * right[i].imag - left[i].imag * right[i].real
    return complex(real, imag)


@kernel
def real_inner(left: Complexes, right: Complexes) -> float:
    total = 0.0
    for i in range(left.size):
        total += left[i].real * right[i].real + left[i].imag * right[i].imag
    return total


@kernel
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@kernel
def add_multiple(target: Complexes, factor: complex, vector: Complexes) -> None:
    for i in range(vector.size):
        target[i] += factor * vector[i]


@kernel
def real_gram(vectors: Complexes) -> Reals:
    """Re(vᵢᴴ·vⱼ) for the rows v."""
    size = len(vectors)
    gram = np.empty((size, size))
    for i in range(size):
        for j in range(i + 1):
            gram[i, j] = gram[j, i] = real_inner(vectors[i], vectors[j])
    return gram


@kernel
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


@kernel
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


@kernel
def hold_variable(matrix: Reals, vector: Reals, index: int) -> None:
    """Alter a linear system so that this entry of its solution is zero."""
    for other in range(vector.size):
        matrix[index, other] = matrix[other, index] = 0.0
    matrix[index, index] = 1.0
    vector[index] = 0.0
