"""What every rival is given, and what it answers."""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.manifold import all_gains, altered
from estimator.detection.evidence import TROUBLING, Footing, cost_of, spare_values
from estimator.likelihood.fit import Fit, fit_at
from estimator.likelihood.gains import fit_gains
from estimator.likelihood.projection import Projection, energy_left
from estimator.likelihood.refine import Likelihood
from estimator.likelihood.search import Search
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import squared, total
from estimator.numerics.records import record
from estimator.numerics.types import Complexes, Reals

NEAR, FAR = 0.12, 0.45
"""Encouraging shares of the misfit, for a fault that a linear step describes well, and badly."""
# A misfit this many times the noise leaves later steps room to gain much.
_LOUD = 30.0
# Bounds that let a hopeless rival be dropped unfitted: it pays at least this share of what its
# shapes cost one by one, and removes at most this multiple of what they remove.
_SURE_SHARE = 0.7
_WITH_SOURCES_FREE = 2.5


@record
class Trial(NamedTuple):
    search: Search
    """On the leading components alone."""
    footing: Footing
    to_beat: float
    """The cost of the best explanation by sources alone."""
    receivers: int
    """Of a MIMO radar; otherwise 0."""


@record
class Explanation(NamedTuple):
    kind: int
    cost: float
    points: Reals
    gains: Complexes
    known: Complexes
    shapes: Complexes
    """The gains were fitted as known·(1 + Σ θ·shape); no rows if they were not."""
    channels: tuple[int, int]
    """A channel at fault, or two that were swapped; -1 for none."""


@kernel
def explained(kind: int, cost: float, points: Reals, gains: Complexes) -> Explanation:
    no_shapes = np.empty((0, gains.size), np.complex128)
    return Explanation(kind, cost, points, gains, gains, no_shapes, (-1, -1))


@kernel
def nothing() -> Explanation:
    return explained(-1, math.inf, np.empty((0, 4)), np.empty(0, np.complex128))


@kernel
def with_gains(likelihood: Likelihood, gains: Complexes) -> Likelihood:
    manifold = altered(likelihood.manifold, gains, likelihood.manifold.curved, False)
    return Likelihood(manifold, likelihood.data, likelihood.most_cancellation, likelihood.work)


@leaf
def misfit_to_beat(trial: Trial, fit: Fit, penalty: float, encouraging: float) -> float:
    """The misfit that this fit must promise to come down to, for a rival to be worth fitting.
    A first step that leaves only the `encouraging` share may well lead further."""
    footing, curved = trial.footing, trial.search.likelihood.manifold.curved
    needed = cost_of(footing, fit, curved, 0.0) + penalty + TROUBLING - trial.to_beat
    spare = max(spare_values(footing, len(fit.sources), 0.0), 0.5)
    share = max(math.exp(-max(needed, 0.0) / spare), encouraging)
    return share * total(fit.misfits, footing.components)


@leaf
def _outlook(
    fit: Projection, data: Complexes, shapes: Complexes, variance: float
) -> tuple[float, float]:
    """Taking each shape alone, with the sources held: the misfit that they would remove, and
    about what they would cost."""
    relief = price = 0.0
    for j in range(len(shapes)):
        pull, size = 0.0, 1e-300
        for m in range(shapes.shape[1]):
            for c in range(len(data) if shapes[j, m] != 0 else 0):
                change = shapes[j, m] * (data[c, m] - fit.residual[c, m])
                pull += (change.conjugate() * fit.residual[c, m]).real
                size += squared(change)
        relief, price = relief + pull * pull / size, price + math.log1p(size / variance) / 2
    return relief, price


@kernel
def by_gains(
    trial: Trial,
    fit: Fit,
    projection: Projection,
    shapes: Complexes,
    kind: int,
    penalty: float,
    turned: Complexes,
) -> Explanation:
    """The sources of `fit` under gains of these shapes. `penalty` is for choosing the shapes.
    Gains that may be far from 1 start as `turned`, and the shapes are those of their logarithm."""
    footing, likelihood, is_far = trial.footing, trial.search.likelihood, turned.size > 0
    spare, misfit = (
        spare_values(footing, len(fit.sources), float(len(shapes))),
        energy_left(projection),
    )
    if spare < 1:
        return nothing()
    variance = max(misfit / footing.values, footing.least_variance)
    relief, price = _outlook(projection, likelihood.data, shapes, variance)
    is_loud = misfit > _LOUD * footing.values * footing.least_variance
    bar = misfit_to_beat(
        trial, fit, penalty + _SURE_SHARE * price, FAR if is_far or is_loud else NEAR
    )
    if misfit - _WITH_SOURCES_FREE * relief > bar and (not is_far or len(shapes) > 4):
        return nothing()
    likelihood = with_gains(likelihood, turned) if is_far else likelihood
    found = fit_gains(likelihood, fit.sources, shapes, spare, footing.least_variance, bar, is_far)
    if math.isinf(found.misfit):
        return nothing()
    best = fit_at(with_gains(likelihood, found.gains), found.points)
    cost = cost_of(footing, best, likelihood.manifold.curved, float(len(shapes)))
    known = found.gains if is_far else all_gains(likelihood.manifold)
    cost += found.prior_cost + penalty
    return Explanation(kind, cost, found.points, found.gains, known, shapes, (-1, -1))
