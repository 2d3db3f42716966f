"""The paper's decibels, which measure an error in u, as degrees."""

import numpy as np
from numpy.typing import ArrayLike

from estimator.numerics.types import Reals
from estimator.studies.study import Study


def true_u(study: Study, value: float | None = None) -> Reals:
    """The sources at one swept value, or at all of them.

    Off a line the error is that of the whole direction, which is an angle, as u is at broadside.
    """
    points = [at for at, swept in enumerate(study.values) if value in (None, swept)]
    scenarios = [study.scenario_at(point) for point in points]
    return np.concatenate([scenario.true_u * (not scenario.is_in_space) for scenario in scenarios])


def error_deg(error_db: ArrayLike, sources_u: Reals) -> Reals:
    """The RMS over the sources of the angle that this error in u spans at each.

    A row holds one error for all sources, so each is taken to have the same. Half the span of
    u ± error is error/cos(angle) where that is small, and stays finite at endfire.
    """
    error = 10 ** (np.asarray(error_db, dtype=float)[..., None] / 10)
    low, high = (np.arcsin((sources_u + side * error).clip(-1, 1)) for side in (-1, 1))
    return np.degrees(np.sqrt(np.mean(((high - low) / 2) ** 2, axis=-1)))
