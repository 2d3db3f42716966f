"""What a solver returns."""

from dataclasses import dataclass

from estimator.numerics.types import Complexes, Integers
from estimator.result import Status

NEGLIGIBLE = 1e-6
"""An interior-point method never reaches zero; blocks this far below the largest are zero."""


@dataclass(slots=True)
class Solution:
    cells: Integers
    """The cells whose blocks are not zero, rising."""
    blocks: Complexes
    """A row for each of those cells."""
    objective: float
    gap: float | None
    """A proven bound on objective − optimum, where the solver gives one."""
    solver: str
    status: Status
