"""The best single wave in each of many cells.

A matrix product would do, but at this size BLAS spends more on its threads than on the work.
"""

import math

import numpy as np

from estimator.numerics.jit import kernel, leaf
from estimator.numerics.types import Integers, Reals
from estimator.radar.clutter.beams import BEND, SLOT, RadarBeams


def undone(beams: RadarBeams, snapshots: np.ndarray, cycles: Reals, curvature: Reals) -> np.ndarray:
    """Cells × aliases × channels: of unit length, and without the slots' phases or the curvature.

    `cycles` are each cell's aliases, in cycles a loop.
    """
    turns = cycles[..., np.newaxis] * beams.phases[SLOT]
    turns += curvature[:, np.newaxis, np.newaxis] * beams.phases[BEND]
    angles = (-2 * np.pi * turns).astype(np.float32)
    unit = snapshots / np.linalg.norm(snapshots, axis=1, keepdims=True).clip(1e-18)
    return unit[:, np.newaxis] * (np.cos(angles) + 1j * np.sin(angles))


def best_waves(
    beams: RadarBeams, snapshots: np.ndarray, receivers: int
) -> tuple[Integers, Reals, Reals]:
    """For each row: its best beam, the share of its energy there, and that in a crossed path.

    Such a path is a plane wave on each run of `receivers` channels, with a phase for each run.
    """
    best, shares = np.empty(len(snapshots), np.int64), np.empty((2, len(snapshots)))
    rows = np.ascontiguousarray(snapshots, np.complex64)
    _scan_rows(
        beams.scan, rows, receivers, np.empty((5, len(beams.directions)), np.float32), best, shares
    )
    return best, shares[0], shares[1]


@leaf
def add_channel(real: np.ndarray, imaginary: np.ndarray, table: np.ndarray, value: complex) -> None:
    """To every beam. `table` is the channel's part of `RadarBeams.scan`."""
    x, y, cosine, sine = np.float32(value.real), np.float32(value.imag), table[0], table[1]
    for g in range(real.size):
        real[g] += x * cosine[g] - y * sine[g]
        imaginary[g] += x * sine[g] + y * cosine[g]


@leaf
def highest(values: np.ndarray) -> int:
    best, top = 0, values[0]
    for g in range(values.size):
        if values[g] > top:
            best, top = g, values[g]
    return best


@leaf
def _top(powers: np.ndarray, best: int) -> float:
    """Of a parabola through the amplitudes of a beam and those beside it, squared."""
    below, at = math.sqrt(powers[best - 1]), math.sqrt(powers[best])
    above = math.sqrt(powers[(best + 1) % powers.size])
    return (at + (above - below) ** 2 / max(8 * (2 * at - below - above), 1e-9)) ** 2


@kernel
def _scan_rows(
    scan: np.ndarray,
    rows: np.ndarray,
    receivers: int,
    sums: np.ndarray,
    best: Integers,
    shares: Reals,
) -> None:
    real, imaginary, all_real, all_imaginary, crossed = sums[0], sums[1], sums[2], sums[3], sums[4]
    for k in range(len(rows)):
        for g in range(real.size):
            real[g] = imaginary[g] = all_real[g] = all_imaginary[g] = crossed[g] = 0
        for m in range(len(scan)):
            add_channel(real, imaginary, scan[m], complex(rows[k, m]))
            for g in range(real.size if (m + 1) % receivers == 0 else 0):
                all_real[g] += real[g]
                all_imaginary[g] += imaginary[g]
                crossed[g] += np.sqrt(real[g] * real[g] + imaginary[g] * imaginary[g])
                real[g] = imaginary[g] = 0
        for g in range(real.size):
            real[g] = all_real[g] * all_real[g] + all_imaginary[g] * all_imaginary[g]
        best[k] = highest(real)
        shares[0, k], shares[1, k] = _top(real, best[k]), crossed[highest(crossed)] ** 2
