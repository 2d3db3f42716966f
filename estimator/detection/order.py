"""How many sources the data support, given the best fit for each number of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from estimator.data.observation import Observation
from estimator.detection.noise import analyse_residual, belies, signal_energies
from estimator.detection.thresholds import energy_threshold, ratio_threshold
from estimator.likelihood.fit import Fit, Likelihood

_ROUNDING_FLOOR = 1e-12
# A source this many times the calibration floor cannot be blamed on the array.
_BEYOND_DOUBT = 9.0
# Smooth errors, such as a curved wavefront, gather their energy beside a source and seem to split
# it. On the recordings such a split explains up to 2.5 times the floor, and twice what it leaves.
_SPLIT_MARGIN = 3.0
_PROMISING = 0.35


@dataclass(slots=True)
class OrderTest:
    observation: Observation
    turning: float
    beamwidth: float
    false_alarm_rate: float
    floor: float
    """The share of the signals' energy that calibration errors can hold."""
    given_variance: float | None
    signals: list[float]

    @classmethod
    def prepare(
        cls,
        observation: Observation,
        likelihood: Likelihood,
        false_alarm_rate: float,
        calibration_error: float,
        given_variance: float | None,
    ) -> "OrderTest":
        floor = max(calibration_error**2, _ROUNDING_FLOOR)
        signals = signal_energies(observation)
        if given_variance is not None and belies(observation, signals, given_variance):
            given_variance = None  # Or the noise would be counted as sources.
        turning, beamwidth = likelihood.turning, likelihood.beamwidth
        return cls(
            observation, turning, beamwidth, false_alarm_rate, floor, given_variance, signals
        )

    @property
    def rank(self) -> int:
        """The independent waveforms that stand clear of both the noise and the floor."""
        least = self.floor * sum(self.signals)
        return sum(energy > least for energy in self.signals)

    def choose(self, fits: Sequence[Fit]) -> int:
        """The number of sources. `fits[k]` has k of them."""
        most = self.against_noise(fits)
        one_snapshot = self.observation.snapshots == 1
        if most <= 1 or self.floor == _ROUNDING_FLOOR:
            return most
        if self.given_variance is None and (one_snapshot or not self.signals):
            return most
        if one_snapshot:
            shown = self._best(fits, [fit.misfit for fit in fits], 1, None)
        else:
            shown = self._against_model_error(fits, most)
        for order in range(most, shown, -1):
            if self._beyond_doubt(fits, order):
                return order
        return min(max(shown, 1), most)

    def against_noise(self, fits: Sequence[Fit]) -> int:
        """The number of sources if white noise were all that is left over."""
        misfits = [fit.misfit for fit in fits]
        return self._best(fits, misfits, self.observation.snapshots, self.given_variance)

    def margin(
        self, order: int, before: float, after: float, snapshots: float, variance: float | None
    ) -> float:
        """By how much the fall in residual energy that source number `order` brings passes the
        false-alarm threshold; negative if it does not."""
        # With the other angles free too, a later source has more ways to fit the noise.
        rate = self.false_alarm_rate / (1 if order == 1 else 1 + order / 2)
        if variance is not None:
            return (before - after) / variance - energy_threshold(snapshots, self.turning, rate)
        spare = (self.observation.sensors - order) * snapshots - (order - 1) / 2
        fall = math.log(max(before, 1e-300) / max(after, 1e-300))
        return fall - ratio_threshold(snapshots, spare, self.turning, rate)

    def significant(self, order: int, before: float, after: float) -> bool:
        snapshots = self.observation.snapshots
        return self.margin(order, before, after, snapshots, self.given_variance) > 0

    def is_promising(self, known: Fit, larger: Fit) -> bool:
        """Whether a much larger fit comes near to what its sources would need."""
        steps = range(len(known.u) + 1, len(larger.u) + 1)
        needed = -sum(self.margin(order, 1, 1, self.observation.snapshots, None) for order in steps)
        return math.log(known.misfit / larger.misfit) > _PROMISING * needed

    def _best(
        self,
        fits: Sequence[Fit],
        misfits: Sequence[float],
        snapshots: float,
        variance: float | None,
        first: int = 0,
    ) -> int:
        """The order with the largest summed margin. Margins are summed because each of several
        equal sources looks like noise until the last of them is fitted."""
        best, lead = first, 0.0
        for order in range(first + 1, len(fits)):
            margin = self.margin(order, misfits[order - 1], misfits[order], snapshots, variance)
            lead += margin
            if margin > 0 and lead > 0 and self._clears_floor(fits, order):
                best, lead = order, 0.0
            lead = min(lead, 0.0)
        return best

    def _clears_floor(self, fits: Sequence[Fit], order: int) -> bool:
        share, before, after = self._share(fits, order), fits[order - 1], fits[order]
        if share > _SPLIT_MARGIN * self.floor or share <= self.floor:
            return share > self.floor
        splits = self._close_pairs(after) > self._close_pairs(before)
        # Many snapshots, or a given σ, tell noise from model error by other means.
        in_doubt = splits and self.observation.snapshots == 1 and self.given_variance is None
        return not in_doubt or before.misfit - after.misfit > _SPLIT_MARGIN * after.misfit

    def _close_pairs(self, fit: Fit) -> int:
        return sum(high - low < self.beamwidth for low, high in pairwise(sorted(fit.u)))

    @staticmethod
    def _share(fits: Sequence[Fit], order: int) -> float:
        explained = fits[0].misfit - fits[order].misfit
        return (fits[order - 1].misfit - fits[order].misfit) / max(explained, 1e-300)

    def _against_model_error(self, fits: Sequence[Fit], most: int) -> int:
        """Each waveform vouches for one source. A further source brings a weak waveform of its
        own, or shares one; then it must beat the misfit in those components, which count as one
        snapshot each however long the recording."""
        rank = self.rank
        if most <= rank or rank == 0:
            return most
        leading = [fit.misfits[:rank] for fit in fits]
        sums = [float(misfits.sum()) for misfits in leading]
        effective = round(sums[rank] ** 2 / max(float(np.sum(leading[rank] ** 2)), 1e-300), 1)
        shown = self._best(fits, sums, max(effective, 1.0), None, first=rank)
        for order in range(most, shown, -1):
            before, after = (fits[k].misfit - sums[k] for k in (order - 1, order))
            own_waveform = before - after > sums[order - 1] - sums[order]
            rest = self.observation.snapshots - rank
            if own_waveform and self.margin(order, before, after, rest, None) > 0:
                return order
        return shown

    def _beyond_doubt(self, fits: Sequence[Fit], order: int) -> bool:
        if self._share(fits, order) < _BEYOND_DOUBT * self.floor:
            return False
        residual = analyse_residual(
            fits[order], self.observation, self.signals, self.given_variance
        )
        return residual.gain_variance + residual.variance - residual.noise_variance <= self.floor
