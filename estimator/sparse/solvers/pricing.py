"""The optimality conditions over the whole grid: which cells would lower the objective.

A cell's atom at offset t in [-1, 1] is a(v)·(s0 + s1·t + s2·t²), for the rows s of `shapes`.
Its weight in the penalty is the square root of the quartic `weights`. A residual r is optimal
when no atom's score, |atomᴴ·r| / weight, exceeds μ. With positive amplitudes the real part
takes the place of the magnitude.
"""

import math

import numpy as np

from estimator.array.steering import correlate
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import squared
from estimator.numerics.types import Complexes, Count, Integers, Reals

GridTuple = tuple[float, float, int]
_PIECES = 8
_SIDELOBE_SHARE = 0.4


@kernel
def weight_at(weights: Reals, t: float) -> tuple[float, float, float]:
    """An atom's weight, and its first two derivatives in t."""
    w0, w1, w2, w3, w4 = weights[0], weights[1], weights[2], weights[3], weights[4]
    value = math.sqrt(w0 + t * (w1 + t * (w2 + t * (w3 + t * w4))))
    slope = (w1 + t * (2 * w2 + t * (3 * w3 + t * 4 * w4))) / (2 * value)
    return value, slope, (w2 + t * (3 * w3 + t * 6 * w4) - slope * slope) / value


@kernel
def shape_correlations(
    rates: Reals, shapes: Complexes, grid: GridTuple, residual: Complexes
) -> tuple[Reals, Reals]:
    """(a(v)·s)ᴴ·r for each shape and cell, as real and imaginary parts."""
    weighted = np.empty_like(shapes)
    for j in range(len(shapes)):
        for m in range(rates.size):
            weighted[j, m] = shapes[j, m].conjugate() * residual[m]
    return correlate(rates, weighted, grid[0], grid[1], grid[2])


@kernel
def _score_and_trend(
    g: tuple[complex, complex, complex], weights: Reals, t: float, positive: bool
) -> tuple[float, float]:
    value, change = g[0] + t * (g[1] + t * g[2]), g[1] + 2 * t * g[2]
    size, growth = value.real, change.real
    if not positive:
        size = math.sqrt(squared(value)) + 1e-300
        growth = (value.real * change.real + value.imag * change.imag) / size
    weight, slope, _ = weight_at(weights, t)
    return size / weight, growth * weight - size * slope


@kernel
def best_offset(
    g: tuple[complex, complex, complex], weights: Reals, positive: bool
) -> tuple[float, float]:
    """The highest score in a cell whose shapes correlate as g, and the offset that has it."""
    best, left_trend = _score_and_trend(g, weights, -1.0, positive)
    best_t = -1.0
    for piece in range(_PIECES):
        low, high = -1 + 2 * piece / _PIECES, -1 + 2 * (piece + 1) / _PIECES
        score, right_trend = _score_and_trend(g, weights, high, positive)
        t = high
        if left_trend > 0 > right_trend:
            rise, fall = left_trend, right_trend
            for _ in range(4):  # The trend is all but linear over a piece.
                t = low + (high - low) * rise / (rise - fall)
                score, trend = _score_and_trend(g, weights, t, positive)
                if trend > 0:
                    low, rise = t, trend
                else:
                    high, fall = t, trend
        if score > best:
            best, best_t = score, t
        left_trend = right_trend
    return best, best_t


@kernel
def best_linear_offset(g0: float, g1: float, weights: Reals) -> tuple[float, float]:
    """`best_offset` in closed form, for positive amplitudes and an atom that is linear in t."""
    slope = g1 * weights[0] / (g0 * weights[2]) if g0 > 0 else math.copysign(1.0, g1)
    t = min(max(slope, -1.0), 1.0)
    return (g0 + g1 * t) / math.sqrt(weights[0] + weights[2] * t * t), t


@kernel
def admission_floor(highest: float, mu: float) -> float:
    """Peaks far below the highest score are mostly its sidelobes, and go when it is fitted."""
    return mu + _SIDELOBE_SHARE * (highest - mu)


@kernel
def curve_scores(
    real: Reals, imag: Reals, weights: Reals, mu: float, positive: bool
) -> tuple[Reals, Reals]:
    """Each cell's best score and offset. A cell that cannot reach the admission floor gets 0."""
    rows, size = real.shape
    scores, offsets, bounds = np.zeros(size), np.zeros(size), np.zeros(size)
    lightest = math.sqrt(weights[0])  # No atom of a cell weighs less than its middle one.
    reach = mu * lightest
    for j in range(rows):
        for cell in range(size):
            x, y = real[j, cell], imag[j, cell]
            bounds[cell] += (abs(x) if j else x) if positive else math.sqrt(x * x + y * y)
        if j == 0:
            reach = admission_floor(largest(bounds, reach), reach)
    for cell in range(size):
        if bounds[cell] <= reach:
            continue
        if rows == 1:
            scores[cell] = bounds[cell]
        elif rows == 2 and positive:
            scores[cell], offsets[cell] = best_linear_offset(real[0, cell], real[1, cell], weights)
        else:
            g0, g1 = complex(real[0, cell], imag[0, cell]), complex(real[1, cell], imag[1, cell])
            g2 = complex(real[2, cell], imag[2, cell]) if rows == 3 else 0j
            scores[cell], offsets[cell] = best_offset((g0, g1, g2), weights, positive)
    return scores, offsets


@kernel
def highest_peaks(scores: Reals, floor: float, most: Count) -> Integers:
    """The local maxima above `floor`, highest first."""
    peaks = np.empty(most + 1, np.int64)
    count = 0
    for cell in range(scores.size):
        score = scores[cell]
        if not score > floor or (cell > 0 and scores[cell - 1] >= score):
            continue
        if cell + 1 < scores.size and scores[cell + 1] > score:
            continue
        place = count
        while place > 0 and scores[peaks[place - 1]] < score:
            peaks[place] = peaks[place - 1]
            place -= 1
        peaks[place] = cell
        count = min(count + 1, most)
    return peaks[:count]


@kernel
def largest(values: Reals, at_least: float) -> float:
    for value in values:
        if not value <= at_least:  # Lets NaN through, so that a failure is never certified.
            at_least = value
            if math.isnan(value):
                break
    return at_least
