"""The responses of a whole grid, and their correlation with a vector.

On a line or a plane the response at cell i + width·j is a factor for i times a factor for j.
Sensors that share the second factor are summed first. On a lattice that is one stage of an FFT,
and on a panel it is a scan of each row. Any other grid is a table with one j.
"""

import math
from typing import NamedTuple

import numpy as np

from estimator.numerics.fused import multiply_add
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.phasors import phasor
from estimator.numerics.records import record
from estimator.numerics.types import Complexes, Integers, Reals

_SAME_TURN = 1e-11
_SMALL = 1000
_NARROWEST = 32
MANY_ROWS = 2048
"""Beyond this, a line's table is a `tall_table`."""

Axis = tuple[float, float, int]
"""The first value, the step and the number of values."""


@record
class Table(NamedTuple):
    first: Reals
    """By real and imaginary part, sensor and i."""
    second: Complexes
    """By group of sensors and j."""
    groups: Integers
    """Each sensor's."""


def dense_table(responses: Complexes) -> Table:
    """From a row for each cell."""
    first = np.ascontiguousarray([responses.real.T, responses.imag.T])
    return Table(first, np.ones((1, 1), dtype=complex), np.zeros(responses.shape[1], np.int64))


@leaf
def _fill_phasors(start: float, step: float, real: Reals, imag: Reals) -> None:
    for i in range(real.size):
        value = phasor(start + i * step)
        real[i], imag[i] = value.real, value.imag


@kernel
def plane_table(along: Reals, across: Reals, first_axis: Axis, second_axis: Axis) -> Table:
    """`along` and `across` are each sensor's turns of phase for a unit of each axis."""
    sensors, (start, step, width), (base, rise, height) = along.size, first_axis, second_axis
    first, groups = np.empty((2, sensors, width)), np.empty(sensors, np.int64)
    leaders, count = np.empty(sensors, np.int64), 0
    for m in range(sensors):
        _fill_phasors(
            along[m] * start + across[m] * base, along[m] * step, first[0, m], first[1, m]
        )
        groups[m] = count
        for group in range(count):
            turns = (across[m] - across[leaders[group]]) * rise
            if height == 1 or abs(turns - np.rint(turns)) < _SAME_TURN:
                groups[m] = group
                break
        else:
            leaders[count], count = m, count + 1
    second = np.empty((count, height), np.complex128)
    for group in range(count):
        for j in range(height):
            second[group, j] = phasor(across[leaders[group]] * rise * j)
    return Table(first, second, groups)


@leaf
def stages(sensors: int, size: int) -> int:
    """The number of j for a line: about √M, which makes both stages cost alike."""
    best = 1 if sensors * size <= _SMALL else int(min(sensors, size / 16) ** 0.5) + 1
    for count in range(best, best // 2, -1):
        if size % count == 0:
            return count
    return best


@kernel
def line_table(places: Reals, axis: Axis) -> Table:
    return folded_table(places, axis, stages(places.size, axis[2]))


@kernel
def folded_table(places: Reals, axis: Axis, height: int) -> Table:
    """A line's cells in so many rows. It may have a few more than the axis."""
    start, step, size = axis
    width = -(-size // height)
    return plane_table(places, places, (start, step, width), (0.0, step * width, height))


def tall_shape(size: int) -> tuple[int, int]:
    """The numbers of i and of j: about equal, which takes the least memory."""
    best = max(min(math.isqrt(size), size // _NARROWEST), 1)
    height = next((count for count in range(best, 3 * best // 4, -1) if size % count == 0), best)
    return -(-size // height), height


def tall_table(places: Reals, axis: Axis) -> Table:
    """A `line_table` for a co-array's thousands of lags, too many to compare in pairs."""
    start, step, size = axis
    width, height = tall_shape(size)
    turns = places * (step * width)
    _, leaders, groups = np.unique(np.round(turns % 1 / _SAME_TURN), True, True)
    first = np.empty((2, places.size, width))
    np.outer(math.tau * places, start + step * np.arange(width), out=first[1])
    np.cos(first[1], out=first[0])
    np.sin(first[1], out=first[1])
    second = np.outer(1j * math.tau * turns[leaders], np.arange(height))
    return Table(first, np.exp(second, out=second), groups)


@leaf
def cell_count(table: Table) -> int:
    return table.first.shape[2] * table.second.shape[1]


@leaf
def scan_work(table: Table) -> float:
    return 100 + 0.6 * (table.first[0].size + len(table.second) * cell_count(table))


@leaf
def fill_cell(table: Table, cell: int, out: Complexes) -> None:
    j, i = divmod(cell, table.first.shape[2])
    for m in range(out.size):
        value = complex(table.first[0, m, i], table.first[1, m, i])
        out[m] = value * table.second[table.groups[m], j]


@leaf
def add_split(real: Reals, imag: Reals, factor: complex, add_real: Reals, add_imag: Reals) -> None:
    """Add a multiple of one complex vector to another. Split parts vectorise; pairs do not."""
    for i in range(add_real.size):
        x, y = add_real[i], add_imag[i]
        real[i] = multiply_add(factor.real, x, multiply_add(-factor.imag, y, real[i]))
        imag[i] = multiply_add(factor.real, y, multiply_add(factor.imag, x, imag[i]))


@leaf
def fill_sums(table: Table, vectors: Complexes, sums: Reals) -> None:
    """The first stage: vectorᴴ·a within each group, by vector, part, group and i. The table is
    read once for all vectors, as a large one does not fit the cache."""
    first, groups = table.first, table.groups
    for row in range(len(vectors)):
        for group in range(sums.shape[2]):
            real, imag = sums[row, 0, group], sums[row, 1, group]
            for i in range(real.size):
                real[i] = imag[i] = 0.0
    for m in range(vectors.shape[1]):
        for row in range(len(vectors)):
            real, imag = sums[row, 0, groups[m]], sums[row, 1, groups[m]]
            add_split(real, imag, vectors[row, m].conjugate(), first[0, m], first[1, m])


@leaf
def fill_row(table: Table, sums: Reals, j: int, real: Reals, imag: Reals) -> None:
    """The second stage, for one j."""
    factor, x, y = table.second[0, j], sums[0, 0], sums[1, 0]
    for i in range(x.size):
        real[i] = factor.real * x[i] - factor.imag * y[i]
        imag[i] = factor.real * y[i] + factor.imag * x[i]
    for group in range(1, sums.shape[1]):
        add_split(real, imag, table.second[group, j], sums[0, group], sums[1, group])


@leaf
def _fill_all(table: Table, vectors: Complexes, sums: Reals, both: Reals) -> None:
    width = sums.shape[3]
    fill_sums(table, vectors, sums)
    for row in range(len(vectors)):
        for j in range(table.second.shape[1]):
            fill_row(table, sums[row], j, both[0, row, j * width :], both[1, row, j * width :])


@kernel
def correlate(table: Table, vectors: Complexes) -> tuple[Reals, Reals]:
    """The real and imaginary parts of vectorᴴ·a, for each row and each cell."""
    both = np.empty((2, len(vectors), cell_count(table)))
    _fill_all(
        table, vectors, np.empty((len(vectors), 2, len(table.second), table.first.shape[2])), both
    )
    return both[0], both[1]
