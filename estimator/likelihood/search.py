"""Moves that leave a local maximum of the likelihood: add a source, or send one elsewhere."""

import math

import numpy as np

from estimator.array.steering import add_split, correlate
from estimator.likelihood.projection import Projection
from estimator.likelihood.refine import Limits, refine
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import inner, real_inner, squared
from estimator.numerics.types import Complexes, Reals

Sweep = tuple[float, float, int, float, float]
"""The scan's first u, step and size; the alias period if the view wraps, else 0; a beamwidth."""

# Columns of the table that `settle` returns.
U, ENERGY, SOLE_ENERGY, RIVAL_U, RIVAL_LOSS = 0, 1, 2, 3, 4

# A new source must bring this share of its steering vector that the others do not span.
_LEAST_NOVELTY = 0.03
_SPARE_COMPONENTS = 8


@kernel
def _distance(u: float, other: float, period: float) -> float:
    gap = abs(u - other)
    return abs(gap - period * round(gap / period)) if period > 0 else gap


@kernel
def _best_peak(gains: Reals, sweep: Sweep, avoid: float) -> tuple[float, float]:
    """The place and height of the highest peak outside the main lobe at `avoid` (NaN for none)."""
    start, step, size, period, beamwidth = sweep
    best_u, best = math.nan, -math.inf
    edge = 1 if period > 0 else 0  # A wrapping scan has one spare point at each end.
    for i in range(edge, size - edge):
        left, height, right = gains[max(i - 1, 0)], gains[i], gains[min(i + 1, size - 1)]
        if height < left or height < right or height == -math.inf:
            continue
        shift, bend = 0.0, 2 * height - left - right
        if 0 < i < size - 1 and 0 < bend < math.inf:
            shift = (right - left) / (2 * bend)
            height += bend * shift * shift / 2
        u = start + (i + shift) * step
        if height > best and (math.isnan(avoid) or _distance(u, avoid, period) > beamwidth / 2):
            best_u, best = u, height
    return best_u, best


@kernel
def _add_energy(total: Reals, sign: float, real: Reals, imag: Reals) -> None:
    for i in range(total.size):
        total[i] += sign * (real[i] * real[i] + imag[i] * imag[i])


@kernel
def _scan(rates: Reals, u: Reals, fit: Projection, sweep: Sweep, table: Reals) -> float:
    """The best place for one more source. Fills in each source's best other place, with the
    residual energy that moving it there would add, the others held."""
    count, sensors, size = u.size, rates.size, sweep[2]
    used = min(len(fit.residual), count + _SPARE_COMPONENTS)
    vectors = np.empty((count + used, sensors), np.complex128)
    for row in range(count + used):
        source = fit.basis[row] if row < count else fit.residual[row - count]
        for m in range(sensors):
            vectors[row, m] = source[m]
    real, imag = correlate(rates, vectors, sweep[0], sweep[1], size)
    novelty, explained, gains = np.full(size, float(sensors)), np.zeros(size), np.empty(size)
    for k in range(count):
        _add_energy(novelty, -1.0, real[k], imag[k])
    for c in range(count, count + used):
        _add_energy(explained, 1.0, real[c], imag[c])
    least = _LEAST_NOVELTY * sensors
    for k in range(count):
        # Taking source k out frees one unit vector, and the data's share along it.
        norm = math.sqrt(real_inner(fit.inverse[k], fit.inverse[k]))
        parts = np.zeros((4, size))
        for j in range(k, count):
            add_split(
                parts[0], parts[1], fit.inverse[k, j].conjugate() * (1 / norm), real[j], imag[j]
            )
        freed = 0.0
        for c in range(used):
            share = fit.amplitudes[k, c] * (1 / norm)
            freed += squared(share)
            add_split(parts[2], parts[3], share.conjugate(), real[count + c], imag[count + c])
        for i in range(size):
            along = parts[0, i] ** 2 + parts[1, i] ** 2
            cross = 2 * (parts[0, i] * parts[2, i] + parts[1, i] * parts[3, i])
            room = novelty[i] + along
            gain = (explained[i] + cross + along * freed) / room - freed
            gains[i] = gain if room > least else -math.inf
        place, gain = _best_peak(gains, sweep, u[k])
        table[k, RIVAL_U], table[k, RIVAL_LOSS] = place, -gain
    for i in range(size):
        gains[i] = explained[i] / novelty[i] if novelty[i] > least else -math.inf
    return _best_peak(gains, sweep, math.nan)[0]


@kernel
def describe(u: Reals, fit: Projection) -> tuple[Reals, Reals]:
    """A row for each source, with no rival yet; and each component's residual energy."""
    table, misfits = np.empty((u.size, 5)), np.empty(len(fit.residual))
    for k in range(u.size):
        energy = real_inner(fit.amplitudes[k], fit.amplitudes[k])
        table[k, U], table[k, ENERGY] = u[k], energy
        table[k, SOLE_ENERGY] = energy / inner(fit.inverse[k], fit.inverse[k]).real
        table[k, RIVAL_U], table[k, RIVAL_LOSS] = math.nan, math.inf
    for c in range(misfits.size):
        sensed = fit.residual[c, : fit.steering.shape[1]]
        misfits[c] = real_inner(sensed, sensed)
    return table, misfits


@kernel
def settle(
    rates: Reals,
    data: Complexes,
    start: Reals,
    real: bool,
    limits: Limits,
    sweep: Sweep,
    doubt: float,
) -> tuple[Reals, Complexes, Reals, float, bool]:
    """Refine from `start`, and move sources to rival places for as long as that fits better.

    A rival is tried in full when it adds less than `doubt` times the residual energy; a
    negative `doubt` skips the scan. Returns the table of sources, their amplitudes, each
    component's residual energy, the best place for another source, and `refine`'s flag.
    """
    u, fit, held_apart = refine(rates, data, start, real, limits)
    table, misfits = describe(u, fit)
    next_u = math.nan
    for _ in range(2 * u.size + 1 if doubt >= 0 else 0):
        next_u, improved = _scan(rates, u, fit, sweep, table), False
        for k in range(u.size):
            if not table[k, RIVAL_LOSS] < doubt * fit.cost:
                continue
            moved = u.copy()
            moved[k] = table[k, RIVAL_U]
            moved, other, other_held = refine(rates, data, moved, real, limits)
            if other.cost < fit.cost * (1 - 1e-6):
                u, fit, held_apart, improved = moved, other, other_held, True
                table, misfits = describe(u, fit)
                break
            apart = True
            for place in moved:
                apart = apart and _distance(place, u[k], sweep[3]) > sweep[4] / 4
            if apart:
                table[k, RIVAL_U], table[k, RIVAL_LOSS] = moved[k], other.cost - fit.cost
        if not improved:
            break
    return table, fit.amplitudes, misfits, next_u, held_apart
