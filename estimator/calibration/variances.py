"""How much misfit to expect of each observation, and how far to trust one that has more."""

import numpy as np

from estimator.calibration.directions import nearest_others
from estimator.calibration.observations import Observations
from estimator.numerics.types import Reals

LEAST_VARIANCE = 1e-9
_ROUNDS = 12


def trust(excess: Reals) -> Reals:
    """The weight of Student's t, for a residual of `excess` times the expected variance."""
    return 2 / (1 + excess)


def expected_variances(seen: Observations, misfits: Reals) -> Reals:
    """The noise, and a share of the signal. Noise that is unknown is taken to have one level in
    all recordings, so that a weak one counts for less without being called wild."""
    known = np.nan_to_num(seen.noise) + LEAST_VARIANCE
    weakness = np.isnan(seen.noise) * np.median(seen.powers) / seen.powers
    parts = np.stack([np.ones(len(seen)), weakness.clip(0, 1e6)])
    levels = np.full(2, np.median(misfits) / 2)
    for _ in range(_ROUNDS):
        expected = known + levels @ parts
        excess = misfits / expected
        levels *= parts @ (trust(excess) * excess / expected) / (parts @ (1 / expected) + 1e-300)
    return known + levels @ parts


def survey_variances(seen: Observations, shifts: Reals, determined: Reals, last: Reals) -> Reals:
    """The variances of the stated angles, from how the shifts of neighbours differ. What
    neighbours share is the array's own error, and must be left for the model to learn."""
    shifts, determined = shifts[seen.present], determined[seen.present]
    others = nearest_others(seen.directions[seen.present])[0]
    squares = (shifts - shifts[others]) ** 2 / 2
    # These weights leave the mean of a Gaussian's square almost as it is.
    weights = trust(squares / (2 * last * determined + 1e-30))
    return (weights * squares).sum(axis=0) / (determined.sum(axis=0) + 1e-12)
