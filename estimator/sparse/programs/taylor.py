"""1st and 2nd Taylor G-LASSO: a(v + p) ≈ a + a′·p + a″·p²/2, with |p| ≤ δ/2.

From Huang, So and Zoubir, Signal Processing 196 (2022), section 3. The form with two offsets p
and q is ours: its blocks are (1, p, q) and (1, p, q, p², pq, q²).
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from estimator.numerics.types import Complexes, Reals
from estimator.sparse.programs.block import BlockModel, Steps

if TYPE_CHECKING:
    import cvxpy as cp


class Taylor1(BlockModel):
    on_a_line: tuple[tuple[int, int], ...] = ((0, 0), (1, 0))

    def columns(self, rates: list[Reals], bend: Reals | float, steps: Steps) -> list[Complexes]:
        return [np.ones(rates[0].shape, dtype=complex), *(1j * rate for rate in rates)]

    def curve(self, steps: Steps) -> Reals:
        return _in_cells(steps)[: 1 + len(steps)]

    def constraints(self, x: "cp.Expression", steps: Steps, eta: float) -> "list[cp.Constraint]":
        offsets = [x[:, 1 + axis] / (step / 2) for axis, step in enumerate(steps)]
        return [x[:, 0] >= 0, *(sign * one <= x[:, 0] for one in offsets for sign in (-1, 1))]


class Taylor2(Taylor1):
    has_slack = True
    on_a_line = ((0, 0), (1, 0), (2, 0))

    def columns(self, rates: list[Reals], bend: Reals | float, steps: Steps) -> list[Complexes]:
        squares: list[Any] = [0.5j * bend - rate * rate / 2 for rate in rates]
        if len(steps) == 2:
            squares.insert(1, -rates[0] * rates[1] + 0j)
        return [*super().columns(rates, bend, steps), *squares]

    def curve(self, steps: Steps) -> Reals:
        return _in_cells(steps)

    def norm(self, steps: Steps, positive: bool) -> Reals:
        if len(steps) == 1 or not positive:
            return self.curve(steps)
        return _TRACE[np.newaxis] @ self.curve(steps)

    def penalty(self, x: "cp.Expression", steps: Steps) -> "cp.Expression":
        import cvxpy as cp

        return super().penalty(x, steps) if len(steps) == 1 else cp.sum(x @ _TRACE)

    def constraints(self, x: "cp.Expression", steps: Steps, eta: float) -> "list[cp.Constraint]":
        import cvxpy as cp

        if len(steps) == 2:
            return _moments_of_a_cell(x @ np.linalg.inv(self.curve(steps)).T)
        x1, x2, x3 = x[:, 0], x[:, 1], x[:, 2]
        half = steps[0] / 2
        z = eta * cp.Variable(x.shape[0], bounds=[0, 1])
        # The paper's cone ‖(2·x2, x1 − x3)‖ ≤ x1 + x3 + z is x2² ≤ (x1 + z/2)(x3 + z/2).
        # Dividing that by (δ/2)² keeps x3 from drowning in the solver's tolerance.
        first, third = x1 + z / 2, (x3 + z / 2) / half**2
        return [
            *super().constraints(x, steps, eta),
            x3 / half**2 >= 0,
            x3 / half**2 <= x1,
            cp.SOC(first + third, cp.vstack([2 * x2 / half, first - third]), axis=0),
        ]


# 1 + (p² + q²)/2: one source's norm to third order. Being linear, it charges a cell's moment
# matrix what it charges the sources in it, so the semidefinite program and the atoms agree.
_TRACE = np.array([1.0, 0.0, 0.0, 0.5, 0.0, 0.5])


def _in_cells(steps: Steps) -> Reals:
    t, s = steps[0] / 2, steps[-1] / 2
    if len(steps) == 1:
        return np.diag([1, t, t * t])
    return np.diag([1, t, t * t, s, t * s, s * s])[[0, 1, 3, 2, 4, 5]]


def _moments_of_a_cell(m: "cp.Expression") -> "list[cp.Constraint]":
    """A positive semidefinite moment matrix, and the products of the cell's edges. In two
    dimensions these are exactly the moments of sources in the cell."""
    import cvxpy as cp

    one, t, tt, s, ts, ss = (m[:, column] for column in range(6))
    edges = [one + a * t + b * s + a * b * ts >= 0 for a in (-1, 1) for b in (-1, 1)]
    matrices = m[:, [0, 1, 3, 1, 2, 4, 3, 4, 5]]
    cones = [cp.reshape(matrices[row], (3, 3), order="C") >> 0 for row in range(m.shape[0])]
    return [*edges, tt <= one, ss <= one, *cones]
