"""A scan's table in single precision, laid out for vector instructions.

A scan only chooses where Newton's method starts, so seven digits are ample. The two stages are
those of `table.py`, taken for one strip of 16 i at a time, which stays in the nearest cache.
"""

from typing import NamedTuple

import numpy as np

from estimator.array.table import Table
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.lanes import LANES, Lanes, load, plus_product, singles, spread, store
from estimator.numerics.records import record
from estimator.numerics.types import Integers, Singles

_ROUNDING = 1e-10
SPLIT = 2 * LANES
"""A complex value for each cell of a strip takes so many singles: real parts, then imaginary."""


@record
class Beams(NamedTuple):
    first: Singles
    """By strip: `SPLIT` values for each place. Sensors with the same responses share one."""
    second: Singles
    """By j: the real and the imaginary part of each group's factor."""
    places: Integers
    """Each sensor's. They go group by group."""
    bounds: Integers
    """The place where each group begins, and where the last ends."""
    width: int
    """The number of i."""


@leaf
def strip_start(width: int, strip: int) -> int:
    """The last strip overlaps the one before it, so that it ends with the row. In a narrower row it
    runs on into the next, which is written later."""
    return max(min(strip * LANES, width - LANES), 0)


@leaf
def padded_size(beams: Beams) -> int:
    """The table's cells, and a strip more, so that one can be loaded from any of them."""
    return beams.width * len(beams.second) + LANES


@leaf
def _are_twins(table: Table, one: int, other: int) -> bool:
    for i in range(table.first.shape[2]):
        for part in range(2):
            if abs(table.first[part, one, i] - table.first[part, other, i]) > _ROUNDING:
                return False
    return True


@leaf
def _fill_places(table: Table, places: Integers, leaders: Integers, bounds: Integers) -> None:
    """`leaders` gets the first sensor at each place."""
    count = 0
    for group in range(bounds.size - 1):
        for m in range(places.size):
            if table.groups[m] != group:
                continue
            place = bounds[group]
            while place < count and not _are_twins(table, m, leaders[place]):
                place += 1
            if place == count:
                leaders[count], count = m, count + 1
            places[m] = place
        bounds[group + 1] = count


@leaf
def _fill_factors(table: Table, leaders: Integers, beams: Beams) -> None:
    for j in range(len(beams.second)):
        for group in range(len(table.second)):
            put_weight(beams.second[j], group, table.second[group, j])
    for strip in range(len(beams.first)):
        start, values = strip_start(beams.width, strip), beams.first[strip]
        for place in range(beams.bounds[-1]):
            for i in range(min(LANES, beams.width)):
                values[place * SPLIT + i] = table.first[0, leaders[place], start + i]
                values[place * SPLIT + LANES + i] = table.first[1, leaders[place], start + i]


@kernel
def beams_of(table: Table) -> Beams:
    (_, sensors, width), (groups, height) = table.first.shape, table.second.shape
    places, leaders = np.empty(sensors, np.int64), np.empty(sensors, np.int64)
    bounds = np.zeros(groups + 1, np.int64)
    _fill_places(table, places, leaders, bounds)
    first = np.zeros((-(-width // LANES), bounds[-1] * SPLIT), np.float32)
    beams = Beams(first, np.empty((height, 2 * groups), np.float32), places, bounds, width)
    _fill_factors(table, leaders, beams)
    return beams


@leaf
def beams_work(beams: Beams) -> float:
    """Of scanning one vector."""
    return 40 + 0.1 * (beams.first.size + len(beams.first) * beams.second.size * LANES)


@leaf
def put_weight(weights: Singles, place: int, value: complex) -> None:
    weights[2 * place], weights[2 * place + 1] = value.real, value.imag


@leaf
def put_split(values: Singles, place: int, real: Lanes, imag: Lanes) -> None:
    store(values, place * SPLIT, real)
    store(values, place * SPLIT + LANES, imag)


@leaf
def weighted_sum(weights: Singles, values: Singles, first: int, last: int) -> tuple[Lanes, Lanes]:
    """The two parts of Σ weight·value for a strip, from one place up to another."""
    # Four sums that do not wait for each other.
    rr = ii = ri = ir = singles(0.0)
    for place in range(first, last):
        x, y = load(values, place * SPLIT), load(values, place * SPLIT + LANES)
        real, imag = spread(weights, 2 * place), spread(weights, 2 * place + 1)
        rr, ii = plus_product(rr, x, real), plus_product(ii, y, imag)
        ri, ir = plus_product(ri, y, real), plus_product(ir, x, imag)
    return rr - ii, ri + ir


@leaf
def fill_group_sums(beams: Beams, strip: int, vectors: Singles, sums: Singles) -> None:
    """The first stage, for each row of `vectors`."""
    bounds, responses = beams.bounds, beams.first[strip]
    for row in range(len(vectors)):
        for group in range(bounds.size - 1):
            real, imag = weighted_sum(vectors[row], responses, bounds[group], bounds[group + 1])
            put_split(sums[row], group, real, imag)
