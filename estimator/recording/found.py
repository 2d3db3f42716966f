"""What a block's stages find, before it is given angles and columns."""

import math
from dataclasses import dataclass, field

from estimator.numerics.types import Reals
from estimator.result import Caveat

LEAST_LISTED = 0.1
"""The confidence below which a direction is not even a candidate."""


@dataclass(slots=True)
class Found:
    direction: Reals
    """Its visible part."""
    spread: Reals
    """Rows that each displace it by one standard error."""
    confidence: float
    power: float
    snr_db: float
    low_hz: float
    high_hz: float
    cause: str = "faint"
    """Why it is only a candidate, if it is one."""
    is_placed: bool = False
    """Whether it has been given the side and the alias that are in view, as a unit vector."""
    caveats: list[Caveat] = field(default_factory=list)


def chance_of_signal(expected_false: float, false_alarm_rate: float) -> float:
    """The probability that a peak is signal, if noise makes `expected_false` peaks as high.

    The odds go as 1/`expected_false`, and are even where noise reaches it at `false_alarm_rate`.
    """
    allowed = -math.log1p(-false_alarm_rate)
    return allowed / (allowed + expected_false)
