"""Pairing estimates with the true sources."""

import numpy as np

from estimator.array.axes import angles_deg
from estimator.numerics.types import Reals


def wraps(positions: Reals) -> bool:
    """Whether u and u ± 2 are one direction, as they are on a half-wavelength lattice."""
    steps = 2 * (positions - positions[0])
    return bool(np.abs(steps - steps.round()).max() < 1e-6)


class Matcher:
    """Pairs estimates one to one with the truth, for the least sum of squared errors."""

    def __init__(self, true_u: Reals, *, wrap: bool) -> None:
        self._truth = np.sort(true_u)
        self._rising: list[float] = self._truth.tolist()
        self._wrap = wrap
        self._worst = np.ones(true_u.size) if wrap else 1 + np.abs(self._truth)
        around = [2 + self._truth[0]] if wrap else []
        # An estimate nearer to a source than this can belong to no other.
        self._certain = float(np.diff([*self._truth, *around]).min(initial=2) / 2)

    def errors(self, found: list[float]) -> list[float]:
        """Each source's absolute error in u; for one left over, the largest it could have had."""
        if len(found) == len(self._rising):
            errors = [abs(mine - true) for mine, true in zip(found, self._rising, strict=True)]
            if max(errors) < self._certain:
                return errors
        return self._by_assignment(found)

    def _by_assignment(self, found: list[float]) -> list[float]:
        from scipy.optimize import linear_sum_assignment

        distances = np.abs(np.subtract.outer(self._truth, found))
        if self._wrap:
            distances = np.abs(np.minimum(distances, 2 - distances))
        sources, estimates = linear_sum_assignment(distances**2)
        errors = self._worst.copy()
        errors[sources] = distances[sources, estimates]
        return errors.tolist()


class DirectionMatcher:
    """The same for unit vectors, whose error is the chord between them."""

    def __init__(self, true_directions: Reals) -> None:
        self._truth = true_directions

    def errors(self, found: Reals) -> tuple[list[float], Reals]:
        """Each source's error, or 2 if it is left over; and, for those that are not, a row of
        errors in azimuth and one in elevation, in radians."""
        from scipy.optimize import linear_sum_assignment

        distances = np.linalg.norm(self._truth[:, np.newaxis] - found, axis=-1)
        sources, estimates = linear_sum_assignment(distances**2)
        errors = np.full(len(self._truth), 2.0)
        errors[sources] = distances[sources, estimates]
        turns = np.subtract(angles_deg(found[estimates]), angles_deg(self._truth[sources]))
        return errors.tolist(), np.radians((turns + 180) % 360 - 180)
