"""Work that is counted and not timed, so that a limit holds and a study still repeats.

The unit is what a nanosecond of one modern core does. A kernel draws on `work`, an array of one.
"""

import numpy as np

from estimator.numerics.jit import leaf
from estimator.numerics.types import Reals

PER_SECOND = 1e9


def work_of(seconds: float) -> Reals:
    return np.array([seconds * PER_SECOND])


@leaf
def spend(work: Reals, amount: float) -> None:
    work[0] -= amount


@leaf
def is_spent(work: Reals) -> bool:
    return work[0] < 0


class Budget:
    """Seconds of work that several estimates share. One may borrow from those that follow it,
    but not from their `reserved` seconds."""

    def __init__(self, seconds: float, reserved: float = 0.0) -> None:
        self.seconds, self.reserved = seconds, reserved

    def allow(self, expected: float, most: float) -> float:
        self.reserved = max(self.reserved - expected, 0.0)
        return min(max(self.seconds - self.reserved, 0.0), most)

    def charge(self, seconds: float) -> None:
        self.seconds -= seconds
