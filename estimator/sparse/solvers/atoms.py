"""The working set of the sliding solver, and the simple moves on it.

The set is a table with a row for each atom, beside the steering vectors of the atoms' cells.
An atom adds mass·exp(j·phase)·a(v)·(s0 + s1·t + s2·t²) to the model. Mass 0 marks a dead row.
"""

import math

import numpy as np

from estimator.array.steering import unit_phasor
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import add_multiple, inner, real_inner, squared
from estimator.numerics.types import Complexes, Reals
from estimator.sparse.solvers.pricing import weight_at

MASS, OFFSET, PHASE, CELL = 0, 1, 2, 3


@kernel
def fill_atom(
    shapes: Complexes, steering: Complexes, t: float, factor: complex, out: Complexes
) -> None:
    rows = len(shapes)
    for m in range(out.size):
        shape = shapes[rows - 1, m]
        for j in range(rows - 2, -1, -1):
            shape = shape * t + shapes[j, m]
        out[m] = factor * steering[m] * shape


@kernel
def evaluate(
    shapes: Complexes,
    weights: Reals,
    data: Complexes,
    mu: float,
    atoms: Reals,
    steering: Complexes,
    residual: Complexes,
) -> float:
    """The objective. Fills `residual`."""
    vector = np.empty_like(data)
    for m in range(data.size):
        residual[m] = data[m]
    penalty = 0.0
    for i in range(len(atoms)):
        fill_atom(shapes, steering[i], atoms[i, OFFSET], unit_phasor(atoms[i, PHASE]), vector)
        add_multiple(residual, complex(-atoms[i, MASS]), vector)
        penalty += atoms[i, MASS] * weight_at(weights, atoms[i, OFFSET])[0]
    return real_inner(residual, residual) / 2 + mu * penalty


@kernel
def refit_atom(
    shapes: Complexes,
    weights: Reals,
    mu: float,
    positive: bool,
    atom: Reals,
    steering: Complexes,
    residual: Complexes,
) -> None:
    """Give one atom its best mass and phase, the others held. Updates `residual`."""
    vector = np.empty_like(residual)
    fill_atom(shapes, steering, atom[OFFSET], 1 + 0j, vector)
    energy = real_inner(vector, vector)
    old = atom[MASS] * unit_phasor(atom[PHASE])
    match = inner(vector, residual) + old * energy
    size = match.real if positive else math.sqrt(squared(match))
    atom[MASS] = max(size - mu * weight_at(weights, atom[OFFSET])[0], 0.0) / energy
    atom[PHASE] = 0.0 if positive else math.atan2(match.imag, match.real)
    add_multiple(residual, old - atom[MASS] * unit_phasor(atom[PHASE]), vector)


@kernel
def drop_dead(atoms: Reals, steering: Complexes, count: int) -> int:
    """Move the living atoms to the front, and count them."""
    living = 0
    for i in range(count):
        if atoms[i, MASS] > 0:
            if living < i:
                for column in range(atoms.shape[1]):
                    atoms[living, column] = atoms[i, column]
                for m in range(steering.shape[1]):
                    steering[living, m] = steering[i, m]
            living += 1
    return living
