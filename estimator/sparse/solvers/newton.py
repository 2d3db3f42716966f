"""Newton steps on the atoms of the working set.

The variables of an atom are mass, mass·offset and mass·phase. In them the model is linear to
first order and the bounds on the offset are linear, so mass passes between two neighbouring
atoms along a straight line, in one step.
"""

import math

import numpy as np

from estimator.array.steering import unit_phasor
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import factorise, inner, real_gram, real_inner, solve_factorised
from estimator.numerics.types import Complexes, Integers, Reals
from estimator.sparse.solvers.atoms import MASS, OFFSET, PHASE, fill_atom
from estimator.sparse.solvers.pricing import weight_at

_DAMPING = 1e-13
# Negative curvature is replaced by this share of its size. More would slow the way down a valley.
_REVERSED_CURVATURE = 0.2


@kernel
def linearise(
    shapes: Complexes,
    weights: Reals,
    mu: float,
    positive: bool,
    atoms: Reals,
    steering: Complexes,
    residual: Complexes,
) -> tuple[Integers, Complexes, Reals, Reals]:
    """The free variables (as 3·atom + column), their Jacobian rows and descent directions, and
    each atom's own curvature in (offset, offset), (offset, phase) and (phase, phase)."""
    count, rows = len(atoms), len(shapes)
    free, descent = np.empty(3 * count, np.int64), np.empty(3 * count)
    jacobian = np.empty((3 * count, residual.size), np.complex128)
    curvature = np.zeros((count, 3))
    size = 0
    for i in range(count):
        t, turn = atoms[i, OFFSET], unit_phasor(atoms[i, PHASE])
        weight, slope, bend = weight_at(weights, t)
        atom = jacobian[size]
        fill_atom(shapes, steering[i], t, turn, atom)
        match = inner(atom, residual)
        free[size], descent[size] = 3 * i + MASS, match.real - mu * weight
        size += 1
        if not positive:
            for m in range(atom.size):
                jacobian[size, m] = 1j * atom[m]
            free[size], descent[size] = 3 * i + PHASE, match.imag
            curvature[i, 2] = match.real / atoms[i, MASS]
            size += 1
        if rows > 1:
            tangent, second = jacobian[size], 0.0
            if rows == 3:
                fill_atom(shapes[2:], steering[i], t, 2 * turn, tangent)
                second = real_inner(tangent, residual)
            for m in range(atom.size):
                shape = shapes[1, m] + 2 * t * shapes[2, m] if rows == 3 else shapes[1, m]
                tangent[m] = turn * steering[i, m] * shape
            pull = inner(tangent, residual)
            free[size], descent[size] = 3 * i + OFFSET, pull.real - mu * slope
            curvature[i, 0] = (mu * bend - second) / atoms[i, MASS]
            curvature[i, 1] = 0.0 if positive else -pull.imag / atoms[i, MASS]
            if abs(t) < 1 or t * descent[size] < 0:
                size += 1
    return free[:size], jacobian[:size], descent[:size], curvature


@kernel
def _hessian(gram: Reals, free: Integers, curvature: Reals, exact: bool, damping: float) -> Reals:
    hessian = gram.copy()
    for row in range(free.size):
        atom, column = free[row] // 3, free[row] % 3
        hessian[row, row] *= 1 + damping
        sliding, cross, turning = curvature[atom, 0], curvature[atom, 1], curvature[atom, 2]
        if not exact:  # Make each atom's own curvature positive, with the least change.
            turning = abs(turning)
            least = cross * cross / (turning + 1e-300)
            sliding = max(sliding, least + _REVERSED_CURVATURE * (least - sliding))
        if column == PHASE:
            hessian[row, row] += turning
        elif column == OFFSET:
            hessian[row, row] += sliding
            if free[row - 1] % 3 == PHASE:
                hessian[row, row - 1] += cross
    return hessian


@kernel
def newton_direction(
    atoms: Reals, free: Integers, jacobian: Complexes, descent: Reals, curvature: Reals
) -> Reals:
    """A row of changes for each atom. An offset on a cell's edge is held if it would leave."""
    gram, descent = real_gram(jacobian), descent.copy()
    direction = np.zeros((len(atoms), 3))
    exact, damping = True, _DAMPING
    while damping < 1:
        hessian = _hessian(gram, free, curvature, exact, damping)
        if not factorise(hessian):
            damping *= 1.0 if exact else 1000.0
            exact = False
            continue
        step = descent.copy()
        solve_factorised(hessian, step)
        blocked = False
        for row in range(free.size):
            atom, column = free[row] // 3, free[row] % 3
            direction[atom, column] = step[row]
            t = atoms[atom, OFFSET]
            if column == OFFSET and abs(t) >= 1 and t * step[row] > 0:
                for other in range(free.size):
                    gram[row, other] = gram[other, row] = 0.0
                gram[row, row], descent[row], curvature[atom, 1] = 1.0, 0.0, 0.0
                curvature[atom, 0], blocked = 0.0, True
        if not blocked:
            break
    return direction


@kernel
def longest_step(atoms: Reals, direction: Reals, leeway: float) -> float:
    """The step, 1 at most, at which a mass reaches 0 or an offset reaches ±leeway."""
    length = 1.0
    for i in range(len(atoms)):
        mass, growth = atoms[i, MASS], direction[i, MASS]
        life = -mass / growth if growth < 0 else math.inf
        length = min(length, life)
        for side in (-1.0, 1.0):
            room = leeway - side * atoms[i, OFFSET]
            closing = side * direction[i, OFFSET] - room * growth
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
        t = atoms[i, OFFSET] + length * direction[i, OFFSET] / mass
        result[i, MASS] = mass
        result[i, OFFSET] = t if abs(t) < leeway * (1 - 1e-10) else math.copysign(leeway, t)
        result[i, PHASE] += math.atan2(length * direction[i, PHASE], mass)
    return result
