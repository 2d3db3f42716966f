"""Neighbor G-LASSO: a source is a blend of a(v) and a(v + δ).

Huang, So and Zoubir (2022) only cite this method, so the program is our reading of it.
"""

from typing import TYPE_CHECKING

import numpy as np

from estimator.array.steering import steering_matrix
from estimator.numerics.types import Complexes, Reals
from estimator.sparse.programs.block import BlockModel

if TYPE_CHECKING:
    import cvxpy as cp


class Neighbor(BlockModel):
    def columns(self, rates: Reals, step: float) -> Complexes:
        return steering_matrix(rates, np.array([0.0, step])).T

    def curve(self, step: float) -> Reals:
        return np.array([[0.5, -0.5, 0.0], [0.5, 0.5, 0.0]])

    def constraints(self, x: "cp.Expression", step: float, eta: float) -> "list[cp.Constraint]":
        return [x >= 0]

    def read(self, block: list[complex], step: float) -> tuple[float, float]:
        here, there = abs(block[0]), abs(block[1])
        return here + there, step * there / (here + there)
