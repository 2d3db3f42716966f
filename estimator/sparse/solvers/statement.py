"""A program written out in NumPy, for the reference solver."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimator.array.grid import Grid
from estimator.numerics.types import Complexes, Integers, Reals
from estimator.sparse.dictionary import Program, block_columns
from estimator.sparse.programs.block import BlockModel, monomials

_ONE_OFFSET = np.linspace(-1, 1, 257)[:, np.newaxis]
_TWO_OFFSETS = np.mgrid[-1:1:9j, -1:1:9j].reshape(2, -1).T
_ZOOMS = 6
_BLOCK = 500_000


@dataclass
class Statement:
    program: Program
    model: BlockModel
    grid: Grid
    places: Reals
    row_weights: Reals | None

    @property
    def offsets(self) -> int:
        return len(self.grid.steps)

    @cached_property
    def curve(self) -> Reals:
        return self.model.curve(self.grid.steps)

    @property
    def pricing_seconds(self) -> float:
        rows = self.program.data.size
        return self.grid.size * (
            2e-5 + rows * len(self.curve) * (4e-8 + 2e-9 * len(self.program.mixing))
        )

    def columns(self, cells: Integers) -> Complexes:
        """The columns of D for these cells, indexed by sensor, cell and place in the block."""
        program, waves = self.program, self.grid.plane_waves(self.places, cells)
        columns = block_columns(self.model, self.grid, self.places, cells) * waves[:, np.newaxis]
        for factor in (self.row_weights, program.focus):
            columns = columns if factor is None or factor.size == 0 else columns * factor
        columns = columns @ program.mixing.T if program.mixing.size else columns
        return np.moveaxis(columns * program.gains if program.gains.size else columns, -1, 0)

    def unit_blocks(self, offsets: Reals) -> Reals:
        """The block of a source at each offset, scaled to a penalty of 1."""
        terms, norm = monomials(offsets), self.model.norm(self.grid.steps, self.program.positive)
        return terms @ self.curve.T / np.linalg.norm(terms @ norm.T, axis=-1, keepdims=True)

    def size_of(self, correlations: Complexes) -> Reals:
        return correlations.real if self.program.positive else np.abs(correlations)

    def best_atoms(self, residual: Complexes, limit: float) -> tuple[Reals, Reals]:
        """For each cell, the steepest descent of the misfit along a feasible block of penalty 1,
        and that block's offsets. Only scores near `limit` or above are exact."""
        cells = np.arange(self.grid.size)
        parts = np.array_split(cells, 1 + cells.size * residual.size // _BLOCK)
        pulls = np.vstack([np.tensordot(residual, self.columns(p).conj(), 1) for p in parts])
        pulls *= self.grid.open[:, np.newaxis]
        tried = _ONE_OFFSET if self.offsets == 1 else _TWO_OFFSETS
        blocks = self.unit_blocks(tried)
        scores = self.size_of(pulls @ blocks.T)
        best, offsets = scores.max(axis=1), tried[scores.argmax(axis=1)]
        if self.offsets == 2:
            near = np.flatnonzero(best > 0.97 * limit)
            best[near], offsets[near] = self._zoom(pulls[near], offsets[near])
        elif self.program.positive and self.model.has_slack and self.program.eta > 0:
            # Near zero the slack frees x3 from x2, so any x3 of the box is feasible.
            blocks = np.vstack([blocks * [1, 1, 0], np.where([0, 0, 1], blocks[0], blocks)])
            best = (pulls.real @ blocks.T / np.linalg.norm(blocks, axis=1)).max(axis=1)
        return best, offsets

    def _zoom(self, pulls: Complexes, offsets: Reals) -> tuple[Reals, Reals]:
        for zoom in range(1, _ZOOMS + 1):
            tried = (offsets[:, np.newaxis] + _TWO_OFFSETS / 3.0**zoom).clip(-1, 1)
            scores = self.size_of(np.einsum("cb,cob->co", pulls, self.unit_blocks(tried)))
            offsets = tried[np.arange(len(tried)), scores.argmax(axis=1)]
        return scores.max(axis=1), offsets
