"""One point of the paper's block-RIP test.

Each trial draws a vector c with 2K active blocks and takes β = |‖Dc‖²/‖c‖² − 1|, where D is a
method's dictionary with unit columns. Coefficients are real and Gaussian; a proportional signal
has blocks x·(1, p, p²), with p uniform within its cell.
"""

import math
from collections import Counter

import numpy as np
from numpy.random import Generator

from estimator.array.geometry import LinearArray
from estimator.array.steering import derivative_factor
from estimator.numerics.types import Complexes, Reals
from estimator.studies.blocks import block_size
from estimator.studies.intervals import share_interval
from estimator.studies.result import BlockRipRow
from estimator.studies.study import Study
from estimator.studies.tally import Totals

_SECONDS_AN_ELEMENT = 1e-7


class BlockRipPoint:
    def __init__(self, study: Study, point: int) -> None:
        assert study.block_rip is not None and study.sweep is not None
        self._array = LinearArray.uniform(study.block_rip.sensors)
        self._cells = study.block_rip.grid_size
        self._sparsity = int(study.sweep.values[point])
        self._elements = self._array.size * self._sparsity + self._cells // 10
        self.labels = ["lasso", "neighbor", "taylor1", "taylor2", "taylor2_proportional"]
        self.block_size = block_size(self._elements)

    def trial_seconds(self) -> float:
        return self._elements * _SECONDS_AN_ELEMENT

    def run(self, blocks: list[tuple[Generator, slice]]) -> dict[str, Totals]:
        sums: dict[str, Counter[str]] = {label: Counter() for label in self.labels}
        columns = self._columns()
        for generator, wanted in blocks:
            for label, every in zip(self.labels, self._draw(columns, generator), strict=True):
                beta = every[wanted]
                sums[label].update(
                    trials=beta.size,
                    unique=int(np.count_nonzero(beta < 1)),
                    recoverable=int(np.count_nonzero(beta < math.sqrt(2) - 1)),
                )
        return {label: Totals(sums=dict(counts)) for label, counts in sums.items()}

    def row(self, label: str, totals: Totals) -> BlockRipRow:
        trials, unique, recoverable = (
            totals.sums[name] for name in ("trials", "unique", "recoverable")
        )
        return BlockRipRow(
            value=self._sparsity,
            estimator=label,
            trials=trials,
            p_unique=unique / trials,
            p_unique_ci=share_interval(unique, trials),
            p_recoverable=recoverable / trials,
            p_recoverable_ci=share_interval(recoverable, trials),
        )

    def _columns(self) -> Complexes:
        """L×4×M: each cell's next neighbour, then its a, a′ and a″, all of unit length."""
        step = 2 / self._cells
        steering = self._array.steering(-1 + step * np.arange(self._cells + 1)).T
        factor = derivative_factor(self._array.phase_rates)
        own = steering[:-1]
        columns = np.stack([steering[1:], own, own * factor, own * factor**2], axis=1)
        return columns / np.linalg.norm(columns, axis=-1, keepdims=True)

    def _draw(self, columns: Complexes, generator: Generator) -> list[Reals]:
        """β in each trial of a block, for each label; all share the active cells."""
        shape = (self.block_size, self._sparsity)
        cells = generator.random((self.block_size, self._cells)).argsort()[:, : self._sparsity]
        active = columns[cells]
        free = generator.standard_normal((*shape, 3))
        offsets = generator.uniform(-1, 1, (*shape, 1)) / self._cells
        proportional = free[..., :1] * offsets ** np.arange(3)
        return [
            _beta(active[:, :, 1:2], free[..., :1]),
            _beta(active[:, :, :2], free[..., :2]),
            _beta(active[:, :, 1:3], free[..., :2]),
            _beta(active[:, :, 1:], free),
            _beta(active[:, :, 1:], proportional),
        ]


def _beta(columns: Complexes, coefficients: Reals) -> Reals:
    images = np.einsum("tkbm,tkb->tm", columns, coefficients)
    return np.abs((np.abs(images) ** 2).sum(axis=1) / (coefficients**2).sum(axis=(1, 2)) - 1)
