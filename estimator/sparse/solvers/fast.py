"""The fast solver: compiled working-set methods, each ending in a proof over the whole grid."""

import numpy as np

from estimator.array.steering import unit_phasor
from estimator.numerics.jit import kernel
from estimator.numerics.types import Complexes, Integers, Reals
from estimator.result import Status
from estimator.sparse.programs.block import Program
from estimator.sparse.solvers.atoms import CELL, MASS, OFFSET, PHASE
from estimator.sparse.solvers.slack_cone import solve_slack_cone
from estimator.sparse.solvers.sliding import solve_sliding
from estimator.sparse.solvers.solution import NEGLIGIBLE, Solution

PROVEN_GAP = 1e-6
"""An answer counts as optimal when its duality gap is below this share of its objective."""
_AIM = 1e-7
_ROUGH = 1e-2


def solve_fast(program: Program) -> Solution:
    rates, data, mu = program.rates, program.data, program.mu
    start, step, size = program.grid
    grid, curve = (start, step, size), program.model.curve(step)
    shapes, weights = _atom_shapes(np.ascontiguousarray(program.block_columns()), curve)
    with_slack = program.positive and program.model.has_slack
    atoms, residual, objective, bound = solve_sliding(
        rates, shapes, weights, grid, data, mu, program.positive, _ROUGH if with_slack else _AIM
    )
    if with_slack:
        cells, moments, objective, bound = solve_slack_cone(
            rates, shapes, grid, data, mu, program.eta, atoms, residual, _AIM
        )
        cells, blocks = _blocks(cells, moments.astype(complex), curve)
    else:
        cells, blocks = _blocks(*_moments_by_cell(atoms), curve)
    gap = abs(objective - bound)
    status: Status = "optimal" if gap <= PROVEN_GAP * objective else "not_converged"
    return Solution(cells, blocks, objective, gap, "fast", status)


@kernel
def _atom_shapes(columns: Complexes, curve: Reals) -> tuple[Complexes, Reals]:
    """The atom and its squared weight, as polynomials in the offset t."""
    shapes = np.zeros((3, columns.shape[1]), np.complex128)
    weights, degree = np.zeros(5), 0
    for row in range(len(curve)):
        for power in range(3):
            if curve[row, power] != 0:
                degree = max(degree, power)
            for m in range(columns.shape[1]):
                shapes[power, m] += curve[row, power] * columns[row, m]
            for other in range(3):
                weights[power + other] += curve[row, power] * curve[row, other]
    return shapes[: degree + 1], weights


@kernel
def _moments_by_cell(atoms: Reals) -> tuple[Integers, Complexes]:
    """The occupied cells, rising, and the sum of amplitude·(1, t, t²) over the atoms of each."""
    cells, count = np.empty(len(atoms), np.int64), 0
    moments = np.zeros((len(atoms), 3), np.complex128)
    last = -1.0
    while True:
        following = np.inf
        for atom in atoms:
            if last < atom[CELL] < following:
                following = atom[CELL]
        if following == np.inf:
            return cells[:count], moments[:count]
        for atom in atoms:
            if atom[CELL] == following:
                for power in range(3):
                    size = atom[MASS] * atom[OFFSET] ** power
                    moments[count, power] += size * unit_phasor(atom[PHASE])
        cells[count], last, count = following, following, count + 1


@kernel
def _blocks(cells: Integers, moments: Complexes, curve: Reals) -> tuple[Integers, Complexes]:
    """The blocks in the paper's variables, without those that are zero but for rounding."""
    top = 0.0
    for moment in moments:
        top = max(top, abs(moment[0]))
    kept, count = cells.copy(), 0
    blocks = np.zeros((cells.size, len(curve)), np.complex128)
    for i in range(cells.size):
        if abs(moments[i, 0]) > NEGLIGIBLE * top:
            for row in range(len(curve)):
                for power in range(3):
                    blocks[count, row] += curve[row, power] * moments[i, power]
            kept[count], count = cells[i], count + 1
    return kept[:count], blocks[:count]
