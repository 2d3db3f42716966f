"""The programs in CVXPY, solved by Clarabel. Slow, and independent of the compiled kernels."""

import math
import warnings
from typing import TYPE_CHECKING

import numpy as np

from estimator.numerics.budget import PER_SECOND
from estimator.numerics.types import Complexes, Integers, Reals
from estimator.sparse.solvers.fast import NEGLIGIBLE, Solution
from estimator.sparse.solvers.statement import Statement

if TYPE_CHECKING:
    import cvxpy as cp

_TOLERANCE = 2e-6
_MOST_ROUNDS = 60
_MOST_ADDED = 60
_MOST_ADDED_WITH_TWO_OFFSETS = 24


def round_seconds(rows: int, unknowns: int, cones: int = 0) -> float:
    """The work of stating and solving one program, with so many complex rows."""
    entries = rows * unknowns
    return (
        0.03
        + 4e-5 * unknowns
        + 6.5e-6 * entries
        + 4e-8 * entries * min(rows, unknowns)
        + 4e-3 * cones
    )


def solve_reference(
    statement: Statement, first_cells: Integers | None = None
) -> tuple[Solution, bool]:
    """The solution, and whether it is optimal. Cells that break optimality join in rounds. With
    one offset and no `first_cells`, all are there from the start."""
    if round_seconds(statement.program.data.size, 0) * PER_SECOND > statement.program.work[0]:
        return _nothing(statement), False  # Before the import, which takes a second.
    import cvxpy as cp

    if first_cells is None or first_cells.size == 0:
        first_cells = np.arange(statement.grid.size)
        if statement.offsets == 2:
            scores = statement.best_atoms(statement.program.data, math.inf)[0]
            first_cells = np.argsort(-scores)[:_MOST_ADDED_WITH_TWO_OFFSETS]
    probe = cp.Variable((1, len(statement.curve)))
    if statement.program.positive and statement.model.constraints(probe, statement.grid.steps, 0):
        return _solve_blocks(statement, first_cells)
    return _solve_atoms(statement, first_cells)


def _solve_blocks(statement: Statement, cells: Integers) -> tuple[Solution, bool]:
    import cvxpy as cp

    program, model, steps = statement.program, statement.model, statement.grid.steps
    solution, width = _nothing(statement), len(statement.curve)
    for _ in range(_MOST_ROUNDS):
        if not _affords(statement, cells.size * width, cells.size * (width == 6)):
            break
        dictionary = statement.columns(cells).reshape(program.data.size, -1)
        # The unknowns are x in units of each entry's range, which spans many decades.
        x = cp.Variable((cells.size, width)) @ np.diag(np.abs(statement.curve).sum(axis=1))
        misfit = _misfit(program.data, dictionary, cp.vec(x, order="C"))
        cost = misfit + program.mu * model.penalty(x, steps)
        objective, solved = _minimise(statement, cost, model.constraints(x, steps, program.eta))
        if x.value is None:
            break
        solution = _solution(statement, cells, x.value, objective)
        scores = statement.best_atoms(program.data - dictionary @ x.value.ravel(), program.mu)[0]
        kept = cells[scores[cells] > 0.97 * program.mu] if statement.offsets == 2 else cells
        scores[cells] = 0
        violators = _worst(statement, scores, program.mu)
        if violators.size == 0:
            return solution, solved
        cells = np.union1d(kept, violators)
    return solution, False


def _solve_atoms(statement: Statement, cells: Integers) -> tuple[Solution, bool]:
    """A LASSO over atoms, whose coefficients carry the phases exactly."""
    import cvxpy as cp

    program, solution = statement.program, _nothing(statement)
    offsets = np.zeros((cells.size, statement.offsets))
    for _ in range(_MOST_ROUNDS):
        if not _affords(statement, 2 * cells.size, 0):
            break
        blocks = statement.unit_blocks(offsets)
        atoms = np.einsum("mib,ib->mi", statement.columns(cells), blocks)
        if program.positive:
            z = cp.Variable(cells.size, nonneg=True)
            cost = _misfit(program.data, atoms, z) + program.mu * cp.sum(z)
        else:
            # In real parts: CVXPY's own conversion takes longer than the solve.
            z = cp.Variable((cells.size, 2))
            misfit = _misfit(program.data, np.hstack([atoms, 1j * atoms]), cp.vec(z, order="F"))
            cost = misfit + program.mu * cp.sum(cp.norm(z, 2, axis=1))
        objective, solved = _minimise(statement, cost, [])
        if z.value is None:
            break
        weights = z.value if program.positive else z.value @ np.array([1, 1j])
        solution = _solution(statement, cells, weights[:, None] * blocks, objective)
        residual = program.data - atoms @ weights
        scores, best = statement.best_atoms(residual, program.mu)
        # Clarabel's own error shows in the atoms that it had; only a worse one is news.
        held = statement.size_of(residual @ atoms.conj())
        violators = _worst(statement, scores, max(program.mu, held.max()))
        if violators.size == 0:
            return solution, solved
        kept = held > (0.9 if statement.offsets == 1 else 0.99) * program.mu
        cells = np.concatenate([cells[kept], violators])
        offsets = np.concatenate([offsets[kept], best[violators]])
    return solution, False


def _misfit(data: Complexes, matrix: Complexes, x: "cp.Expression") -> "cp.Expression":
    import cvxpy as cp

    stacked = np.vstack([matrix.real, matrix.imag])
    return cp.sum_squares(np.concatenate([data.real, data.imag]) - stacked @ x) / 2


def _affords(statement: Statement, unknowns: int, cones: int) -> bool:
    work, rows = statement.program.work, statement.program.data.size
    price = (round_seconds(rows, unknowns, cones) + statement.pricing_seconds) * PER_SECOND
    if price > work[0]:
        return False
    work[0] -= price
    return True


def _minimise(
    statement: Statement, cost: "cp.Expression", constraints: "list[cp.Constraint]"
) -> tuple[float, bool]:
    import cvxpy as cp

    # The optimum is of the size of μ, and some of Clarabel's tolerances are absolute.
    unit = min(statement.program.mu, 1.0)
    problem = cp.Problem(cp.Minimize(cost / unit), constraints)
    try:
        with warnings.catch_warnings(action="ignore"):  # An inaccurate solve shows in the status.
            # The default backend is one long call that holds the GIL, and so stops a gateway.
            problem.solve(solver=cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND, max_iter=80)
    except cp.SolverError:
        return math.inf, False
    return float(problem.value) * unit, problem.status == cp.OPTIMAL


def _worst(statement: Statement, scores: Reals, limit: float) -> Integers:
    most = _MOST_ADDED if statement.offsets == 1 else _MOST_ADDED_WITH_TWO_OFFSETS
    worst = np.argsort(-scores)[:most]
    return worst[scores[worst] > limit * (1 + _TOLERANCE)]


def _solution(statement: Statement, cells: Integers, blocks: np.ndarray, cost: float) -> Solution:
    distinct, places = np.unique(cells, return_inverse=True)
    sums = np.zeros((distinct.size, blocks.shape[1]), dtype=complex)
    np.add.at(sums, places, blocks)
    norms = np.linalg.norm(sums, axis=1)
    active = norms > NEGLIGIBLE * max(norms.max(), 1.0)
    moments = np.zeros((int(active.sum()), 6), dtype=complex)
    moments[:, : 3 * statement.offsets] = sums[active] @ np.linalg.pinv(statement.curve, 1e-30).T
    return Solution(distinct[active], moments, cost, math.nan)


def _nothing(statement: Statement) -> Solution:
    data = statement.program.data
    empty = np.empty(0, np.int64), np.empty((0, 6), dtype=complex)
    return Solution(*empty, float(np.vdot(data, data).real / 2), math.nan)
