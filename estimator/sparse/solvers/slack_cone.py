"""The working-set loop and the certificate for positive `taylor2`, whose slack η makes the
feasible set no cone. Blocks are scaled as in `interior`."""

import math

import numpy as np

from estimator.numerics.budget import is_spent, spend
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import add_multiple, real_gram, real_inner
from estimator.numerics.types import Complexes, Integers, Reals
from estimator.sparse.dictionary import Dictionary, Program, fill_shapes, shape_correlations
from estimator.sparse.solvers.atoms import CELL, MASS
from estimator.sparse.solvers.interior import (
    CONE,
    CONSTRAINTS,
    block_norm,
    fill_constraints,
    solve_interior,
)
from estimator.sparse.solvers.pricing import highest_peaks, largest

_MOST_ROUNDS = 60
_MOST_CELLS = 200
_ADDED_PER_ROUND = 12


@leaf
def box_score(g0: float, g1: float, g2: float, half: float) -> float:
    """The maximum of (g0 + g1·p + g2·s) / ‖(1, h·p, h²·s)‖ over |p| ≤ 1, 0 ≤ s ≤ 1, if > 0."""
    h2, h4, g1 = half**2, half**4, abs(g1)
    if g0 + g1 + max(g2, 0.0) <= 0:
        return 0.0
    # The maximum is inside the box or on an edge, and each has a closed form.
    inside_p = min(g1 / (h2 * g0), 1.0) if g0 > 0 else 1.0
    inside_s = min(max(g2 / (h4 * g0), 0.0), 1.0) if g0 > 0 else 1.0
    top_p = min(g1 * (1 + h4) / (h2 * (g0 + g2)), 1.0) if g0 + g2 > 0 else 1.0
    side_s = min(max(g2 * (1 + h2) / (h4 * (g0 + g1)), 0.0), 1.0) if g0 + g1 > 0 else 1.0
    best = 0.0
    for p, s in ((inside_p, inside_s), (inside_p, 0.0), (top_p, 1.0), (1.0, side_s)):
        best = max(best, (g0 + g1 * p + g2 * s) / math.sqrt(1 + h2 * p * p + h4 * s * s))
    return best


@kernel
def _box_scores(pulls: Reals, size: int, half: float, floor: float) -> Reals:
    scores = np.zeros(size)
    for cell in range(scores.size):
        g0, g1, g2 = pulls[0, cell], pulls[1, cell], pulls[2, cell]
        if not g0 + abs(g1) + max(g2, 0.0) <= floor:
            scores[cell] = box_score(g0, g1, g2, half) if math.isfinite(g0) else math.nan
    return scores


@kernel
def _solve_on(
    program: Program, cells: Integers, masses: Reals, tolerance: float
) -> tuple[Reals, Reals, Complexes]:
    """The blocks, multipliers and residual of the program restricted to `cells`."""
    data, half = program.data, program.dictionary.half_steps[0]
    columns, residual = np.empty((3 * cells.size, data.size), np.complex128), data.copy()
    target, start, margin = np.empty(len(columns)), np.empty(cells.size), 0.1 * largest(masses, 0.0)
    for i in range(cells.size):
        fill_shapes(program, cells[i], columns[3 * i : 3 * i + 3], residual)
        start[i] = masses[cells[i]] + margin
    for row in range(len(columns)):
        target[row] = real_inner(columns[row], data)
    spend(program.work, len(columns) * (0.8 * columns.size + 4.0 * program.mixing.size))
    gram, mu, eta = real_gram(columns), program.mu, program.eta
    x, dual = solve_interior(gram, target, start, half, mu, eta, tolerance, program.work)
    residual = data.copy()
    for row in range(len(columns)):
        add_multiple(residual, complex(-x[row // 3, row % 3]), columns[row])
    return x, dual, residual


@kernel
def _relax_cones(
    pulls: Reals, cells: Integers, x: Reals, dual: Reals, half: float, eta: float
) -> float:
    """Move each cone's tangent plane, times its multiplier, into the Lagrangian.

    That leaves only the box, over which the dual is known. Returns the constant it adds.
    """
    values, normals, constant = np.empty(CONSTRAINTS), np.empty((CONSTRAINTS, 3)), 0.0
    for i in range(cells.size):
        fill_constraints(x[i], half, eta, values, normals)
        constant -= dual[i, CONE] * values[CONE]
        for j in range(3):
            pulls[j, cells[i]] += dual[i, CONE] * normals[CONE, j]
            constant += dual[i, CONE] * normals[CONE, j] * x[i, j]
    return constant


@kernel
def _enlist(dictionary: Dictionary, working: Reals, scores: Reals, floor: float) -> None:
    """Add the highest peaks to the working set, with those neighbours that are also high."""
    for peak in highest_peaks(dictionary, scores, floor, _ADDED_PER_ROUND):
        for cell in range(max(peak - 1, 0), min(peak + 2, scores.size)):
            if scores[cell] > floor:
                working[cell] = 1.0


@kernel
def solve_slack_cone(
    program: Program, atoms: Reals, residual: Complexes, tolerance: float
) -> tuple[Integers, Complexes, float, float]:
    """Cells, moments, the objective and a lower bound, from a rough solution for η = 0."""
    dictionary, data, mu = program.dictionary, program.data, program.mu
    half, size = dictionary.half_steps[0], dictionary.open.size
    masses, working = np.zeros(size), np.zeros(size)
    for atom in atoms:
        masses[int(atom[CELL])] += atom[MASS]
        working[int(atom[CELL])] = 1.0
    scores = _box_scores(shape_correlations(program, residual)[0], size, half, 0.99 * mu)
    if len(atoms) == 0:
        energy, highest = real_inner(data, data) / 2, largest(scores, mu)
        if not highest > mu:
            bound = energy if highest <= mu else 0.0
            return np.empty(0, np.int64), np.empty((0, 6), np.complex128), energy, bound
        masses[0] = (highest - mu) / data.size
    _enlist(dictionary, working, scores, 0.99 * mu)
    for _ in range(_MOST_ROUNDS):
        cells = np.nonzero(working)[0]
        x, dual, residual = _solve_on(program, cells, masses, tolerance / 4)
        energy, penalty = real_inner(residual, residual), 0.0
        for i in range(cells.size):
            penalty += block_norm(x[i], half)
            masses[cells[i]] = x[i, 0]
        pulls = shape_correlations(program, residual)[0]
        constant = _relax_cones(pulls, cells, x, dual, half, program.eta)
        scores = _box_scores(pulls, size, half, 0.99 * mu)
        shrink = mu / largest(scores, mu)
        objective = energy / 2 + mu * penalty
        bound = shrink * (real_inner(data, residual) + constant - shrink * energy / 2)
        for cell in cells:
            if scores[cell] < 0.9 * mu:
                working[cell] = 0.0
            scores[cell] = 0.0
        is_done = not largest(scores, 0.0) > mu * (1 + tolerance)
        if is_done or cells.size > _MOST_CELLS or is_spent(program.work):
            break
        _enlist(dictionary, working, scores, mu * (1 - min(1 - shrink, 0.01)))
    moments = np.zeros((cells.size, 6), np.complex128)
    for i in range(cells.size):
        moments[i, 0], moments[i, 1], moments[i, 2] = x[i, 0], x[i, 1], x[i, 2]
    return cells, moments, objective, bound
