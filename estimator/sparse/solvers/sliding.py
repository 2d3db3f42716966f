"""Column generation with sliding atoms, for every program whose feasible set is a cone.

Each round checks the whole grid, adds the atoms that break the optimality conditions, and lets
Newton's method settle all masses, offsets and phases. The last check is the certificate.
"""

import math

import numpy as np

from estimator.numerics.budget import is_spent, spend
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import copy_into, real_inner
from estimator.numerics.types import Complexes, Reals
from estimator.sparse.dictionary import Dictionary, Program, fill_shapes, shape_correlations
from estimator.sparse.solvers.atoms import (
    CELL,
    MASS,
    OFFSET,
    PHASE,
    drop_dead,
    evaluate,
    penalty,
    refit_atom,
)
from estimator.sparse.solvers.newton import linearise, longest_step, moved, newton_direction
from estimator.sparse.solvers.pricing import admission_floor, curve_scores, highest_peaks, largest

_MOST_ROUNDS = 300
_MOST_STEPS = 30
_MOST_ATOMS = 400
_MOST_SHAPE_ENTRIES = 4_000_000
_ADDED_PER_ROUND = 8
_SEEDED = 1e-3
# In the first rounds a second-order atom may slide into other cells, which saves a round for
# each edge crossed. The model jumps a little at an edge, so later rounds keep to the cell.
_ROAMING_ROUNDS = 3
_ROAMING_LEEWAY = 9.0


@leaf
def _rehome(program: Program, atoms: Reals, shapes: Complexes, scratch: Complexes) -> bool:
    """Hand each atom that has left its cell to the cell that it is in."""
    any_left = False
    for i in range(len(atoms)):
        if abs(atoms[i, OFFSET]) > 1:
            place = atoms[i, CELL] + atoms[i, OFFSET] / 2
            cell = min(max(math.floor(place + 0.5), 0), program.dictionary.open.size - 1)
            atoms[i, CELL], atoms[i, OFFSET] = cell, min(max(2 * (place - cell), -1.0), 1.0)
            fill_shapes(program, cell, shapes[i], scratch)
            any_left = True
    return any_left


@kernel
def _newton_step(
    program: Program,
    atoms: Reals,
    shapes: Complexes,
    residual: Complexes,
    scratch: Complexes,
    tolerance: float,
    leeway: float,
) -> bool:
    """Take one step, unless the atoms are stationary. Updates `atoms` and `residual`."""
    objective = real_inner(residual, residual) / 2 + penalty(program, atoms)
    free, jacobian, descent, curvature = linearise(program, atoms, shapes, residual)
    steepest, price = 0.0, len(atoms) * (100 + 2.0 * shapes[0].size)
    for pull in descent:
        steepest = max(steepest, abs(pull))
    spend(program.work, 6 * price)
    if steepest <= tolerance * program.mu:
        return False
    spend(program.work, 1000 + free.size**2 * (0.8 * residual.size + 0.9 * free.size))
    direction = newton_direction(atoms, free, jacobian, descent, curvature)
    length = longest_step(atoms, direction, leeway)
    for _ in range(12):
        trial = moved(atoms, direction, length, leeway)
        spend(program.work, price)
        if evaluate(program, trial, shapes, residual, scratch) < objective * (1 + 1e-13):
            for i in range(len(atoms)):
                copy_into(atoms[i], trial[i])
            return True
        length /= 2
    evaluate(program, atoms, shapes, residual, scratch)
    return False


@kernel
def _settle(
    program: Program,
    atoms: Reals,
    shapes: Complexes,
    residual: Complexes,
    tolerance: float,
    roaming: bool,
) -> int:
    """Newton steps until the atoms are stationary. Returns how many are left."""
    count, scratch = len(atoms), np.empty(residual.size, np.complex128)
    for step in range(_MOST_STEPS):
        leeway, living = _ROAMING_LEEWAY if roaming and step < 4 else 1.0, atoms[:count]
        stepped = _newton_step(program, living, shapes, residual, scratch, tolerance, leeway)
        if _rehome(program, living, shapes, scratch):
            evaluate(program, living, shapes, residual, scratch)
        for i in range(count):
            if atoms[i, MASS] > 0:
                refit_atom(program, atoms[i], shapes[i], residual, scratch)
        count = drop_dead(atoms, shapes, count)
        if not stepped or is_spent(program.work):
            break
    return count


@leaf
def _nearest_cell(dictionary: Dictionary, seed: Reals) -> int:
    best, least, d = 0, math.inf, dictionary.directions
    span = 1 if dictionary.roams else 2 if dictionary.factors.shape[1] else 3
    for cell in range(len(d)):
        gap = 0.0 if dictionary.open[cell] > 0 else math.inf
        for axis in range(span):
            gap += (d[cell, axis] - seed[axis]) ** 2
        if gap < least:
            best, least = cell, gap
    return best


@leaf
def _add_atom(
    program: Program,
    place: tuple[int, float, float],
    atom: Reals,
    shapes: Complexes,
    residual: Complexes,
    scratch: Complexes,
) -> bool:
    """At a cell and its offsets. False if it would have no mass."""
    atom[MASS], atom[PHASE], (atom[CELL], atom[OFFSET], atom[OFFSET + 1]) = 0.0, 0.0, place
    fill_shapes(program, place[0], shapes, scratch)
    spend(program.work, len(shapes) * (4 * residual.size + 1.5 * program.mixing.size))
    refit_atom(program, atom, shapes, residual, scratch)
    return atom[MASS] > 0


@kernel
def solve_sliding(
    program: Program, seeds: Reals, tolerance: float
) -> tuple[Reals, Complexes, float, float]:
    """The atoms, the residual, the objective, and a lower bound on the optimum.

    Stops when no score exceeds μ, nor the objective its bound, by more than `tolerance`. The
    first atoms are put at the points `seeds`, which saves rounds and cannot change the optimum.
    """
    dictionary, data, mu = program.dictionary, program.data, program.mu
    rows = len(dictionary.factors)
    most = min(_MOST_ATOMS, max(_MOST_SHAPE_ENTRIES // (rows * data.size), 32))
    capacity = min(2 * data.size + 2 * _ADDED_PER_ROUND, most)
    atoms, shapes = (
        np.zeros((capacity, CELL + 1)),
        np.empty((capacity, rows, data.size), data.dtype),
    )
    residual, scratch, count = data.copy(), data.copy(), 0
    roams = dictionary.roams and rows == 3
    for k in range(min(len(seeds), capacity // 2)):
        place = (_nearest_cell(dictionary, seeds[k]), 0.0, 0.0)
        spend(program.work, 3 * dictionary.open.size)
        count += _add_atom(program, place, atoms[count], shapes[count], residual, scratch)
    if count:
        count = _settle(program, atoms[:count], shapes, residual, _SEEDED, roams)
    for round_ in range(_MOST_ROUNDS + 1):
        objective = evaluate(program, atoms[:count], shapes, residual, scratch)
        real, imag = shape_correlations(program, residual)
        best, searched = curve_scores(
            real, imag, dictionary.weights, dictionary.open, mu, program.positive
        )
        spend(program.work, searched * (150 if rows <= 3 else 2000))
        shrink = mu / largest(best[0], mu)  # Makes the residual feasible for the dual.
        bound = shrink * (real_inner(data, residual) - shrink * real_inner(residual, residual) / 2)
        excess = max(1 / shrink - 1, 1 - bound / (objective + 1e-300))
        if not excess > tolerance or round_ == _MOST_ROUNDS or is_spent(program.work):
            break
        floor = max(admission_floor(mu / shrink, mu), mu * (1 + tolerance / 2))
        room = min(_ADDED_PER_ROUND, capacity - count)
        for cell in highest_peaks(dictionary, best[0], floor, room):
            place = (cell, best[1, cell], best[2, cell])
            count += _add_atom(program, place, atoms[count], shapes[count], residual, scratch)
        roaming = roams and round_ < _ROAMING_ROUNDS
        settled = max(tolerance / 10, min(excess, 1.0) * 1e-3)
        count = _settle(program, atoms[:count], shapes, residual, settled, roaming)
    return atoms[:count], residual, objective, bound
