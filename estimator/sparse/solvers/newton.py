"""Newton steps on the atoms of the working set.

The variables of an atom are mass, mass·phase and mass·offset. In them the model is linear to
first order and the bounds on the offset are linear, so mass passes between two neighbouring
atoms along a straight line, in one step.
"""

import math

import numpy as np

from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import (
    copy_into,
    factorise,
    hold_variable,
    inner,
    real_gram,
    solve_factorised,
)
from estimator.numerics.phasors import unit_phasor
from estimator.numerics.types import Complexes, Integers, Reals
from estimator.sparse.dictionary import Program
from estimator.sparse.solvers.atoms import CELL, MASS, OFFSET, PHASE, blend, monomials_of
from estimator.sparse.solvers.pricing import weight_at

_DAMPING = 1e-13
# Negative curvature is replaced by this share of its size. More would slow the way down a valley.
_REVERSED_CURVATURE = 0.2


@leaf
def _pull(shapes: Complexes, row: int, turn: complex, residual: Complexes) -> float:
    return (turn.conjugate() * inner(shapes[row], residual)).real if row < len(shapes) else 0.0


@kernel
def linearise(
    program: Program, atoms: Reals, shapes: Complexes, residual: Complexes
) -> tuple[Integers, Complexes, Reals, Reals]:
    """The free variables (as 4·atom + column), their Jacobian rows and descent directions, and
    the lower triangle of each atom's own curvature."""
    count = len(atoms)
    free, descent = np.empty(CELL * count, np.int64), np.empty(CELL * count)
    jacobian = np.empty((CELL * count, residual.size), np.complex128)
    curvature = np.zeros((count, CELL, CELL))
    size = _fill_linear(program, atoms, shapes, residual, (free, jacobian, descent, curvature))
    return free[:size], jacobian[:size], descent[:size], curvature


@leaf
def _fill_linear(
    program: Program,
    atoms: Reals,
    shapes: Complexes,
    residual: Complexes,
    out: tuple[Integers, Complexes, Reals, Reals],
) -> int:
    (free, jacobian, descent, curvature), mu, size = out, program.mu, 0
    offsets = 0 if shapes.shape[1] == 1 else 1 if shapes.shape[1] <= 3 else 2
    for i in range(len(atoms)):
        t, s, turn = atoms[i, OFFSET], atoms[i, OFFSET + 1], unit_phasor(atoms[i, PHASE])
        w, own, mass = weight_at(program.dictionary.weights, t, s), curvature[i], atoms[i, MASS]
        blend(shapes[i], monomials_of(atoms[i]), turn, jacobian[size])
        match = inner(jacobian[size], residual)
        free[size], descent[size] = CELL * i + MASS, match.real - mu * w[0]
        size += 1
        if not program.positive:
            for m in range(residual.size):
                jacobian[size, m] = 1j * jacobian[size - 1, m]
            free[size], descent[size] = CELL * i + PHASE, match.imag
            own[PHASE, PHASE] = match.real / mass
            size += 1
        slopes = ((0.0, 1.0, 2 * t, 0.0, s, 0.0), (0.0, 0.0, 0.0, 1.0, t, 2 * s))
        for axis in range(offsets):
            column = OFFSET + axis
            blend(shapes[i], slopes[axis], turn, jacobian[size])
            pull = inner(jacobian[size], residual)
            free[size], descent[size] = CELL * i + column, pull.real - mu * w[1 + axis]
            if abs(atoms[i, column]) >= 1 and atoms[i, column] * descent[size] >= 0:
                continue
            second = 2 * _pull(shapes[i], 2 + 3 * axis, turn, residual)
            own[column, column] = (mu * w[3 + 2 * axis] - second) / mass
            own[column, PHASE] = 0.0 if program.positive else -pull.imag / mass
            if axis == 1 and free[size - 1] % CELL == OFFSET:
                own[column, OFFSET] = (mu * w[4] - _pull(shapes[i], 4, turn, residual)) / mass
            size += 1
    return size


@leaf
def _make_positive(own: Reals) -> None:
    """Raise the diagonal of an atom's curvature, with the least change."""
    t, s = OFFSET, OFFSET + 1
    own[PHASE, PHASE] = abs(own[PHASE, PHASE])
    turning = own[PHASE, PHASE] + 1e-300
    least = own[t, PHASE] ** 2 / turning
    own[t, t] = max(own[t, t], least + _REVERSED_CURVATURE * (least - own[t, t]))
    cross = own[s, t] - own[s, PHASE] * own[t, PHASE] / turning
    own[t, t] = max(own[t, t], least + abs(cross))
    least = own[s, PHASE] ** 2 / turning + cross**2 / (own[t, t] - least + 1e-300)
    own[s, s] = max(own[s, s], least + _REVERSED_CURVATURE * (least - own[s, s]))


@kernel
def newton_direction(
    atoms: Reals, free: Integers, jacobian: Complexes, descent: Reals, curvature: Reals
) -> Reals:
    """A row of changes for each atom. An offset on a cell's edge is held if it would leave."""
    gram, held = real_gram(jacobian), np.zeros(free.size, np.bool_)
    direction, hessian, step = np.zeros((len(atoms), CELL)), gram.copy(), descent.copy()
    _fill_direction(atoms, free, gram, descent, curvature, (held, hessian, step, direction))
    return direction


@leaf
def _fill_direction(
    atoms: Reals,
    free: Integers,
    gram: Reals,
    descent: Reals,
    curvature: Reals,
    room: tuple[np.ndarray, Reals, Reals, Reals],
) -> None:
    (held, hessian, step, direction), exact, damping = room, True, _DAMPING
    while damping < 1:
        copy_into(step, descent)
        for row in range(free.size):
            copy_into(hessian[row, : row + 1], gram[row])
            hessian[row, row] *= 1 + damping
            atom, column = divmod(free[row], CELL)
            for other in range(max(row - 2, 0), row + 1):
                if free[other] // CELL == atom:
                    hessian[row, other] += curvature[atom, column, free[other] % CELL]
        for row in range(free.size):
            if held[row]:
                hold_variable(hessian, step, row)
        if not factorise(hessian):
            for atom in range(len(atoms) if exact else 0):
                _make_positive(curvature[atom])
            damping, exact = damping * (1.0 if exact else 1000.0), False
            continue
        solve_factorised(hessian, step)
        blocked = False
        for row in range(free.size):
            atom, column = divmod(free[row], CELL)
            direction[atom, column], t = step[row], atoms[atom, column]
            if column >= OFFSET and abs(t) >= 1 and t * step[row] > 0:
                held[row] = blocked = True
        if not blocked:
            break


@leaf
def longest_step(atoms: Reals, direction: Reals, leeway: float) -> float:
    """The step, 1 at most, at which a mass reaches 0 or an offset reaches ±leeway."""
    length = 1.0
    for i in range(len(atoms)):
        mass, growth = atoms[i, MASS], direction[i, MASS]
        life = -mass / growth if growth < 0 else math.inf
        length = min(length, life)
        for column in range(OFFSET, CELL):
            for side in (-1.0, 1.0):
                room = leeway - side * atoms[i, column]
                closing = side * direction[i, column] - room * growth
                # A dying atom's offset runs away. Stopping for that would keep it alive for ever.
                if closing > 0 and room * mass / closing < life / 2:
                    length = min(length, room * mass / closing)
    return length


@kernel
def moved(atoms: Reals, direction: Reals, length: float, leeway: float) -> Reals:
    result = atoms.copy()
    for i in range(len(atoms)):
        mass = atoms[i, MASS] + length * direction[i, MASS]
        if mass <= 1e-12 * atoms[i, MASS]:
            result[i, MASS] = 0.0
            continue
        result[i, MASS] = mass
        result[i, PHASE] += math.atan2(length * direction[i, PHASE], mass)
        for column in range(OFFSET, CELL):
            t = atoms[i, column] + length * direction[i, column] / mass
            result[i, column] = t if abs(t) < leeway * (1 - 1e-10) else math.copysign(leeway, t)
    return result
