"""One axis of the range-Doppler map: a Hann-windowed FFT, and what it makes of a tone.

Frequencies are in bins. Phases refer to the middle of the window, which makes every response
real, and gives the channels the phases of the carrier at mid-sweep.
"""

from functools import lru_cache

import numpy as np

from estimator.numerics.types import Complexes, Integers, Reals

TAPS = np.arange(-1, 2)
"""The bins about a peak from which a tone is interpolated."""
CLEAR = 3
"""From this bin on, removing the mean changes none of a tone's taps."""
SLOWEST = 0.25
"""In bins from a removed mean. Too little is left of a slower tone to measure it."""
_WIDEST_TONE = 0.27
"""The product of a tone's two neighbouring bins is at most a quarter of its peak's square."""


def hann(size: int) -> Reals:
    """It has no zeros at its ends, and sums to 1."""
    window = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2
    return window / window.sum()


class Axis:
    def __init__(self, size: int, removes_mean: bool) -> None:
        self.size, self.removes_mean = size, removes_mean
        self.window = hann(size)
        self._gain = 1.0 if size > 1 else 0.5  # A window of one point sums to 1, and not to size/2.
        self.noise_gain = float(self.window @ self.window)
        """A bin's noise power over a sample's. A tone on a bin keeps its amplitude."""
        kinds = range(-CLEAR, CLEAR + 1)
        self._ratios = [self._ratio_table(kind) for kind in kinds]
        self._covariances = np.array([self.covariance(kind + TAPS) for kind in kinds])
        self._inverses = np.linalg.pinv(self._covariances, rcond=1e-9, hermitian=True)
        self._ranks = np.einsum("kab,kba->k", self._covariances, self._inverses).round()
        apart = np.minimum(np.arange(size), size - np.arange(size))
        self._envelope = np.abs(self._kernel((apart - 0.5).clip(0.5)) / self._kernel(np.array(0.5)))

    def signed(self, bins: Integers) -> Integers:
        return (bins + self.size // 2) % self.size - self.size // 2

    def centring(self, bins: Integers) -> Complexes:
        """What moves a bin's phase to the middle of the window. Bins may lie past either end."""
        return np.exp((1j * np.pi * (self.size - 1) / self.size) * bins)

    def response(self, bins: Integers, frequency: Reals) -> Reals:
        """What a tone of unit amplitude leaves in the bins."""
        left = self._kernel(bins - frequency)
        if self.removes_mean and (np.abs(self.signed(bins)) <= 1).any():
            left -= self._kernel(bins) * self._kernel(frequency)
        return left

    def gain(self, offsets: Reals) -> Reals:
        """What the window leaves of a tone in a bin this far from it."""
        return self._kernel(offsets)

    def envelope(self, bins: Integers, peaks: Integers) -> Reals:
        """The most that a tone can leave in each of `bins`, for a unit in each of `peaks`."""
        if self.removes_mean:
            # What remains of a tone beside the mean has its sidelobes about zero.
            peaks = np.where(np.abs(self.signed(peaks)) == 1, 0, peaks)
        return self._envelope[np.abs(bins[:, np.newaxis] - peaks)]

    def interpolate(self, bins: Integers, amplitudes: Reals) -> Reals:
        """The tones' frequencies, from their amplitudes in three bins about each peak."""
        ratio, kinds = _ratio(amplitudes), self._kinds(bins)
        offsets = np.interp(ratio, *self._ratios[-1])
        for kind in set(kinds.tolist()) - {0, 2 * CLEAR}:
            offsets[kinds == kind] = np.interp(ratio[kinds == kind], *self._ratios[kind])
        # An echo that crosses range bins within the frame has a wider peak than a tone, which
        # the ratio would pull towards the middle bin. A Gaussian fits a peak of any width.
        below, at, above = amplitudes.T
        is_wide = (below * above > _WIDEST_TONE * at**2) & (at > np.maximum(below, above))
        is_wide &= (below > 0) & (kinds % (2 * CLEAR) == 0)
        if self.size > 2 * CLEAR and is_wide.any():
            low, middle, high = np.log(amplitudes[is_wide].T)
            offsets[is_wide] = (high - low) / (2 * (2 * middle - low - high))
        return bins + offsets

    def noise(self, bins: Integers) -> tuple[Reals, Reals, Reals]:
        """For the three bins about each: the covariance of white noise, its inverse and rank."""
        kinds = self._kinds(bins)
        return self._covariances[kinds], self._inverses[kinds], self._ranks[kinds]

    def _kinds(self, bins: Integers) -> Integers:
        """Each bin's table: the bins within `CLEAR` of zero have their own, the rest share."""
        return np.minimum(np.maximum(self.signed(bins), -CLEAR), CLEAR) + CLEAR

    def _kernel(self, offsets: Reals | Integers) -> Reals:
        # At a whole offset the closed form is 0/0.
        whole = np.rint(offsets)
        turn = np.pi * np.where(np.abs(offsets - whole) < 1e-7, whole + 1e-7, offsets)
        step, angle = np.pi / self.size, turn / self.size
        poles = 1 / np.sin(angle) - 0.5 / np.sin(angle - step) - 0.5 / np.sin(angle + step)
        return np.sin(turn) * poles * (self._gain / self.size)

    def _ratio_table(self, kind: int) -> tuple[Reals, Reals]:
        reach = 1.0 if self.size > 2 else 0.5 * (self.size - 1)
        offsets = np.linspace(-reach, reach, 129)
        if self.removes_mean and abs(kind) == 1:
            offsets = offsets[np.abs(kind + offsets) >= SLOWEST]
        ratio = _ratio(self.response(kind + TAPS, kind + offsets[:, np.newaxis]))
        return np.maximum.accumulate(ratio), offsets

    def covariance(self, bins: Integers) -> Reals:
        """Of white noise in these bins, over its power in one."""
        times = (np.arange(self.size) - (self.size - 1) / 2) / self.size
        rows = self.window * np.exp(-2j * np.pi * np.outer(bins, times))
        if self.removes_mean:
            rows -= np.outer(rows.sum(axis=1), self.window)
        return (rows @ rows.conj().T).real / self.noise_gain


@lru_cache(maxsize=32)
def hann_axis(size: int, removes_mean: bool) -> Axis:
    return Axis(size, removes_mean)


def _ratio(amplitudes: Reals) -> Reals:
    """On a long axis, this is the tone's offset from the middle bin."""
    below, at, above = amplitudes.T
    return 2 * (above - below) / np.maximum(below + 2 * at + above, 1e-300)
