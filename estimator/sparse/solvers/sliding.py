"""Column generation with sliding atoms, for every program whose feasible set is a cone.

Each round checks the whole grid, adds the atoms that break the optimality conditions, and lets
Newton's method settle all masses, offsets and phases. The last check is the certificate.
"""

import math

import numpy as np

from estimator.array.steering import fill_steering
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import real_inner
from estimator.numerics.types import Complexes, Count, Reals
from estimator.sparse.solvers.atoms import (
    CELL,
    MASS,
    OFFSET,
    PHASE,
    drop_dead,
    evaluate,
    refit_atom,
)
from estimator.sparse.solvers.newton import linearise, longest_step, moved, newton_direction
from estimator.sparse.solvers.pricing import (
    GridTuple,
    admission_floor,
    curve_scores,
    highest_peaks,
    largest,
    shape_correlations,
)

_MOST_ROUNDS = 300
_MOST_STEPS = 30
_MOST_ATOMS = 400
_ADDED_PER_ROUND = 8
# A tiny μ keeps hundreds of atoms for minutes. Work is counted, not timed, so that it repeats.
_MOST_PRODUCTS = 1e9
_MOST_PRODUCTS_PER_ENTRY = 500.0
# In the first rounds a second-order atom may slide into other cells, which saves a round for
# each edge crossed. The model jumps a little at an edge, so later rounds keep to the cell.
_ROAMING_ROUNDS = 3
_ROAMING_LEEWAY = 9.0


@kernel
def _rehome(rates: Reals, grid: GridTuple, atoms: Reals, steering: Complexes) -> bool:
    """Hand each atom that has left its cell to the cell that it is in."""
    any_left = False
    for i in range(len(atoms)):
        if abs(atoms[i, OFFSET]) > 1:
            place = atoms[i, CELL] + atoms[i, OFFSET] / 2
            cell = min(max(math.floor(place + 0.5), 0), grid[2] - 1)
            atoms[i, CELL], atoms[i, OFFSET] = cell, min(max(2 * (place - cell), -1.0), 1.0)
            fill_steering(rates, grid[0] + cell * grid[1], steering[i])
            any_left = True
    return any_left


@kernel
def _newton_step(
    shapes: Complexes,
    weights: Reals,
    data: Complexes,
    mu: float,
    positive: bool,
    atoms: Reals,
    steering: Complexes,
    residual: Complexes,
    tolerance: float,
    leeway: float,
) -> bool:
    """Take one step, unless the atoms are stationary. Updates `atoms` and `residual`."""
    objective = evaluate(shapes, weights, data, mu, atoms, steering, residual)
    free, jacobian, descent, curvature = linearise(
        shapes, weights, mu, positive, atoms, steering, residual
    )
    if largest(np.abs(descent), 0.0) <= tolerance * mu:
        return False
    direction = newton_direction(atoms, free, jacobian, descent, curvature)
    length = longest_step(atoms, direction, leeway)
    for _ in range(12):
        trial = moved(atoms, direction, length, leeway)
        if evaluate(shapes, weights, data, mu, trial, steering, residual) < objective * (1 + 1e-13):
            for i in range(len(atoms)):
                for column in (MASS, OFFSET, PHASE):
                    atoms[i, column] = trial[i, column]
            return True
        length /= 2
    evaluate(shapes, weights, data, mu, atoms, steering, residual)
    return False


@kernel
def solve_sliding(
    rates: Reals,
    shapes: Complexes,
    weights: Reals,
    grid: GridTuple,
    data: Complexes,
    mu: float,
    positive: bool,
    tolerance: float,
) -> tuple[Reals, Complexes, float, float]:
    """The atoms, the residual, the objective, and a lower bound on the optimum.

    Stops when no score exceeds μ, nor the objective its bound, by more than `tolerance`.
    """
    capacity = min(2 * data.size + 2 * _ADDED_PER_ROUND, _MOST_ATOMS)
    atoms, steering = np.zeros((capacity, 4)), np.empty((capacity, data.size), np.complex128)
    residual = data.copy()
    count: Count = np.int64(0)
    budget = max(_MOST_PRODUCTS, _MOST_PRODUCTS_PER_ENTRY * data.size * grid[2])
    for round_ in range(_MOST_ROUNDS + 1):
        objective = evaluate(shapes, weights, data, mu, atoms[:count], steering, residual)
        real, imag = shape_correlations(rates, shapes, grid, residual)
        scores, offsets = curve_scores(real, imag, weights, mu, positive)
        shrink = mu / largest(scores, mu)  # Makes the residual feasible for the dual.
        bound = shrink * (real_inner(data, residual) - shrink * real_inner(residual, residual) / 2)
        excess = max(1 / shrink - 1, 1 - bound / (objective + 1e-300))
        if not excess > tolerance or round_ == _MOST_ROUNDS or budget < 0:
            break
        floor = max(admission_floor(mu / shrink, mu), mu * (1 + tolerance / 2))
        for cell in highest_peaks(scores, floor, min(_ADDED_PER_ROUND, capacity - count)):
            atom = atoms[count]
            atom[MASS], atom[OFFSET], atom[PHASE], atom[CELL] = 0.0, offsets[cell], 0.0, cell
            fill_steering(rates, grid[0] + cell * grid[1], steering[count])
            refit_atom(shapes, weights, mu, positive, atom, steering[count], residual)
            count += atom[MASS] > 0
        roaming = len(shapes) == 3 and round_ < _ROAMING_ROUNDS
        settled = max(tolerance / 10, min(excess, 1.0) * 1e-3)
        for step in range(_MOST_STEPS):
            leeway = _ROAMING_LEEWAY if roaming and step < 4 else 1.0
            living = atoms[:count]
            budget -= (3 * count) ** 2 * (data.size + count)
            stepped = _newton_step(
                shapes, weights, data, mu, positive, living, steering, residual, settled, leeway
            )
            if _rehome(rates, grid, living, steering):
                evaluate(shapes, weights, data, mu, living, steering, residual)
            for i in range(count):
                if atoms[i, MASS] > 0:
                    refit_atom(shapes, weights, mu, positive, atoms[i], steering[i], residual)
            count = drop_dead(atoms, steering, count)
            if not stepped:
                break
    return atoms[:count], residual, objective, bound
