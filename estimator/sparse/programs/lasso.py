"""LASSO: every source sits on a grid point."""

from typing import TYPE_CHECKING

import numpy as np

from estimator.numerics.types import Complexes, Reals
from estimator.sparse.programs.block import BlockModel

if TYPE_CHECKING:
    import cvxpy as cp


class Lasso(BlockModel):
    def columns(self, rates: Reals, step: float) -> Complexes:
        return np.ones((1, rates.size), dtype=complex)

    def curve(self, step: float) -> Reals:
        return np.array([[1.0, 0.0, 0.0]])

    def constraints(self, x: "cp.Expression", step: float, eta: float) -> "list[cp.Constraint]":
        return [x >= 0]

    def read(self, block: list[complex], step: float) -> tuple[float, float]:
        return abs(block[0]), 0.0
