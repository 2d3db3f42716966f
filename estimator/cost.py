"""What an estimate will cost, roughly, before it is run. The rates are those of one modern core.

This decides what is admitted. The budget then holds an estimate to it.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

from estimator.array.coarray import MOST_LAGS_ON_A_LINE
from estimator.array.domain import LINE, PLANE
from estimator.array.model import ArrayModel
from estimator.array.table import MANY_ROWS
from estimator.detection.preparation import Preparation
from estimator.methods.roots import rooting_seconds
from estimator.sparse.solvers.reference import round_seconds

_OVERHEAD = 1.5e-4
_PER_SOURCE = 1e-5
_PER_RANGE = 5e-4
_PER_SPECTRUM = 8e-4
_REFERENCE_ROUNDS = 8
# The most that an estimate may draw, as a multiple of what it is expected to, and at least.
_BUDGET_MULTIPLE = 30
_LEAST_BUDGET = 1.0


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


class _Sizes(NamedTuple):
    cells: int
    scanned: float
    depth: float
    """The products that the scan takes for each of its cells."""
    solve_depth: float
    """The same for the program."""
    angles: int = 1
    mixed: int = 0
    looks: int = 1


def cost_of(preparation: Preparation, snapshots: int, usual: float | None = None) -> Cost:
    """`usual` is the number of sources to expect, unless the options give more."""
    array, options, sizes = preparation.array, preparation.options, _sizes(preparation, snapshots)
    sensors, components = array.size, min(snapshots, array.size)
    sources = max(options.sources or 0, usual or 2 + min(sensors / 16, 6))
    method = 0.0
    if preparation.program is not None:
        method = _solve_seconds(preparation, snapshots, sizes, sources)
    elif options.method != "ml":
        method = _PER_SPECTRUM * sizes.angles
        method += sizes.cells * (2.8e-7 + 1e-8 * sensors * (2 + components / 30))
        method += 2e-9 * sensors**3
        method += rooting_seconds(sensors) if options.method == "root_music" else 0
    scan = 1.5e-9 * (6 + sizes.depth + sources) * sizes.scanned * (sources + min(components, 12))
    newton = 2e-8 * sensors * sources * sizes.angles**2 * (sources + components + sizes.mixed / 8)
    crowding = 1 + (sources / 32) ** 2  # Many sources settle slowly, and often change places.
    searches = sizes.looks * (1 + (array.slot_count - 1) / 4)
    search = method + searches * sources * (_PER_SOURCE + scan + newton) * crowding
    fixed = _OVERHEAD + 1e-9 * sensors * components * (snapshots + 10 * components)
    if snapshots > 1:
        fixed += 1e-3 + (1e-7 + 1.5e-7 * sensors) * snapshots + 2e-7 * sensors**2
        if array.slots is not None:  # The loops may hold as many tones as are looked for.
            fixed += 4e-3 + (2.5e-5 + 2.5e-6 * sensors) * snapshots
    return Cost(fixed, search)


def _is_slight(preparation: Preparation, snapshots: int) -> bool:
    """Such an estimate builds no model in Python, and its cost must not make it."""
    return snapshots == 1 and preparation.plain_line is not None


def _sizes(preparation: Preparation, snapshots: int) -> _Sizes:
    sensors = preparation.array.size
    if _is_slight(preparation, snapshots):
        depth = min(sensors, 3 * math.sqrt(sensors))
        return _Sizes(preparation.grid_size, 12 * max(preparation.array.aperture, 1), depth, depth)
    model, grid = preparation.wide or preparation.model, preparation.wide_grid
    rows = _lags(preparation) if snapshots > 1 and preparation.program else sensors
    return _Sizes(
        grid.size,
        model.scan_grid.size,
        _depth(model, sensors),
        _depth(model, rows) * (1 if grid.is_flat else 3),
        model.angles,
        len(model.manifold.mixing),
        2 if preparation.wide else 1,
    )


def preparation_seconds(preparation: Preparation, snapshots: int, near: bool = False) -> float:
    """Of building the tables, which is done once; and once more for each range that is `near`."""
    if not near and _is_slight(preparation, snapshots):
        return 1e-4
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
        seconds += 6e-8 * rows * grid.table_columns(int(rows))
        if snapshots > 1 and (model.domain.chart != LINE or rows <= MANY_ROWS):
            seconds += 1e-9 * rows**2  # The lags are compared in pairs.
    seconds += (
        (_PER_RANGE if near else 0)
        if model.domain.chart == LINE
        else 1e-3 + 1e-6 * (grid.size + model.scan_grid.size)
    )
    return seconds * (2 if preparation.wide else 1)


def table_bytes(preparation: Preparation, snapshots: int, near: bool = False) -> float:
    """What the tables of `preparation_seconds` hold."""
    if not near and _is_slight(preparation, snapshots):
        return 4 * (preparation.array.size + 24) * max(preparation.grid_size, 200)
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


def _solve_seconds(
    preparation: Preparation, snapshots: int, sizes: _Sizes, sources: float
) -> float:
    options, cells = preparation.options, sizes.cells
    if options.solver == "reference":
        rows = preparation.array.size if snapshots == 1 else _lags(preparation)
        unknowns = 3 * cells if sizes.angles == 1 else 1500
        return _REFERENCE_ROUNDS * (round_seconds(int(rows), unknowns) / 4 + 2e-7 * rows * cells)
    seconds = (2.5e-7 + 6e-9 * sizes.solve_depth) * cells * (1 + sources / 8)
    if options.mu is not None or options.method not in ("taylor2", "auto"):
        seconds *= 4  # A coarser model, or a small μ, leaves many more active cells.
    return seconds * 3 ** (sizes.angles - 1) * (0.05 if options.method == "auto" else 1)


def _depth(model: ArrayModel, rows: float) -> float:
    """The products that a scan takes for each cell. A lattice's table has two stages."""
    if model.domain.chart == LINE:
        return min(2 * math.sqrt(rows), rows) if model.domain.wraps else rows
    if model.domain.chart != PLANE:
        return rows
    levels: float = len(set(model.manifold.places[1].round(9).tolist()))
    levels = min(rows, levels if rows == model.array.size else levels**2)
    return levels + rows / model.scan_grid.second[2]


def _lags(preparation: Preparation) -> float:
    """The size of the co-array: small on the usual lattices, and every pair otherwise."""
    model, size = preparation.model, preparation.array.size
    pairs, own = size * (size - 1) / 2 + 1, model.manifold.places[:3]
    if preparation.array.dimensions == 1:
        pairs = min(pairs, MOST_LAGS_ON_A_LINE + 1)
    quarters = 4 * (own - own[:, :1])
    if abs(quarters - quarters.round()).max() >= 1e-9:
        return pairs
    return min(pairs, math.prod(4 * extent + 1 for extent in model.apertures) * 0.75 + 1)
