"""Neighbor G-LASSO: a source is a blend of a(v) and a(v + δ), or of a cell's four corners.

Huang, So and Zoubir (2022) only cite this method, so the program is our reading of it.
"""

from typing import TYPE_CHECKING

import numpy as np

from estimator.numerics.types import Complexes, Reals
from estimator.sparse.programs.block import BlockModel, Steps

if TYPE_CHECKING:
    import cvxpy as cp


class Neighbor(BlockModel):
    corner = 1.0
    on_a_line = ((0, 0), (0, 1))

    def columns(self, rates: list[Reals], bend: Reals | float, steps: Steps) -> list[Complexes]:
        columns = [np.ones(rates[0].shape, dtype=complex)]
        for rate, step in zip(rates, steps, strict=True):
            turn = np.exp(1j * (rate * step + bend * step * step / 2))
            columns += [column * turn for column in columns]
        return columns

    def curve(self, steps: Steps) -> Reals:
        if len(steps) == 1:
            return np.array([[0.5, -0.5, 0.0], [0.5, 0.5, 0.0]])
        return np.array([[1, t, 0, s, t * s, 0] for s in (-1, 1) for t in (-1, 1)]) / 4

    def constraints(self, x: "cp.Expression", steps: Steps, eta: float) -> "list[cp.Constraint]":
        # Not every positive blend of four corners is one source, so that case is left to atoms.
        return [x >= 0] if len(steps) == 1 else []
