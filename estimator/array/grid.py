"""Evenly spaced values of u."""

from typing import NamedTuple

import numpy as np

from estimator.numerics.types import Reals


class Grid(NamedTuple):
    start: float
    step: float
    size: int

    @classmethod
    def across(cls, low: float, high: float, size: int) -> "Grid":
        """The paper's grid: low, low + δ, …, high − δ."""
        return cls(low, (high - low) / size, size)

    @property
    def points(self) -> Reals:
        return self.start + self.step * np.arange(self.size)
