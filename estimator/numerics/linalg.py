"""Linear algebra for the kernels. At these sizes a LAPACK call costs more than the work."""

import math

import numpy as np

from estimator.numerics.jit import kernel, leaf
from estimator.numerics.types import Complexes, Reals


@leaf
def inner(left: Complexes, right: Complexes) -> complex:
    """leftᴴ·right, over the length of `left`."""
    # Four sums that do not wait for each other, and pair off into vector instructions.
    rr = ii = ri = ir = 0.0
    for i in range(left.size):
        a, b = left[i], right[i]
        rr, ii = rr + a.real * b.real, ii + a.imag * b.imag
        ri, ir = ri + a.real * b.imag, ir + a.imag * b.real
    return complex(rr + ii, ri - ir)


@leaf
def real_inner(left: Complexes, right: Complexes) -> float:
    total = 0.0
    for i in range(left.size):
        total += left[i].real * right[i].real + left[i].imag * right[i].imag
    return total


@leaf
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@leaf
def add_multiple(target: Complexes, factor: complex, vector: Complexes) -> None:
    for i in range(vector.size):
        target[i] += factor * vector[i]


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
