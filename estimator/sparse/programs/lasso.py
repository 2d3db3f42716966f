"""LASSO: every source sits on a grid point."""

from typing import TYPE_CHECKING

import numpy as np

from estimator.numerics.types import Complexes, Reals
from estimator.sparse.programs.block import BlockModel, Steps

if TYPE_CHECKING:
    import cvxpy as cp


class Lasso(BlockModel):
    on_a_line = ((0, 0),)

    def columns(self, rates: list[Reals], bend: Reals | float, steps: Steps) -> list[Complexes]:
        return [np.ones(rates[0].shape, dtype=complex)]

    def curve(self, steps: Steps) -> Reals:
        return np.eye(1, 3 * len(steps))

    def constraints(self, x: "cp.Expression", steps: Steps, eta: float) -> "list[cp.Constraint]":
        return [x >= 0]
