"""The working-set loop and the certificate for positive `taylor2`, whose slack η makes the
feasible set no cone. Blocks are scaled as in `interior`."""

import math

import numpy as np

from estimator.array.steering import fill_steering
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import add_multiple, real_gram, real_inner
from estimator.numerics.types import Complexes, Integers, Reals
from estimator.sparse.solvers.atoms import CELL, MASS
from estimator.sparse.solvers.interior import (
    CONE,
    CONSTRAINTS,
    block_norm,
    fill_constraints,
    solve_interior,
)
from estimator.sparse.solvers.pricing import GridTuple, highest_peaks, largest, shape_correlations

_MOST_ROUNDS = 60
_MOST_CELLS = 200
_ADDED_PER_ROUND = 12


@kernel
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
def _box_scores(pulls: Reals, half: float, floor: float) -> Reals:
    scores = np.zeros(pulls.shape[1])
    for cell in range(scores.size):
        g0, g1, g2 = pulls[0, cell], pulls[1, cell], pulls[2, cell]
        if not g0 + abs(g1) + max(g2, 0.0) <= floor:
            scores[cell] = box_score(g0, g1, g2, half) if math.isfinite(g0) else math.nan
    return scores


@kernel
def _solve_on(
    rates: Reals,
    shapes: Complexes,
    grid: GridTuple,
    data: Complexes,
    mu: float,
    eta: float,
    cells: Integers,
    masses: Reals,
    tolerance: float,
) -> tuple[Reals, Reals, Complexes]:
    """The blocks, multipliers and residual of the program restricted to `cells`."""
    columns = np.empty((3 * cells.size, data.size), np.complex128)
    steering, target = np.empty_like(data), np.empty(3 * cells.size)
    start, margin = np.empty(cells.size), 0.1 * largest(masses, 0.0)
    for i in range(cells.size):
        fill_steering(rates, grid[0] + cells[i] * grid[1], steering)
        start[i] = masses[cells[i]] + margin
        for j in range(3):
            for m in range(data.size):
                columns[3 * i + j, m] = steering[m] * shapes[j, m]
            target[3 * i + j] = real_inner(columns[3 * i + j], data)
    x, dual = solve_interior(real_gram(columns), target, start, grid[1] / 2, mu, eta, tolerance)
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
def _enlist(working: Reals, scores: Reals, floor: float) -> None:
    """Add the highest peaks to the working set, with those neighbours that are also high."""
    for peak in highest_peaks(scores, floor, np.int64(_ADDED_PER_ROUND)):
        for cell in range(max(peak - 1, 0), min(peak + 2, scores.size)):
            if scores[cell] > floor:
                working[cell] = 1.0


@kernel
def solve_slack_cone(
    rates: Reals,
    shapes: Complexes,
    grid: GridTuple,
    data: Complexes,
    mu: float,
    eta: float,
    atoms: Reals,
    residual: Complexes,
    tolerance: float,
) -> tuple[Integers, Reals, float, float]:
    """Cells, blocks, the objective and a lower bound, from a rough solution for η = 0."""
    half = grid[1] / 2
    masses, working = np.zeros(grid[2]), np.zeros(grid[2])
    for atom in atoms:
        masses[int(atom[CELL])] += atom[MASS]
        working[int(atom[CELL])] = 1.0
    scores = _box_scores(shape_correlations(rates, shapes, grid, residual)[0], half, 0.99 * mu)
    if len(atoms) == 0:
        if largest(scores, mu) <= mu:
            energy = real_inner(data, data) / 2
            return np.empty(0, np.int64), np.empty((0, 3)), energy, energy
        masses[0] = (largest(scores, mu) - mu) / real_inner(shapes[0], shapes[0])
    _enlist(working, scores, 0.99 * mu)
    for _ in range(_MOST_ROUNDS):
        cells = np.nonzero(working)[0]
        x, dual, residual = _solve_on(
            rates, shapes, grid, data, mu, eta, cells, masses, tolerance / 4
        )
        energy, penalty = real_inner(residual, residual), 0.0
        for i in range(cells.size):
            penalty += block_norm(x[i], half)
            masses[cells[i]] = x[i, 0]
        pulls = shape_correlations(rates, shapes, grid, residual)[0]
        constant = _relax_cones(pulls, cells, x, dual, half, eta)
        scores = _box_scores(pulls, half, 0.99 * mu)
        shrink = mu / largest(scores, mu)
        objective = energy / 2 + mu * penalty
        bound = shrink * (real_inner(data, residual) + constant - shrink * energy / 2)
        for cell in cells:
            if scores[cell] < 0.9 * mu:
                working[cell] = 0.0
            scores[cell] = 0.0
        if not largest(scores, 0.0) > mu * (1 + tolerance) or cells.size > _MOST_CELLS:
            break
        _enlist(working, scores, mu * (1 - min(1 - shrink, 0.01)))
    return cells, x, objective, bound
