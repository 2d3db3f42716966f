"""95% confidence intervals from a tally's sums."""

import math

from estimator.studies.result import Interval
from estimator.studies.tally import FIXED_POINT

_UPPER_QUANTILE = 0.975
_NORMAL_QUANTILE = 1.959963984540054
# An error in u cannot exceed 2. One below a double's resolution is shown as -160 dB.
_LOWEST_DB, _HIGHEST_DB = -160.0, 10 * math.log10(2)


def rms_db(squares: int, count: int) -> float:
    """10·log10 of the root of the mean of `count` squares, given their fixed-point sum."""
    if squares == 0:
        return _LOWEST_DB
    return max(_LOWEST_DB, 5 * math.log10(squares / (count * FIXED_POINT)))


def rms_db_interval(squares: int, squares_squared: int, trials: int) -> Interval:
    """Student's interval on the logarithm of the mean square, which cannot go below zero."""
    from scipy.special import betaincinv

    if trials == 1:
        return _LOWEST_DB, _HIGHEST_DB
    centre = rms_db(squares, trials)
    if squares == 0:
        return centre, centre
    relative_variance = (trials * squares_squared - squares**2) / ((trials - 1) * squares**2)
    # Student's quantile by way of the beta function, as SciPy 1.14's own has only ten digits.
    share = float(betaincinv(0.5, (trials - 1) / 2, 2 * _UPPER_QUANTILE - 1))
    quantile = math.sqrt((trials - 1) * share / (1 - share))
    reach = 5 / math.log(10) * quantile * math.sqrt(relative_variance)
    return max(centre - reach, _LOWEST_DB), max(centre, min(centre + reach, _HIGHEST_DB))


def share_interval(hits: int, trials: int) -> Interval:
    """Wilson's score interval, which keeps its width at shares of 0 and 1."""
    z = _NORMAL_QUANTILE
    centre = (hits + z**2 / 2) / (trials + z**2)
    reach = z * math.sqrt(hits * (trials - hits) / trials + z**2 / 4) / (trials + z**2)
    return 0.0 if hits == 0 else centre - reach, 1.0 if hits == trials else centre + reach
