"""What every rival is given, and what it answers."""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.manifold import all_gains, altered
from estimator.detection.evidence import TROUBLING, Footing, cost_of, spare_values
from estimator.likelihood.fit import Fit, fit_at
from estimator.likelihood.gains import fit_gains
from estimator.likelihood.refine import Likelihood
from estimator.likelihood.search import Search
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import total
from estimator.numerics.records import record
from estimator.numerics.types import Complexes, Reals

# A first step that removes this much of the misfit may well lead further.
_ENCOURAGING = 0.45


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


@kernel
def misfit_to_beat(trial: Trial, fit: Fit, penalty: float) -> float:
    """The misfit that this fit must promise to come down to, for a rival to be worth fitting."""
    footing, curved = trial.footing, trial.search.likelihood.manifold.curved
    needed = cost_of(footing, fit, curved, 0.0) + penalty + TROUBLING - trial.to_beat
    spare = max(spare_values(footing, len(fit.sources), 0.0), 0.5)
    share = max(math.exp(-max(needed, 0.0) / spare), _ENCOURAGING)
    return share * total(fit.misfits, footing.components)


@kernel
def by_gains(
    trial: Trial,
    likelihood: Likelihood,
    fit: Fit,
    shapes: Complexes,
    kind: int,
    penalty: float,
    channel: int,
) -> Explanation:
    """The sources of `fit` under gains of these shapes. `penalty` is for choosing the shapes."""
    footing, curved = trial.footing, likelihood.manifold.curved
    spare = spare_values(footing, len(fit.sources), float(len(shapes)))
    if spare < 1:
        return nothing()
    bar = misfit_to_beat(trial, fit, penalty + len(shapes) / 2)
    found = fit_gains(likelihood, fit.sources, shapes, spare, footing.least_variance, bar)
    if math.isinf(found.misfit):
        return nothing()
    best = fit_at(with_gains(likelihood, found.gains), found.points)
    cost = cost_of(footing, best, curved, float(len(shapes))) + found.prior_cost + penalty
    known = all_gains(likelihood.manifold)
    return Explanation(kind, cost, found.points, found.gains, known, shapes, (channel, -1))
