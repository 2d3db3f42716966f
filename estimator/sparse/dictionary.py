"""A program's columns as the fast solver needs them: a cell at a time, or all against a vector."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from estimator.array.domain import LINE
from estimator.array.grid import Grid
from estimator.array.manifold import mix, unmix
from estimator.array.table import Table, correlate, dense_table, fill_cell, scan_work
from estimator.numerics.budget import spend
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import fill_product
from estimator.numerics.records import record
from estimator.numerics.types import Complexes, Reals
from estimator.sparse.programs.block import POWERS, BlockModel, Steps

_BLOCK = 500_000


@record
class Dictionary(NamedTuple):
    """An atom is Σ shapeᵢ·monomialᵢ(offsets), for the shapes of its cell."""

    table: Table
    factors: Complexes
    """What turns a cell's response into each shape. With no columns they differ from cell to
    cell, and the table holds each shape's whole grid in turn."""
    weights: Reals
    """An atom's squared weight in the penalty: the coefficient of sʲ·tⁱ stands at [j, i]."""
    directions: Reals
    open: Reals
    """1 for the cells in view."""
    half_steps: tuple[float, float]
    """The second is 0 with one offset."""
    corner: float
    has_slack: bool
    roams: bool
    """Whether leaving a cell by its offset leads into the next."""


@record
class Program(NamedTuple):
    """One instance, on data of about unit size. The channels deliver gains∘mixing·(focus∘atom)."""

    dictionary: Dictionary
    focus: Complexes
    mixing: Complexes
    gains: Complexes
    data: Complexes
    mu: float
    eta: float
    positive: bool
    """Real blocks under the paper's constraints; otherwise atoms of any phase."""
    work: Reals


NO_DICTIONARY = Dictionary(
    dense_table(np.empty((0, 0), dtype=complex)),
    np.empty((0, 0), dtype=complex),
    np.ones((1, 5)),
    np.empty((0, 3)),
    np.empty(0),
    (0.0, 0.0),
    0.0,
    False,
    False,
)


def block_columns(
    model: BlockModel, grid: Grid, places: Reals, cells: np.ndarray | slice = slice(None)
) -> Complexes:
    """The factors of a block's columns: by cell (unless they share them), column and sensor."""
    if grid.is_flat:
        rates = [2 * np.pi * places[axis] for axis in range(len(grid.steps))]
        return np.array(model.columns(rates, 0.0, grid.steps))
    moves, bends = (2 * np.pi * part[cells] @ places for part in grid.frames)
    return np.stack(model.columns(list(moves.swapaxes(0, 1)), bends, grid.steps), axis=1)


def dictionary_of(
    model: BlockModel, grid: Grid, places: Reals, positive: bool, row_weights: Reals | None = None
) -> Dictionary:
    curve, weights = polynomials(model, grid.steps, positive)
    if grid.is_flat:
        table, factors = grid.table(places), curve @ block_columns(model, grid, places)
        factors = factors if row_weights is None else factors * row_weights
    else:
        table = _all_shapes(model, grid, places, curve, row_weights)
        factors = np.empty((len(curve), 0), dtype=complex)
    halves = (grid.steps[0] / 2, grid.steps[1] / 2 if len(grid.steps) == 2 else 0.0)
    slack, roams = model.has_slack and len(grid.steps) == 1, grid.domain.chart == LINE
    open_ = grid.open.astype(float)
    return Dictionary(
        table, factors, weights, grid.directions, open_, halves, model.corner, slack, roams
    )


def _all_shapes(
    model: BlockModel, grid: Grid, places: Reals, curve: Complexes, row_weights: Reals | None
) -> Table:
    rows = places.shape[1]
    first = np.empty((2, rows, len(curve), grid.size))
    for cells in np.array_split(np.arange(grid.size), 1 + first[0].size // _BLOCK):
        shapes = curve @ block_columns(model, grid, places, cells)
        shapes *= grid.plane_waves(places, cells)[:, np.newaxis]
        shapes *= 1 if row_weights is None else row_weights
        first[0][..., cells], first[1][..., cells] = shapes.real.T, shapes.imag.T
    return Table(first.reshape(2, rows, -1), np.ones((1, 1), complex), np.zeros(rows, np.int64))


@lru_cache(maxsize=64)
def polynomials(model: BlockModel, steps: Steps, positive: bool) -> tuple[Complexes, Reals]:
    """The blocks of the monomials in use, and the squared weight."""
    curve, norm = model.curve(steps).T, model.norm(steps, positive)
    used = int(np.flatnonzero(curve.any(axis=1)).max()) + 1
    weights = np.zeros((1 if len(steps) == 1 else 5, 5))
    for (a, b), product in np.ndenumerate(norm.T @ norm):
        weights[POWERS[a][1] + POWERS[b][1], POWERS[a][0] + POWERS[b][0]] += product
    return curve[: used if used <= 3 else 6].astype(complex), weights


@leaf
def fill_shapes(program: Program, cell: int, shapes: Complexes, scratch: Complexes) -> None:
    dictionary, factors = program.dictionary, program.dictionary.factors
    for row in range(len(factors) - 1, -1, -1):
        if factors.shape[1] == 0:
            fill_cell(dictionary.table, row * dictionary.open.size + cell, shapes[row])
            continue
        if row == len(factors) - 1:
            fill_cell(dictionary.table, cell, scratch)
        fill_product(shapes[row], scratch, factors[row])
    for row in range(len(factors)):
        for m in range(program.focus.size):
            shapes[row, m] *= program.focus[m]
        mix(program.gains, program.mixing, shapes[row], scratch)


@kernel
def shape_correlations(program: Program, residual: Complexes) -> tuple[Reals, Reals]:
    """rᴴ·shape for each shape and cell, as real and imaginary parts. A row may be longer."""
    table, factors = program.dictionary.table, program.dictionary.factors
    shared = factors.shape[1] > 0
    vectors = np.empty((len(factors) if shared else 1, residual.size), np.complex128)
    unmix(program.gains, program.mixing, residual, vectors[0])
    for m in range(program.focus.size):
        vectors[0, m] *= program.focus[m].conjugate()
    for row in range(len(factors) - 1 if shared else -1, -1, -1):
        for m in range(residual.size):
            vectors[row, m] = factors[row, m].conjugate() * vectors[0, m]
    cells = program.dictionary.open.size
    spend(program.work, len(vectors) * scan_work(table) + 6 * len(factors) * cells)
    real, imag = correlate(table, vectors)
    if shared:
        return real, imag
    return real.reshape(len(factors), cells), imag.reshape(len(factors), cells)
