"""What the sparse programs share: min ½‖y − D·x‖² + μ·Σ‖x_l‖₂ over one block x_l for each cell."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from estimator.array.grid import Grid
from estimator.array.steering import steering_matrix
from estimator.numerics.types import Complexes, Integers, Reals

if TYPE_CHECKING:
    import cvxpy as cp


class BlockModel(ABC):
    """How a method describes a source that lies between grid points, δ = `step` apart."""

    has_slack = False
    """Whether the positive program has the second-order cone with its slack η."""

    @abstractmethod
    def columns(self, rates: Reals, step: float) -> Complexes:
        """A row for each column of a block: the factor that turns a(v) into that column."""

    @abstractmethod
    def curve(self, step: float) -> Reals:
        """The block of a unit source is curve @ (1, t, t²), as t crosses the cell from -1 to 1."""

    @abstractmethod
    def constraints(self, x: "cp.Expression", step: float, eta: float) -> "list[cp.Constraint]":
        """The positive program's constraints on x, which has a row for each cell."""

    @abstractmethod
    def read(self, block: list[complex], step: float) -> tuple[float, float]:
        """The amplitude's magnitude and the offset from the grid point that a block stands for."""


@dataclass(slots=True)
class Program:
    """One instance to solve, on data of about unit size."""

    model: BlockModel
    rates: Reals
    data: Complexes
    grid: Grid
    mu: float
    eta: float
    positive: bool
    """Real blocks under the paper's constraints; otherwise atoms of any phase."""
    row_weights: Reals | None = None

    def block_columns(self) -> Complexes:
        columns = self.model.columns(self.rates, self.grid.step)
        return columns if self.row_weights is None else columns * self.row_weights

    def dictionary(self, cells: Integers) -> Complexes:
        """The columns of D for these cells, indexed by sensor, cell and place in the block."""
        steering = steering_matrix(self.rates, self.grid.start + self.grid.step * cells)
        return steering[:, :, np.newaxis] * self.block_columns().T[:, np.newaxis, :]
