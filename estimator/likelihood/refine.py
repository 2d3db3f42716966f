"""Damped Newton steps on the exact likelihood, kept from collapsing two sources into one."""

import numpy as np

from estimator.likelihood.projection import Projection, derivatives, project
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import (
    factorise,
    hold_variable,
    inner,
    real_inner,
    solve_factorised,
    squared,
)
from estimator.numerics.types import Complexes, Reals

Limits = tuple[float, float, float, float]
"""The lowest and highest u, the longest step (0 holds the angles), and the most cancellation."""

_MOST_STEPS = 40
_SETTLED = 1e-6
_HARMLESS_CANCELLATION = 4.0
_NEIGHBOUR_COHERENCE = 0.6


@kernel
def cancellation(fit: Projection) -> tuple[Reals, float]:
    """For each source, the energy of its neighbourhood (or of the whole model, if that is less)
    for a sensor; and the highest ratio of a source's own energy to that.

    The ratio is near 1 for separate sources, and has no limit when a pair collapses.
    """
    count, sensors = fit.steering.shape
    energies, worst = np.empty(count), 0.0
    overlap = np.empty((count, count), np.complex128)
    near = np.empty((count, count), np.bool_)
    whole = 0.0
    for k in range(count):
        for j in range(k + 1):
            coherence = inner(fit.steering[k], fit.steering[j]) * (1 / sensors)
            near[k, j] = near[j, k] = squared(coherence) > _NEIGHBOUR_COHERENCE**2
            overlap[k, j] = overlap[j, k] = coherence * inner(fit.amplitudes[k], fit.amplitudes[j])
            whole += overlap[k, j].real * (1 if j == k else 2)
    for k in range(count):
        local = 0.0
        for i in range(count):
            for j in range(count):
                local += overlap[i, j].real if near[k, i] and near[k, j] else 0.0
        energies[k] = max(min(local, whole), 1e-12 * overlap[k, k].real, 1e-20)
        worst = max(worst, overlap[k, k].real / energies[k])
    return energies, worst


@kernel
def _newton_step(
    rates: Reals, fit: Projection, u: Reals, real: bool, limits: Limits
) -> tuple[Reals, float]:
    """The step, and the fall in cost that it promises."""
    low, high, reach, _ = limits
    descent, hessian, approximate = derivatives(rates, fit, real)
    for k in range(u.size):
        approximate[k, k] = approximate[k, k] * (1 + 1e-9) + 1e-30
        if (u[k] <= low and descent[k] < 0) or (u[k] >= high and descent[k] > 0):
            hold_variable(hessian, descent, k)
            hold_variable(approximate, descent, k)
    if not factorise(hessian):
        hessian = approximate
        if not factorise(hessian):
            return np.zeros(u.size), 0.0
    step = descent.copy()
    solve_factorised(hessian, step)
    promise, longest = 0.0, reach
    for k in range(u.size):
        promise += step[k] * descent[k]
        longest = max(longest, abs(step[k]))
    for k in range(u.size):
        step[k] *= reach / longest
    return step, promise


@kernel
def _descend(
    rates: Reals, data: Complexes, u: Reals, ridge: Reals, real: bool, limits: Limits
) -> tuple[Reals, Projection]:
    low, high, reach, _ = limits
    fit = project(rates, data, u, ridge, real)
    for _ in range(_MOST_STEPS if reach > 0 and u.size else 0):
        step, promise = _newton_step(rates, fit, u, real, limits)
        if not promise > 1e-15 * fit.cost:
            break
        length, trial_u = 1.0, np.empty(u.size)
        while length > 1e-3:
            for k in range(u.size):
                trial_u[k] = min(max(u[k] + length * step[k], low), high)
            trial = project(rates, data, trial_u, ridge, real)
            if trial.cost <= fit.cost:
                u, fit = trial_u, trial
                break
            length /= 3
        if length <= 1e-3 or promise < _SETTLED * fit.cost:
            break
    return u, fit


@kernel
def refine(
    rates: Reals, data: Complexes, start: Reals, real: bool, limits: Limits
) -> tuple[Reals, Projection, bool]:
    """The nearest maximum of the likelihood, and whether two sources had to be held apart.

    Two sources with huge, opposite amplitudes can imitate a derivative of the steering vector,
    and the likelihood often prefers that. Such a fit is done again with a Gaussian prior on the
    amplitudes, as wide as the data around them, and narrower if it takes that.
    """
    ridge = np.zeros(start.size)
    u, fit = _descend(rates, data, start, ridge, real, limits)
    energies, worst = cancellation(fit)
    if worst <= _HARMLESS_CANCELLATION:
        return u, fit, False
    noise = fit.cost / max(rates.size - 1.5 * u.size, 0.5)
    for k in range(u.size):
        if real_inner(fit.amplitudes[k], fit.amplitudes[k]) > energies[k]:
            ridge[k] = noise / energies[k]
    free_worst = worst
    for _ in range(30):
        u, fit = _descend(rates, data, u, ridge, real, limits)
        energies, worst = cancellation(fit)
        if worst <= limits[3]:
            break
        for k in range(u.size):
            if real_inner(fit.amplitudes[k], fit.amplitudes[k]) > energies[k]:
                ridge[k] = 4 * max(ridge[k], 1e-8)
    return u, fit, worst < free_worst / 2
