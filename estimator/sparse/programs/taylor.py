"""1st and 2nd Taylor G-LASSO: a(v + p) ≈ a + a′·p + a″·p²/2, with |p| ≤ δ/2.

From Huang, So and Zoubir, Signal Processing 196 (2022), section 3.
"""

from typing import TYPE_CHECKING

import numpy as np

from estimator.array.steering import derivative_factor
from estimator.numerics.types import Complexes, Reals
from estimator.sparse.programs.block import BlockModel

if TYPE_CHECKING:
    import cvxpy as cp


class Taylor1(BlockModel):
    def columns(self, rates: Reals, step: float) -> Complexes:
        columns = np.empty((2, rates.size), dtype=complex)
        columns[0], columns[1] = 1, derivative_factor(rates)
        return columns

    def curve(self, step: float) -> Reals:
        return np.array([[1.0, 0.0, 0.0], [0.0, step / 2, 0.0]])

    def constraints(self, x: "cp.Expression", step: float, eta: float) -> "list[cp.Constraint]":
        x1, x2 = x[:, 0], x[:, 1]
        return [x1 >= 0, -x1 <= x2 / (step / 2), x2 / (step / 2) <= x1]

    def read(self, block: list[complex], step: float) -> tuple[float, float]:
        offset = (block[1] / block[0]).real if block[0] else 0.0
        return abs(block[0]), min(max(offset, -step / 2), step / 2)


class Taylor2(Taylor1):
    has_slack = True

    def columns(self, rates: Reals, step: float) -> Complexes:
        columns, slope = np.empty((3, rates.size), dtype=complex), derivative_factor(rates)
        columns[0], columns[1], columns[2] = 1, slope, slope * slope / 2
        return columns

    def curve(self, step: float) -> Reals:
        return np.array([[1.0, 0.0, 0.0], [0.0, step / 2, 0.0], [0.0, 0.0, step * step / 4]])

    def constraints(self, x: "cp.Expression", step: float, eta: float) -> "list[cp.Constraint]":
        import cvxpy as cp

        x1, x2, x3 = x[:, 0], x[:, 1], x[:, 2]
        half = step / 2
        z = eta * cp.Variable(x.shape[0], bounds=[0, 1])
        # The paper's cone ‖(2·x2, x1 − x3)‖ ≤ x1 + x3 + z is x2² ≤ (x1 + z/2)(x3 + z/2).
        # Dividing that by (δ/2)² keeps x3 from drowning in the solver's tolerance.
        first, third = x1 + z / 2, (x3 + z / 2) / half**2
        return [
            *super().constraints(x, step, eta),
            x3 / half**2 >= 0,
            x3 / half**2 <= x1,
            cp.SOC(first + third, cp.vstack([2 * x2 / half, first - third]), axis=0),
        ]
