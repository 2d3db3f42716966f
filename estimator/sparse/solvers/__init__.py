"""Two solvers behind one function."""

from dataclasses import replace

from estimator.sparse.programs.block import Program
from estimator.sparse.solvers.fast import solve_fast
from estimator.sparse.solvers.reference import solve_reference
from estimator.sparse.solvers.solution import Solution

# In active cells times rows. Beyond this, Clarabel would take minutes.
_LARGEST_RESCUE = 4000


def solve(program: Program, solver: str = "fast") -> Solution:
    """Solve with `fast` or `reference`. What `fast` cannot prove goes to Clarabel, visibly."""
    if solver == "reference":
        return solve_reference(program)
    attempt = solve_fast(program)
    if attempt.status == "optimal" or attempt.cells.size * program.data.size > _LARGEST_RESCUE:
        return attempt
    rescue = solve_reference(program, first_cells=attempt.cells)
    if rescue.status == "optimal":
        return replace(rescue, status="fallback")
    return attempt if attempt.objective < rescue.objective else rescue
