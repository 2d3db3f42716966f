"""How much energy noise alone can put into one steering vector, searched over the view.

The chance that a smooth random field passes a high level is the chance that it starts above it,
plus the expected number of upward crossings (Rice's formula). `turning` is the length of the
steering vector's path, which for a uniform array is about 1.8 times its sensors.
"""

import math
from collections.abc import Callable
from functools import lru_cache


def _level_for(rate: float, chance: Callable[[float], float], low: float, high: float) -> float:
    for _ in range(50):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if chance(middle) > rate else (low, middle)
    return high


@lru_cache(maxsize=16)
def _rounded(value: float) -> float:
    """To within 3%, so that similar arrays share their thresholds."""
    return 2 ** (round(12 * math.log2(value + 1e-9)) / 12)


def energy_threshold(snapshots: float, turning: float, rate: float) -> float:
    """The explained energy over σ² that noise of known σ passes with chance `rate`."""
    return _energy_threshold(snapshots, _rounded(turning), rate)


@lru_cache(maxsize=4096)
def _energy_threshold(shape: float, turning: float, rate: float) -> float:
    def chance(level: float) -> float:
        density = math.exp((shape - 1) * math.log(level) - level - math.lgamma(shape))
        return density * (level / (level - shape + 1) + turning * math.sqrt(level / math.pi))

    return _level_for(rate, chance, shape, 2 * shape + 200)


def ratio_threshold(snapshots: float, spare: float, turning: float, rate: float) -> float:
    """The fall in log(residual energy) that noise of unknown σ passes with chance `rate`.

    `spare` counts the complex degrees of freedom left once the new amplitudes are fitted.
    """
    return _ratio_threshold(snapshots, spare, _rounded(turning), rate)


@lru_cache(maxsize=4096)
def _ratio_threshold(shape: float, spare: float, turning: float, rate: float) -> float:
    if spare <= 0.5:
        return math.inf
    log_beta = math.lgamma(shape) + math.lgamma(spare) - math.lgamma(shape + spare)
    # The residual is a unit vector, so its pull along the path shrinks as it gains dimensions.
    crossing = (
        turning * math.exp(math.lgamma(spare) - math.lgamma(spare + 0.5)) / math.sqrt(math.pi)
    )

    def chance(fall: float) -> float:
        share = -math.expm1(-fall)
        log_common = (shape - 0.5) * math.log(share) - (spare - 0.5) * fall - log_beta
        hazard = max(spare * share - (shape - 1) * (1 - share), 1e-12)
        at_start = math.sqrt(share * math.exp(-fall)) / hazard
        return math.exp(log_common) * (at_start + crossing)

    return _level_for(rate, chance, math.log1p(shape / spare), 200.0)


def exceeds_noise(ratio: float, freedom: float, sigmas: float) -> bool:
    """Whether an energy of `ratio` times its mean, with `freedom` complex degrees of freedom,
    lies more than `sigmas` out in its tail (by Wilson and Hilferty's cube root)."""
    spread = 1 / (9 * freedom)
    return ratio ** (1 / 3) > 1 - spread + sigmas * math.sqrt(spread)


def student_widening(freedom: float) -> float:
    """The 97.5% point of Student's t over that of the normal, for `freedom` real degrees."""
    if freedom < 2.5:
        return 6.483 if freedom < 1.5 else 2.195
    return 1 + (1.2104 + (1.44 + (1.304 + 0.811 / freedom) / freedom) / freedom) / freedom
