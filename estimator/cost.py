"""What an estimate will cost, roughly, before it is run. The rates are those of one modern core.

This decides what is admitted. That an estimate then keeps to it is the budget's work.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

from estimator.array.domain import LINE, PLANE
from estimator.array.model import ArrayModel
from estimator.detection.preparation import Preparation
from estimator.sparse.solvers.reference import round_seconds

_OVERHEAD = 1.5e-4
_PER_SOURCE = 1e-5
_PER_RANGE = 5e-4
_PER_SPECTRUM = 8e-4
_REFERENCE_ROUNDS = 8
# The most that an estimate may draw, as a multiple of what it is expected to, and at least.
_BUDGET_MULTIPLE = 30
_LEAST_BUDGET = 1.0
RANGES_KEPT = 4
"""An estimator holds the tables of so many ranges at most."""


class Cost(NamedTuple):
    fixed: float
    """Seconds of steps that draw on no budget, since their size is known beforehand."""
    search: float

    @property
    def expected(self) -> float:
        return self.fixed + self.search

    @property
    def most(self) -> float:
        return self.fixed + max(_BUDGET_MULTIPLE * self.search, _LEAST_BUDGET)


def cost_of(preparation: Preparation, snapshots: int, usual: float | None = None) -> Cost:
    """`usual` is the number of sources to expect, unless the options give more."""
    array, options, model = preparation.array, preparation.options, preparation.model
    sensors, components, angles = array.size, min(snapshots, array.size), model.angles
    sources = max(options.sources or 0, usual or 2 + min(sensors / 16, 6))
    cells, scanned = preparation.wide_grid.size, (preparation.wide or model).scan_grid.size
    depth = _depth(preparation.wide or model, sensors)
    if preparation.program is None:
        method = 1e-8 * sensors * cells * (2 + components / 30) * (options.method != "ml")
        method += _PER_SPECTRUM * (options.method != "ml") + (
            sensors**3
            * (1.2e-7 if options.method == "root_music" else 2e-9)
            * (options.method != "ml")
        )
    else:
        method = _solve_seconds(preparation, snapshots, sources)
    scan = 1.5e-9 * (6 + depth + sources) * scanned * (sources + min(components, 12))
    newton = (
        2e-8
        * sensors
        * sources
        * angles**2
        * (sources + components + len(model.manifold.mixing) / 8)
    )
    looks = 2 if preparation.wide else 1
    crowding = 1 + (sources / 32) ** 2  # Many sources settle slowly, and often change places.
    search = method + sources * (_PER_SOURCE + scan + newton) * looks * crowding * (
        1 + (array.slot_count - 1) / 4
    )
    fixed = _OVERHEAD + 1e-9 * sensors * components * (snapshots + 10 * components)
    if snapshots > 1:
        fixed += (
            3e-4
            + (1.5e-7 + 2e-7 * (array.slots is not None)) * sensors * snapshots
            + 1e-7 * snapshots
            + 2e-7 * sensors**2
        )
    return Cost(fixed, search)


def preparation_seconds(preparation: Preparation, snapshots: int, near: bool = False) -> float:
    """Of building the tables, which is done once; and once more for each range that is `near`."""
    array, model, grid = (
        preparation.array,
        preparation.wide or preparation.model,
        preparation.wide_grid,
    )
    response, seconds = array.response, 0.0
    terms = 0 if response is None or response.pattern is None else len(response.pattern)
    mixes = model.manifold.mixing.size > 0
    if near or terms or mixes or not grid.is_flat:
        entries = array.size * model.scan_grid.size
        seconds += (
            entries * (6e-8 + 3e-9 * terms + 3e-10 * array.size * mixes)
            + 4e-9 * array.size**3 * mixes
        )
    if preparation.program is not None:
        rows = array.size if snapshots == 1 else _lags(preparation)
        seconds += 6e-8 * rows * grid.table_columns(int(rows)) + 1e-9 * rows**2 * (snapshots > 1)
    seconds += (
        (_PER_RANGE if near else 0)
        if model.domain.chart == LINE
        else 1e-3 + 1e-6 * (grid.size + model.scan_grid.size)
    )
    return seconds * (2 if preparation.wide else 1)


def table_bytes(preparation: Preparation, snapshots: int, near: bool = False) -> float:
    """What the tables of `preparation_seconds` hold."""
    sensors, model = preparation.array.size, preparation.wide or preparation.model
    grid, scan, manifold = preparation.wide_grid, model.scan_grid, model.manifold
    is_dense = near or manifold.pattern.size > 0 or not grid.is_flat
    columns = scan.size if is_dense else scan.table_columns(sensors)
    size = 16 * sensors * columns + (48 if grid.is_flat else 160) * (scan.size + grid.size)
    if preparation.program is not None:
        rows = sensors if snapshots == 1 else _lags(preparation)
        size += 16 * rows * (grid.table_columns(int(rows)) + 12) + 8 * sensors**2 * (snapshots > 1)
    size += 80 * manifold.mixing.size + 48 * manifold.pattern.size
    return size * (2 if preparation.wide else 1)


def reply_seconds(preparation: Preparation, include: Collection[str]) -> float:
    """Of working out and writing what a reply is to `include`."""
    return 1.5e-6 * preparation.wide_grid.size * len(include) if include else 0.0


def _solve_seconds(preparation: Preparation, snapshots: int, sources: float) -> float:
    options, grid, sensors = preparation.options, preparation.wide_grid, preparation.array.size
    rows = sensors if snapshots == 1 else _lags(preparation)
    if options.solver == "reference":
        unknowns = 3 * grid.size if len(grid.steps) == 1 else 1500
        return _REFERENCE_ROUNDS * (
            round_seconds(int(rows), unknowns) / 4 + 2e-7 * rows * grid.size
        )
    depth = _depth(preparation.wide or preparation.model, rows) * (1 if grid.is_flat else 3)
    seconds = (2.5e-7 + 6e-9 * depth) * grid.size * (1 + sources / 8)
    if options.mu is not None or options.method not in ("taylor2", "auto"):
        seconds *= 4  # A coarser model, or a small μ, leaves many more active cells.
    return seconds * 3 ** (len(grid.steps) - 1) * (0.05 if options.method == "auto" else 1)


def _depth(model: ArrayModel, rows: float) -> float:
    """The products that a scan takes for each cell. A lattice's table has two stages."""
    if model.domain.chart == LINE:
        return min(2 * math.sqrt(rows), rows) if model.domain.wraps else rows
    if model.domain.chart != PLANE:
        return rows
    levels = len(set(model.manifold.places[1].round(9).tolist()))
    levels = min(rows, levels if rows == model.array.size else levels**2)
    return levels + rows / model.scan_grid.second[2]


def _lags(preparation: Preparation) -> float:
    """The size of the co-array: small on the usual lattices, and every pair otherwise."""
    model, size = preparation.model, preparation.array.size
    pairs, own = size * (size - 1) / 2 + 1, model.manifold.places[:3]
    quarters = 4 * (own - own[:, :1])
    if abs(quarters - quarters.round()).max() >= 1e-9:
        return pairs
    return min(pairs, math.prod(4 * extent + 1 for extent in model.apertures) * 0.75 + 1)
