"""The programs in CVXPY, solved by Clarabel. Slow, and independent of the compiled kernels."""

import math
import warnings
from typing import TYPE_CHECKING

import numpy as np

from estimator.numerics.types import Complexes, Integers, Reals
from estimator.result import Status
from estimator.sparse.programs.block import Program
from estimator.sparse.solvers.solution import NEGLIGIBLE, Solution

if TYPE_CHECKING:
    import cvxpy as cp

_OFFSETS = np.linspace(-1, 1, 257)
_TOLERANCE = 2e-6
_MOST_ROUNDS = 40
_MOST_ADDED = 60


def solve_reference(program: Program, first_cells: Integers | None = None) -> Solution:
    """Solve on the whole grid, or from `first_cells`, adding the cells that break optimality."""
    if first_cells is None or first_cells.size == 0:
        first_cells = np.arange(program.grid.size)
    solve = _solve_positive if program.positive else _solve_complex
    return solve(program, first_cells)


def _solve_positive(program: Program, cells: Integers) -> Solution:
    import cvxpy as cp

    curve = program.model.curve(program.grid.step)
    for _ in range(_MOST_ROUNDS):
        dictionary = program.dictionary(cells).reshape(program.data.size, -1)
        # The unknowns are x in units of each entry's range, which spans many decades.
        x = cp.Variable((cells.size, len(curve))) @ np.diag(np.abs(curve).sum(axis=1))
        stacked = np.vstack([dictionary.real, dictionary.imag])
        y = np.concatenate([program.data.real, program.data.imag])
        misfit = cp.sum_squares(y - stacked @ cp.vec(x, order="C")) / 2
        penalty = program.mu * cp.sum(cp.norm(x, 2, axis=1))
        constraints = program.model.constraints(x, program.grid.step, program.eta)
        objective, solved = _minimise(misfit + penalty, constraints, program.mu)
        if x.value is None:
            return _failure(program)
        residual = program.data - dictionary @ x.value.ravel()
        scores = _positive_scores(program, residual)
        scores[cells] = 0
        violators = _worst(scores, program.mu)
        if violators.size == 0:
            return _solution(program, cells, x.value, objective, solved)
        solved_cells, cells = cells, np.union1d(cells, violators)
    return _solution(program, solved_cells, x.value, objective, solved=False)


def _solve_complex(program: Program, cells: Integers) -> Solution:
    """A complex LASSO over atoms, whose coefficients carry the phases exactly.

    The offsets come from a fine set; those that break the dual certificate join in rounds.
    """
    import cvxpy as cp

    shapes = _unit_blocks(program)
    offsets = np.full(cells.size, len(shapes) // 2)
    for _ in range(_MOST_ROUNDS):
        atoms = np.einsum("mib,ib->mi", program.dictionary(cells), shapes[offsets])
        z = cp.Variable(cells.size, complex=True)
        misfit = cp.sum_squares(program.data - atoms @ z) / 2
        objective, solved = _minimise(misfit + program.mu * cp.norm1(z), [], program.mu)
        if z.value is None:
            return _failure(program)
        solution = _solution(program, cells, z.value[:, None] * shapes[offsets], objective, solved)
        scores = np.abs(_block_correlations(program, program.data - atoms @ z.value) @ shapes.T)
        # Clarabel's own error shows in the atoms that it had; only a worse one is news.
        held = scores[cells, offsets]
        violators = _worst(scores.max(axis=1), max(program.mu, held.max()))
        if violators.size == 0:
            return solution
        kept = held > 0.9 * program.mu
        cells = np.concatenate([cells[kept], violators])
        offsets = np.concatenate([offsets[kept], scores[violators].argmax(axis=1)])
    solution.status = "not_converged"
    return solution


def _minimise(
    cost: "cp.Expression", constraints: "list[cp.Constraint]", mu: float
) -> tuple[float, bool]:
    import cvxpy as cp

    # The optimum is of the size of μ, and some of Clarabel's tolerances are absolute.
    unit = min(mu, 1.0)
    problem = cp.Problem(cp.Minimize(cost / unit), constraints)
    try:
        with warnings.catch_warnings(action="ignore"):  # An inaccurate solve shows in the status.
            problem.solve(solver=cp.CLARABEL)
    except cp.SolverError:
        return math.inf, False
    return float(problem.value) * unit, problem.status == cp.OPTIMAL


def _unit_blocks(program: Program) -> Reals:
    """The block of a source at each offset, scaled to norm 1."""
    curve = program.model.curve(program.grid.step)
    blocks = np.vander(_OFFSETS, 3, increasing=True) @ curve.T
    return blocks / np.linalg.norm(blocks, axis=1, keepdims=True)


def _block_correlations(program: Program, residual: Complexes) -> Complexes:
    cells = np.arange(program.grid.size)
    parts = np.array_split(cells, 1 + cells.size * residual.size // 500_000)
    return np.vstack([np.tensordot(residual, program.dictionary(p).conj(), 1) for p in parts])


def _positive_scores(program: Program, residual: Complexes) -> Reals:
    """For each cell, the steepest descent of the misfit along a feasible block of norm 1."""
    blocks = _unit_blocks(program)
    if program.model.has_slack and program.eta > 0:
        # Near zero the slack frees x3 from x2, so any x3 of the box is feasible.
        blocks = np.vstack([blocks * [1, 1, 0], np.where([0, 0, 1], blocks[0], blocks)])
        blocks /= np.linalg.norm(blocks, axis=1, keepdims=True)
    return (_block_correlations(program, residual).real @ blocks.T).max(axis=1)


def _worst(scores: Reals, limit: float) -> Integers:
    worst = np.argsort(-scores)[:_MOST_ADDED]
    return worst[scores[worst] > limit * (1 + _TOLERANCE)]


def _solution(
    program: Program, cells: Integers, blocks: np.ndarray, objective: float, solved: bool
) -> Solution:
    distinct, places = np.unique(cells, return_inverse=True)
    sums = np.zeros((distinct.size, blocks.shape[1]), dtype=complex)
    np.add.at(sums, places, blocks)
    norms = np.linalg.norm(sums, axis=1)
    active = norms > NEGLIGIBLE * max(norms.max(), 1.0)
    status: Status = "optimal" if solved else "not_converged"
    return Solution(distinct[active], sums[active], objective, None, "reference", status)


def _failure(program: Program) -> Solution:
    blocks = np.zeros((1, len(program.block_columns())))
    objective = float(np.vdot(program.data, program.data).real / 2)
    return _solution(program, np.zeros(1, dtype=int), blocks, objective, solved=False)
