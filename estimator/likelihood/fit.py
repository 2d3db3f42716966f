"""The likelihood of one array and view, and what a fit to it holds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimator.array.geometry import Array
from estimator.array.view import View
from estimator.likelihood.refine import Limits
from estimator.likelihood.search import ENERGY, RIVAL_LOSS, RIVAL_U, SOLE_ENERGY, U, settle
from estimator.numerics.types import Complexes, Reals

_POINTS_PER_BEAM = 6
_NO_SCAN = -1.0
# Opposite sources a tenth of a beamwidth apart are each 26 times as strong as their sum.
# Only an ideal array can vouch for that much; 8 is reached at a fifth of a beamwidth.
_MOST_CANCELLATION = 8.0
_MOST_CANCELLATION_IF_IDEAL = 40.0


@dataclass(slots=True)
class Fit:
    table: Reals
    amplitudes: Complexes
    """By source and component."""
    misfits: Reals
    """The residual energy of each component."""
    next_u: float
    """Where one more source would explain the most; NaN if there is no room."""
    held_apart: bool
    """Whether two sources would have collapsed."""
    u: list[float]
    misfit: float

    @property
    def energies(self) -> list[float]:
        """Each source's squared amplitude, summed over the snapshots."""
        return self.table[:, ENERGY].tolist()

    @property
    def sole_energies(self) -> list[float]:
        """The energy that each source explains and the others, held in place, could not."""
        return self.table[:, SOLE_ENERGY].tolist()

    @property
    def rivals(self) -> list[list[float]]:
        """For each source, its best other place and the residual energy that this would add."""
        return self.table[:, RIVAL_U : RIVAL_LOSS + 1].tolist()


class Likelihood:
    """Amplitudes are complex and refer to the array's centre, or real and refer to position 0."""

    def __init__(self, array: Array, view: View, ideal: bool, real: bool = False) -> None:
        rates = array.phase_rates
        self.real = real
        self.centre = 0.0 if real else sum(rates.tolist()) / rates.size
        self.rates = rates if real else rates - self.centre
        self.beamwidth = array.beamwidth
        low, high = view.window
        self.turning = (high - low) * math.sqrt(self.rates.dot(self.rates) / rates.size)
        """The length of the steering vector's path across the view, in radians."""
        size = max(math.ceil((high - low) * array.aperture * _POINTS_PER_BEAM), 12)
        step = (high - low) / size
        if view.wraps:
            self._sweep = (low - step, step, size + 3, view.period, self.beamwidth)
            low, high = -math.inf, math.inf
        else:
            self._sweep = (low, step, size + 1, 0.0, self.beamwidth)
        most = _MOST_CANCELLATION_IF_IDEAL if ideal else _MOST_CANCELLATION
        self._free = (low, high, min(self.beamwidth, 1.0) / 2, most)
        self._held = (low, high, 0.0, most)

    def at(self, data: Complexes, u: Sequence[float]) -> Fit:
        """The best amplitudes for these angles."""
        return self._settle(data, u, self._held, _NO_SCAN)

    def refine(self, data: Complexes, start: Sequence[float]) -> Fit:
        """The maximum nearest to `start`."""
        return self._settle(data, start, self._free, _NO_SCAN)

    def search(self, data: Complexes, start: Sequence[float], doubt: float = 0.0) -> Fit:
        """The maximum reached from `start` when sources may also jump to other lobes."""
        return self._settle(data, start, self._free, doubt)

    def _settle(self, data: Complexes, start: Sequence[float], limits: Limits, doubt: float) -> Fit:
        u = np.array(start, dtype=float)
        table, amplitudes, misfits, next_u, held_apart = settle(
            self.rates, data, u, self.real, limits, self._sweep, doubt
        )
        misfit = max(sum(misfits.tolist()), 1e-28)
        return Fit(table, amplitudes, misfits, next_u, held_apart, table[:, U].tolist(), misfit)
