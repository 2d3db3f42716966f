"""A scan's table in single precision, laid out for vector instructions.

A scan only chooses where Newton's method starts, so seven digits are ample. The two stages are
those of `table.py`, taken for one strip of eight i at a time, which stays in the nearest cache.
"""

from typing import NamedTuple

import numpy as np

from estimator.array.table import Table
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.lanes import LANES, Lanes, load, plus_product, singles, spread, store
from estimator.numerics.records import record
from estimator.numerics.types import Integers, Singles

SPLIT = 2 * LANES
"""A complex value for each cell of a strip takes so many singles: real parts, then imaginary."""


@record
class Beams(NamedTuple):
    first: Singles
    """By strip: `SPLIT` values for each sensor, in their `order`."""
    second: Singles
    """By j: the real and the imaginary part of each group's factor."""
    order: Integers
    """The sensors, group by group."""
    bounds: Integers
    """Where each group begins in that order, and where the last ends."""
    width: int
    """The number of i, which is at least `LANES`."""


@leaf
def strip_start(width: int, strip: int) -> int:
    """The last strip overlaps the one before it, so that it ends with the row."""
    return min(strip * LANES, width - LANES)


@kernel
def beams_of(table: Table) -> Beams:
    (_, sensors, width), (groups, height) = table.first.shape, table.second.shape
    if width < LANES:
        raise ValueError("A scan's rows are shorter than a strip.")
    order, bounds = np.empty(sensors, np.int64), np.zeros(groups + 1, np.int64)
    second = np.empty((height, 2 * groups), np.float32)
    for group in range(groups):
        place = bounds[group]
        for m in range(sensors):
            if table.groups[m] == group:
                order[place] = m
                place += 1
        bounds[group + 1] = place
        for j in range(height):
            put_weight(second[j], group, table.second[group, j])
    first = np.empty((-(-width // LANES), sensors * SPLIT), np.float32)
    for strip in range(len(first)):
        start = strip_start(width, strip)
        for place in range(sensors):
            for i in range(LANES):
                first[strip, place * SPLIT + i] = table.first[0, order[place], start + i]
                first[strip, place * SPLIT + LANES + i] = table.first[1, order[place], start + i]
    return Beams(first, second, order, bounds, width)


@leaf
def beams_work(beams: Beams) -> float:
    """Of scanning one vector."""
    return 40 + 0.12 * (beams.first.size + len(beams.first) * beams.second.size * LANES)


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
