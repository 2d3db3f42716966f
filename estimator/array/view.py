"""Where to look, and which directions the array cannot tell apart."""

import math

from estimator.numerics.jit import kernel
from estimator.numerics.types import Reals

_LONGEST_PERIOD = 2.5
_LATTICE_TOLERANCE = 2e-4
_ROUNDING = 1e-9


@kernel
def alias_period(positions: Reals, origin: float) -> float:
    """The least shift in u that turns all sensors as it turns `origin`, or infinity.

    It is 1/d for positions on a lattice of pitch d.
    """
    nearest, farthest = math.inf, 0.0
    for position in positions:
        distance = abs(position - origin)
        farthest = max(farthest, distance)
        if distance > _LATTICE_TOLERANCE:
            nearest = min(nearest, distance)
    for turns in range(1, int(min(_LONGEST_PERIOD * nearest, 1e6)) + 1 if farthest > 0.1 else 0):
        # The farthest sensor fixes the period best when the positions were rounded.
        period = round(turns / nearest * farthest) / farthest
        worst = 0.0
        for position in positions:
            cycles = (position - origin) * period
            worst = max(worst, abs(cycles - round(cycles)))
        if worst < _LATTICE_TOLERANCE:
            return period
    return math.inf


class View:
    """An interval of u, and the array's alias period (infinite if it has none).

    Of several aliases in view, the one nearest to `centre` is reported.
    """

    __slots__ = ("high", "low", "period", "window", "wraps")

    def __init__(self, low: float, high: float, period: float, centre: float = 0.0) -> None:
        self.low, self.high, self.period = low, high, period
        self.wraps = period <= high - low + _ROUNDING
        """Whether every direction has an alias in view, so that the view has no edge."""
        self.window = low, high
        """The part of the view that holds each distinguishable direction once."""
        if self.wraps:
            start = max(min(centre - period / 2, high - period), low)
            self.window = start, start + period

    @property
    def hides_directions(self) -> bool:
        return not self.wraps and self.high - self.low < 2 - _ROUNDING

    def widened(self) -> "View":
        """All directions, with aliases resolved in favour of this view."""
        return View(-1.0, 1.0, self.period, (self.low + self.high) / 2)

    def fold(self, u: float) -> float:
        """The alias of u in the window, or the nearest edge."""
        start, end = self.window
        if self.wraps and not start <= u < end:
            u = start + (u - start) % self.period
        return self.low if u < self.low else self.high if u > self.high else u

    def offset(self, u: float, origin: float) -> float:
        """u − origin, between their nearest aliases."""
        return math.remainder(u - origin, self.period)

    def aliases(self, u: float, margin: float) -> list[float]:
        """The other directions that look like u and lie in view, or within `margin` of it."""
        if math.isinf(self.period):
            return []
        first = math.ceil((self.low - margin - u) / self.period - _ROUNDING)
        last = math.floor((self.high + margin - u) / self.period + _ROUNDING)
        shifted = (u + turn * self.period for turn in range(first, last + 1) if turn)
        return [min(max(alias, self.low), self.high) for alias in shifted]


def degrees(u: float) -> float:
    return math.degrees(math.asin(min(max(u, -1.0), 1.0)))
