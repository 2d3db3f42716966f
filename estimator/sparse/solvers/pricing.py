"""The optimality conditions over the whole grid: which cells would lower the objective.

A residual r is optimal when no atom's score, |atomᴴ·r| / weight, exceeds μ. With positive
amplitudes the real part takes the place of the magnitude.
"""

import math

import numpy as np

from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import squared
from estimator.numerics.types import Integers, Reals
from estimator.sparse.dictionary import Dictionary

_PIECES = 8
_SIDELOBE_SHARE = 0.4
_MOST_SWEEPS = 40
_SAME_PEAK_CELLS = 2.5

Quadratic = tuple[complex, complex, complex]
Quartic = tuple[float, float, float, float, float]


@leaf
def _quartic(w: Quartic, t: float) -> tuple[float, float, float]:
    """Its value and first two derivatives."""
    value = w[0] + t * (w[1] + t * (w[2] + t * (w[3] + t * w[4])))
    slope = w[1] + t * (2 * w[2] + t * (3 * w[3] + t * 4 * w[4]))
    return value, slope, 2 * w[2] + t * (6 * w[3] + t * 12 * w[4])


@leaf
def _row(weights: Reals, j: int) -> Quartic:
    return weights[j, 0], weights[j, 1], weights[j, 2], weights[j, 3], weights[j, 4]


@leaf
def weight_at(
    weights: Reals, t: float, s: float
) -> tuple[float, float, float, float, float, float]:
    """An atom's weight, and its derivatives in t, s, tt, ts and ss."""
    f = f_t = f_s = f_tt = f_ts = f_ss = 0.0
    for j in range(len(weights) - 1, -1, -1):
        value, slope, bend = _quartic(_row(weights, j), t)
        f_ss, f_ts, f_s = f_ss * s + 2 * f_s, f_ts * s + f_t, f_s * s + f
        f, f_t, f_tt = f * s + value, f_t * s + slope, f_tt * s + bend
    w = math.sqrt(f)
    w_t, w_s = f_t / (2 * w), f_s / (2 * w)
    w_tt, w_ts, w_ss = f_tt / 2 - w_t * w_t, f_ts / 2 - w_t * w_s, f_ss / 2 - w_s * w_s
    return w, w_t, w_s, w_tt / w, w_ts / w, w_ss / w


@leaf
def _score_and_trend(g: Quadratic, w: Quartic, t: float, positive: bool) -> tuple[float, float]:
    """The square of the score with its sign, and a positive multiple of its slope."""
    value, change = g[0] + t * (g[1] + t * g[2]), g[1] + 2 * t * g[2]
    size, growth = value.real * abs(value.real), 2 * abs(value.real) * change.real
    if not positive:
        size, growth = squared(value), 2 * (value.real * change.real + value.imag * change.imag)
    weight, slope, _ = _quartic(w, t)
    return size / weight, growth * weight - size * slope


@leaf
def best_offset(g: Quadratic, w: Quartic, positive: bool) -> tuple[float, float]:
    """The highest score along a line through a cell, and the offset that has it."""
    best, left_trend = _score_and_trend(g, w, -1.0, positive)
    best_t = -1.0
    for piece in range(_PIECES):
        low, high = -1 + 2 * piece / _PIECES, -1 + 2 * (piece + 1) / _PIECES
        score, right_trend = _score_and_trend(g, w, high, positive)
        t = high
        if left_trend > 0 > right_trend:
            rise, fall = left_trend, right_trend
            for _ in range(4):  # The trend is all but linear over a piece.
                t = low + (high - low) * rise / (rise - fall)
                score, trend = _score_and_trend(g, w, t, positive)
                if trend > 0:
                    low, rise = t, trend
                else:
                    high, fall = t, trend
        if score > best:
            best, best_t = score, t
        left_trend = right_trend
    return math.copysign(math.sqrt(abs(best)), best), best_t


@leaf
def best_linear_offset(g0: float, g1: float, w: Quartic) -> tuple[float, float]:
    """`best_offset` in closed form, for positive amplitudes and an atom that is linear in t."""
    slope = g1 * w[0] / (g0 * w[2]) if g0 > 0 else math.copysign(1.0, g1)
    t = min(max(slope, -1.0), 1.0)
    return (g0 + g1 * t) / math.sqrt(w[0] + w[2] * t * t), t


@leaf
def _along_t(weights: Reals, s: float) -> Quartic:
    a = b = c = d = e = 0.0
    for j in range(len(weights) - 1, -1, -1):
        w = _row(weights, j)
        a, b, c, d, e = a * s + w[0], b * s + w[1], c * s + w[2], d * s + w[3], e * s + w[4]
    return a, b, c, d, e


@leaf
def _along_s(weights: Reals, t: float) -> Quartic:
    a, b, c = _row(weights, 0), _row(weights, 1), _row(weights, 2)
    d, e = _quartic(_row(weights, 3), t)[0], _quartic(_row(weights, 4), t)[0]
    return _quartic(a, t)[0], _quartic(b, t)[0], _quartic(c, t)[0], d, e


@leaf
def best_offsets(
    g: Quadratic, h: Quadratic, weights: Reals, positive: bool, floor: float
) -> tuple[float, float, float]:
    """The same over a cell with two offsets, whose shapes correlate as g and then h. It climbs
    along each offset in turn, from both edges and from the middle."""
    best, best_t, best_s = -math.inf, 0.0, 0.0
    for s in (0.0, -1.0, 1.0):
        score, t = -math.inf, 0.0
        for _ in range(_MOST_SWEEPS):
            before, line = score, (g[0] + s * (h[0] + s * h[2]), g[1] + s * h[1], g[2])
            t = best_offset(line, _along_t(weights, s), positive)[1]
            line = (g[0] + t * (g[1] + t * g[2]), h[0] + t * h[1], h[2])
            score, s = best_offset(line, _along_s(weights, t), positive)
            if score - before <= 1e-11 * abs(score) or score + 20 * (score - before) < floor:
                break
        if score > best:
            best, best_t, best_s = score, t, s
    return best, best_t, best_s


@leaf
def admission_floor(highest: float, mu: float) -> float:
    """Peaks far below the highest score are mostly its sidelobes, and go when it is fitted."""
    return mu + _SIDELOBE_SHARE * (highest - mu)


@leaf
def _three(real: Reals, imag: Reals, first: int, cell: int) -> Quadratic:
    last = complex(real[first + 2, cell], imag[first + 2, cell]) if len(real) > 2 else 0j
    middle = complex(real[first + 1, cell], imag[first + 1, cell])
    return complex(real[first, cell], imag[first, cell]), middle, last


@kernel
def curve_scores(
    real: Reals, imag: Reals, weights: Reals, open_: Reals, mu: float, positive: bool
) -> tuple[Reals, int]:
    """Rows of each cell's best score and its two offsets; and how many cells had to be searched.
    A cell that cannot reach the admission floor gets 0."""
    rows, size, w = len(real), open_.size, _row(weights, 0)
    result, searched = np.zeros((4, size)), 0
    bounds, lightest = result[3], math.sqrt(w[0])  # No atom weighs less than the middle one.
    reach = mu * lightest
    for j in range(rows):
        x, y = real[j], imag[j]
        for cell in range(size if positive else 0):
            bounds[cell] += open_[cell] * (abs(x[cell]) if j else x[cell])
        for cell in range(0 if positive else size):
            bounds[cell] += open_[cell] * math.sqrt(x[cell] * x[cell] + y[cell] * y[cell])
        if j == 0:
            reach = admission_floor(largest(bounds, reach), reach)
    for cell in range(size):
        if bounds[cell] <= reach:
            continue
        searched += 1
        if rows == 1 or math.isnan(bounds[cell]):
            result[0, cell] = bounds[cell]
        elif rows == 2 and positive:
            result[0, cell], result[1, cell] = best_linear_offset(real[0, cell], real[1, cell], w)
        elif rows <= 3:
            result[0, cell], result[1, cell] = best_offset(_three(real, imag, 0, cell), w, positive)
        else:
            g, h = _three(real, imag, 0, cell), _three(real, imag, 3, cell)
            best = best_offsets(g, h, weights, positive, reach / lightest)
            result[0, cell], result[1, cell], result[2, cell] = best
    return result, searched


@leaf
def _are_close(dictionary: Dictionary, cell: int, other: int) -> bool:
    """Whether two cells in different rows of a grid belong to one peak."""
    halves, d = dictionary.half_steps, dictionary.directions
    for axis in range(3):
        if abs(d[cell, axis] - d[other, axis]) > 2 * _SAME_PEAK_CELLS * halves[min(axis, 1)]:
            return False
    return halves[1] > 0


@kernel
def highest_peaks(dictionary: Dictionary, scores: Reals, floor: float, most: int) -> Integers:
    """The local maxima above `floor`, highest first."""
    room = most * (8 if dictionary.half_steps[1] > 0 else 1)
    peaks, count = np.empty(room + 1, np.int64), 0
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
        count = min(count + 1, room)
    kept = 0
    for place in range(count):
        for other in range(kept):
            if _are_close(dictionary, peaks[place], peaks[other]):
                break
        else:
            peaks[kept], kept = peaks[place], kept + 1
    return peaks[: min(kept, most)]


@leaf
def largest(values: Reals, at_least: float) -> float:
    for i in range(values.size):
        if not values[i] <= at_least:  # Lets NaN through, so that a failure is never certified.
            at_least = values[i]
            if math.isnan(at_least):
                break
    return at_least
