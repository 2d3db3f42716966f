"""The working set of the sliding solver, and the simple moves on it.

The set is a table with a row for each atom, beside the shapes of the atoms' cells. An atom adds
mass·exp(j·phase)·Σ shapeᵢ·monomialᵢ(t, s) to the model. Mass 0 marks a dead row.
"""

import math

from estimator.numerics.jit import leaf
from estimator.numerics.linalg import (
    add_multiple,
    copy_into,
    fill_scaled,
    inner,
    real_inner,
    squared,
)
from estimator.numerics.phasors import unit_phasor
from estimator.numerics.types import Complexes, Reals
from estimator.sparse.dictionary import Program
from estimator.sparse.solvers.pricing import weight_at

MASS, PHASE, OFFSET, CELL = 0, 1, 2, 4
"""The second offset follows the first."""

Monomials = tuple[float, float, float, float, float, float]


@leaf
def monomials_of(atom: Reals) -> Monomials:
    t, s = atom[OFFSET], atom[OFFSET + 1]
    return 1.0, t, t * t, s, t * s, s * s


@leaf
def blend(shapes: Complexes, shares: Monomials, factor: complex, out: Complexes) -> None:
    """factor·Σ shareᵢ·shapeᵢ."""
    if len(shapes) == 3:  # The usual case, in one sweep.
        a, b, c = shares[0], shares[1], shares[2]
        for m in range(out.size):
            x, y, z = shapes[0, m], shapes[1, m], shapes[2, m]
            real, imag = a * x.real + b * y.real + c * z.real, a * x.imag + b * y.imag + c * z.imag
            out[m] = factor * complex(real, imag)
        return
    for m in range(out.size):
        out[m] = 0j
    for row in range(len(shapes)):
        share = shares[row]
        for m in range(out.size if share != 0 else 0):
            out[m] += complex(share * shapes[row, m].real, share * shapes[row, m].imag)
    for m in range(out.size):
        out[m] *= factor


@leaf
def weight_of(program: Program, atom: Reals) -> float:
    return weight_at(program.dictionary.weights, atom[OFFSET], atom[OFFSET + 1])[0]


@leaf
def penalty(program: Program, atoms: Reals) -> float:
    total = 0.0
    for i in range(len(atoms)):
        total += atoms[i, MASS] * weight_of(program, atoms[i])
    return program.mu * total


@leaf
def evaluate(
    program: Program, atoms: Reals, shapes: Complexes, residual: Complexes, scratch: Complexes
) -> float:
    """The objective. Fills `residual`."""
    fill_scaled(residual, 1.0, program.data)
    for i in range(len(atoms)):
        amplitude = atoms[i, MASS] * unit_phasor(atoms[i, PHASE])
        blend(shapes[i], monomials_of(atoms[i]), amplitude, scratch)
        add_multiple(residual, -1 + 0j, scratch)
    return real_inner(residual, residual) / 2 + penalty(program, atoms)


@leaf
def refit_atom(
    program: Program, atom: Reals, shapes: Complexes, residual: Complexes, scratch: Complexes
) -> None:
    """Give one atom its best mass and phase, the others held. Updates `residual`."""
    blend(shapes, monomials_of(atom), 1 + 0j, scratch)
    energy = real_inner(scratch, scratch) + 1e-300
    old = atom[MASS] * unit_phasor(atom[PHASE])
    match = inner(scratch, residual) + old * energy
    size = match.real if program.positive else math.sqrt(squared(match))
    atom[MASS] = max(size - program.mu * weight_of(program, atom), 0.0) / energy
    atom[PHASE] = 0.0 if program.positive else math.atan2(match.imag, match.real)
    add_multiple(residual, old - atom[MASS] * unit_phasor(atom[PHASE]), scratch)


@leaf
def drop_dead(atoms: Reals, shapes: Complexes, count: int) -> int:
    """Move the living atoms to the front, and count them."""
    living = 0
    for i in range(count):
        if atoms[i, MASS] > 0:
            if living < i:
                copy_into(atoms[living], atoms[i])
                for row in range(shapes.shape[1]):
                    copy_into(shapes[living, row], shapes[i, row])
            living += 1
    return living
