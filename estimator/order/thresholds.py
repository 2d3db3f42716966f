"""How much energy noise alone can put into one response, searched over the view.

The chance that a smooth random field passes a high level is the expected Euler characteristic of
the region above it: a term for a point, one for the length of the response's path (Rice's
formula) and one for its area. A uniform line's path is about 1.8 times as long as it has sensors.
"""

import math

from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import log

_HALVINGS = 12


@leaf
def _log_chance(level: float, shape: float, freedom: float, turning: float, area: float) -> float:
    """Without the factors that do not depend on the level. `freedom` is 0 for a known σ."""
    if freedom == 0:
        terms = level / max(level - shape + 1, 1e-12) + turning * math.sqrt(level / math.pi)
        terms += area * max(2 * level - (2 * shape - 1), 0.0) / math.tau
        return (shape - 1) * math.log(level) - level + log(terms)
    rest = math.exp(-level)
    share = -math.expm1(-level)
    terms = rest / max(freedom * share - (shape - 1) * rest, 1e-12) * share
    terms += turning * math.sqrt(share * rest / math.pi)
    terms += area * max(2 * share - (2 * shape - 1) * rest / freedom, 0.0) / math.tau
    return (shape - 1) * math.log(share) - (freedom - 1) * level + log(terms)


@leaf
def _level_for(
    goal: float, low: float, high: float, shape: float, freedom: float, turning: float, area: float
) -> float:
    above = below = math.nan
    for _ in range(_HALVINGS):
        middle = math.sqrt(low * high)
        excess = _log_chance(middle, shape, freedom, turning, area) - goal
        if excess > 0:
            low, above = middle, excess
        else:
            high, below = middle, excess
    return low + (high - low) * above / (above - below) if above > below else high


@kernel
def energy_threshold(snapshots: float, turning: float, area: float, rate: float) -> float:
    """The explained energy over σ² that noise of known σ passes with chance `rate`."""
    goal, high = math.log(rate) + math.lgamma(snapshots), snapshots + 20 * snapshots**0.5 + 200
    return _level_for(goal, snapshots, high, snapshots, 0.0, turning, area)


@kernel
def ratio_threshold(
    snapshots: float, freedom: float, turning: float, area: float, rate: float
) -> float:
    """The fall in log(residual energy) that noise of unknown σ passes with chance `rate`.

    `freedom` counts the complex degrees of freedom left once the new amplitudes are fitted.
    """
    if freedom <= (1.0 if area > 0 else 0.5):
        return math.inf
    goal = math.log(rate) + math.lgamma(snapshots) + math.lgamma(freedom)
    goal -= math.lgamma(snapshots + freedom)
    # The residual is a unit vector, so its pull along the path shrinks as it gains dimensions.
    turning *= math.exp(math.lgamma(freedom) - math.lgamma(freedom + 0.5))
    low = math.log1p(snapshots / freedom)
    high = min(low * (1 + 20 / snapshots**0.5) + 200 / (freedom - 0.45), 400.0)
    return _level_for(goal, low, high, snapshots, freedom, turning, area)


@leaf
def exceeds_noise(ratio: float, freedom: float, sigmas: float) -> bool:
    """Whether an energy of `ratio` times its mean, with `freedom` complex degrees of freedom,
    lies more than `sigmas` out in its tail (by Wilson and Hilferty's cube root)."""
    spread = 1 / (9 * freedom)
    return ratio > (1 - spread + sigmas * math.sqrt(spread)) ** 3


@leaf
def student_widening(freedom: float) -> float:
    """The 97.5% point of Student's t over that of the normal, for `freedom` real degrees."""
    if freedom < 2.5:
        return 6.483 if freedom < 1.5 else 2.195
    return 1 + (1.2104 + (1.44 + (1.304 + 0.811 / freedom) / freedom) / freedom) / freedom
