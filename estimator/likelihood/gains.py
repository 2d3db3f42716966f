"""Sources fitted together with a few unknown parameters of the channels' gains.

The gains are those known, times 1 + Σ θⱼ·shapeⱼ, with real θ of a standard normal prior.
"""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.domain import points_of
from estimator.array.manifold import Manifold, all_gains, altered, parameter_count, responses
from estimator.likelihood.fit import projected
from estimator.likelihood.projection import (
    Projection,
    information,
    projection_work,
    remove_span,
    slopes_of,
)
from estimator.likelihood.refine import Likelihood, stepped, stride
from estimator.numerics.budget import is_spent, spend
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import (
    add_multiple,
    factorise,
    inner,
    log,
    real_inner,
    solve_factorised,
)
from estimator.numerics.records import record
from estimator.numerics.types import Complexes, Reals

_MOST_STEPS = 12


class GainFit(NamedTuple):
    points: Reals
    gains: Complexes
    misfit: float
    prior_cost: float
    """Minus the log of the prior's share that fits as well: what the parameters cost."""


@record
class Linearised(NamedTuple):
    """The model's change with each parameter of the sources and then of the gains."""

    slopes: Complexes
    """For the sources: to be multiplied by each component's amplitude."""
    changes: Complexes
    """For the gains: by parameter, component and channel."""
    information: Reals
    descent: Reals


@kernel
def linearise(
    manifold: Manifold, points: Reals, fit: Projection, known: Complexes, shapes: Complexes
) -> Linearised:
    """`known` are the gains that the shapes multiply."""
    slopes, count, components = slopes_of(manifold, points, fit), len(points), len(fit.residual)
    own, size, sensors = len(slopes.free), parameter_count(manifold), shapes.shape[1]
    changes = np.zeros((len(shapes), components, fit.residual.shape[1]), np.complex128)
    if len(shapes):
        bare = responses(altered(manifold, known, manifold.curved, manifold.real), points)
        model, weights = np.empty(sensors, np.complex128), np.empty(count, np.complex128)
        for c in range(components):
            model.fill(0j)
            for k in range(count):
                add_multiple(model, fit.amplitudes[k, c], bare[k])
            for j in range(len(shapes)):
                for m in range(sensors):
                    changes[j, c, m] = shapes[j, m] * model[m]
                remove_span(fit.basis, changes[j, c], manifold.real, weights)
    among_sources, rows = information(slopes, fit.amplitudes), own + len(shapes)
    matrix, descent = np.zeros((rows, rows)), np.zeros(rows)
    for a in range(own):
        for b in range(own):
            matrix[a, b] = among_sources[a, b]
        for c in range(components):
            weight = fit.amplitudes[a // size, c].conjugate()
            descent[a] += (weight * inner(slopes.free[a], fit.residual[c])).real
            for j in range(len(shapes)):
                matrix[own + j, a] += (weight * inner(slopes.free[a], changes[j, c])).real
    for j in range(len(shapes)):
        for c in range(components):
            descent[own + j] += real_inner(changes[j, c], fit.residual[c])
            for i in range(j + 1):
                matrix[own + j, own + i] += real_inner(changes[j, c], changes[i, c])
    return Linearised(slopes.free, changes, matrix, descent)


@kernel
def factorise_with_prior(matrix: Reals, own: int, variance: float) -> bool:
    """Add the gains' prior, for noise of this variance, to the rows from `own` on."""
    for a in range(len(matrix)):
        matrix[a, a] = matrix[a, a] * (1 + 1e-12) + (1e-30 if a < own else variance / 2)
    return factorise(matrix)


@kernel
def _gains_for(known: Complexes, shapes: Complexes, theta: Reals) -> Complexes:
    gains = np.ones(known.size, np.complex128)
    for j in range(len(shapes)):
        add_multiple(gains, complex(theta[j]), shapes[j])
    for m in range(known.size):
        gains[m] *= known[m]
    return gains


@kernel
def fit_gains(
    likelihood: Likelihood,
    start: Reals,
    shapes: Complexes,
    spare: float,
    least_variance: float,
    bar: float,
) -> GainFit:
    """Gauss–Newton steps, with the variance taken from the misfit over its `spare` degrees of
    freedom. Gives up at once unless the first step promises to leave less than `bar`."""
    manifold, data, work = likelihood.manifold, likelihood.data, likelihood.work
    known, points, theta = all_gains(manifold), points_of(start, len(start)), np.zeros(len(shapes))
    fit, own = projected(likelihood, points), len(start) * parameter_count(manifold)
    rows, gains, prior_cost = own + len(shapes), known, math.inf
    for turn in range(_MOST_STEPS):
        spend(
            work,
            4 * projection_work(manifold, len(start), len(data)) + rows**2 * (data.size + rows),
        )
        variance = max(fit.cost / spare / (4 if turn == 0 else 1), least_variance)
        linear = linearise(manifold, points, fit, known, shapes)
        factor, step, size, promise = linear.information, linear.descent.copy(), 0.0, 0.0
        if not factorise_with_prior(factor, own, variance):
            break
        prior_cost = 0.0
        for j in range(len(shapes)):
            step[own + j] -= variance / 2 * theta[j]
            size += theta[j] ** 2 / 2
            prior_cost += theta[j] ** 2 / 2 - log(factor[own + j, own + j] ** 2 * variance / 2) / 2
        pull = step.copy()
        solve_factorised(factor, step)
        for a in range(rows):
            promise += step[a] * pull[a]
        if turn == 0 and fit.cost - promise > bar:
            return GainFit(points, gains, math.inf, 0.0)
        if (turn > 0 and promise < 0.02 * variance) or is_spent(work):
            break
        share = stride(manifold, points, step)
        for _ in range(4):
            trial_points, trial_theta = stepped(manifold, points, step, share), theta.copy()
            trial_size = 0.0
            for j in range(len(shapes)):
                trial_theta[j] += share * step[own + j]
                trial_size += trial_theta[j] ** 2 / 2
            trial_gains = _gains_for(known, shapes, trial_theta)
            changed = altered(manifold, trial_gains, manifold.curved, manifold.real)
            trial = projected(Likelihood(changed, data, 0.0, work), trial_points)
            if trial.cost + variance * trial_size < fit.cost + variance * size:
                manifold, fit, points = changed, trial, trial_points
                theta, gains = trial_theta, trial_gains
                break
            share /= 3
        else:
            break
    return GainFit(points, gains, max(fit.cost, 1e-28), prior_cost)
