"""What the sparse programs share: min ½‖y − D·x‖² + μ·Σ‖x_l‖₂ over one block x_l for each cell.

A source crosses its cell as the offsets t, or t and s, go from -1 to 1. Its block is a polynomial
in them, over the monomials 1, t, t², s, t·s, s².
"""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from estimator.numerics.types import Complexes, Reals

if TYPE_CHECKING:
    import cvxpy as cp

Steps = tuple[float, ...]
"""The cell's size δ along each of one or two axes."""
POWERS = ((0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (0, 2))


class BlockModel(ABC):
    """How a method describes a source that lies between grid points."""

    has_slack = False
    """Whether the positive program with one offset has the second-order cone with its slack η."""
    corner = 0.0
    """Where offset 0 lies, in half cells from the grid point."""

    on_a_line: tuple[tuple[int, int], ...]
    """`columns` as a kernel reads them: each is this Taylor term of a(v), so many cells further."""

    @abstractmethod
    def columns(self, rates: list[Reals], bend: Reals | float, steps: Steps) -> list[Complexes]:
        """The factors that turn a(v) into each column of a block, from each sensor's rate of
        phase along each axis and that phase's second derivative."""

    @abstractmethod
    def curve(self, steps: Steps) -> Reals:
        """The block of a unit source is curve @ monomials."""

    def norm(self, steps: Steps, positive: bool) -> Reals:
        """A unit source is charged ‖norm @ monomials‖."""
        return self.curve(steps)

    @abstractmethod
    def constraints(self, x: "cp.Expression", steps: Steps, eta: float) -> "list[cp.Constraint]":
        """The positive program's constraints on x, which has a row for each cell. There are none
        if it is stated over atoms instead."""

    def penalty(self, x: "cp.Expression", steps: Steps) -> "cp.Expression":
        import cvxpy as cp

        return cp.sum(cp.norm(x, 2, axis=1))


def monomials(offsets: Reals) -> Reals:
    """Along a new last axis, from one or two offsets along the last."""
    t, s = offsets[..., 0], offsets[..., -1]
    return np.stack([t**i * s**j for i, j in POWERS[: 3 * offsets.shape[-1]]], axis=-1)
