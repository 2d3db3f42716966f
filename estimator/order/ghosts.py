"""The array's errors as a prior: how likely they are to have made a fitted source.

Independent errors spread evenly over the view, and are part of the clutter. Smooth errors, and
those that repeat with a radar's antennas, gather into ghosts of the real sources.
"""

import math

from estimator.array.domain import Domain, nearest_row, point_at, separation
from estimator.likelihood.fit import ENERGY, Fit
from estimator.numerics.jit import leaf
from estimator.numerics.vectors import clamped
from estimator.order import priors
from estimator.order.criteria import Criteria, beamwidths_in_view

# A waveform of its own proves a source, unless it is so near another that the other's slight motion
# or spread would give one.
HUGGING_BEAMWIDTHS = 0.7
# The best fit to a smooth error is mostly a pair that has all but collapsed.
_COLLAPSED_BEAMWIDTHS = 0.5


@leaf
def newcomer(domain: Domain, smaller: Fit, larger: Fit) -> int:
    """The source of `larger` that lies farthest from all those of `smaller`."""
    best, farthest = 0, -1.0
    for k in range(len(larger.sources)):
        gap = nearest_row(domain, smaller.sources, point_at(larger.sources, k))[1]
        if gap > farthest:
            best, farthest = k, gap
    return best


@leaf
def _error_variance(criteria: Criteria, fit: Fit, k: int, whole: float) -> float:
    """`calibration_error`², or less if neither the residual nor a component other than k shows
    errors of that size. `whole` is the energy that is fitted."""
    stated, shown = criteria.error_variance * whole, fit.misfit
    for j in range(len(fit.sources)):
        energy = fit.sources[j, ENERGY] * criteria.channels
        if j != k and energy < stated:
            shown += energy
    share = shown / (priors.INDEPENDENT_SHARE * stated + 1e-300)
    return criteria.error_variance * clamped(share, priors.GOOD_ARRAY, 1.0)


@leaf
def ghost_density(
    criteria: Criteria, domain: Domain, fit: Fit, k: int, added: float, has_waveform: bool
) -> float:
    """How many ghosts are expected, over the whole view and for each nat of energy, where source k
    is and with the energy that it has `added` to the fit."""
    beams = beamwidths_in_view(criteria)
    whole = criteria.channels * criteria.snapshots - fit.misfit
    # Real errors have an independent part too, which a fit to the smooth part would leave.
    is_alone = max(1 / (1 + added / (3 * fit.misfit)), priors.GHOST_ALONE)
    errors = _error_variance(criteria, fit, k, whole)
    ceiling = priors.SMOOTH_CEILING / criteria.angles
    density = periodic = 0.0
    for j in range(len(fit.sources)):
        gap = separation(domain, point_at(fit.sources, j), point_at(fit.sources, k))
        if j == k or (has_waveform and gap > HUGGING_BEAMWIDTHS):
            continue
        energy = fit.sources[j, ENERGY] * criteria.channels
        if gap < 1:  # The two halves of a source that is split share its energy.
            energy = (
                criteria.channels
                * (math.sqrt(fit.sources[j, ENERGY]) + math.sqrt(fit.sources[k, ENERGY])) ** 2
            )
        size = added / (errors * max(min(energy, whole), 1e-300))
        falloff = max(gap / priors.SMOOTH_BEAMWIDTHS, 1.0) ** 2
        smooth = beams * priors.SMOOTH_GHOSTS / falloff
        smooth *= max(_COLLAPSED_BEAMWIDTHS / max(gap, 1e-3), 1.0)
        density += is_alone * smooth * math.exp(-size * falloff / ceiling)
        # Such errors copy every source alike, so the strongest one's ghosts stand for all.
        periodic = max(periodic, math.exp(-size / priors.PERIODIC_CEILING))
    return (density + periodic * priors.PERIODIC_GHOSTS) / priors.GHOST_RANGE_NATS
