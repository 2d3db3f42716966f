"""How unlikely a statistic is on a sound record, and the priors that several tests share.

A *surprise* is −ln of a probability. Degrees of freedom count complex values. The tails are
Chernoff bounds, so a test fires less often than its stated rate.
"""

import math

FALSE_ALARM_RATE = 1e-3
"""Of each test, on a sound record. Together they then touch about one record in a hundred."""
SURPRISE = -math.log(FALSE_ALARM_RATE)
DECISIVE = math.log(100)
"""The log likelihood ratio at which one of two readings of a fault is taken as settled."""
ARRAY_ERROR = 0.015
"""The share of a plane wave's energy that an ordinary array distorts: 6° and 0.5 dB a channel."""
COLLAPSE = 0.1
"""A cure has removed a component if it leaves less than this share of its power. That serves where
there is no white floor to check by. A wrong model leaves more: a step, a quarter of a ramp."""


def gamma_limit(shape: float, surprise: float = SURPRISE) -> float:
    """A sum of `shape` unit exponentials exceeds this with a chance under exp(−surprise).

    Laurent and Massart, Annals of Statistics 28(5), 2000, lemma 1.
    """
    return shape + math.sqrt(2 * shape * surprise) + surprise


def gamma_surprise(total: float, shape: float) -> float:
    """Of a sum of `shape` unit exponentials reaching this total."""
    return total - shape - shape * math.log(total / shape) if total > shape else 0.0


def share_surprise(share: float, used: float, total: float) -> float:
    """Of `used` out of `total` dimensions holding at least this share of white noise's energy.

    The share is Beta(used, total − used), which is the F test in another form, and the bound is
    total·KL(used/total ‖ share). With no dimension left over, nothing is a surprise.
    """
    if not 0 < used < total or not share * total > used:
        return 0.0
    spare, rest = total - used, max(1 - share, 1e-15)
    return used * math.log(used / (total * share)) + spare * math.log(spare / (total * rest))
