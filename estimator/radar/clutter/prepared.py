"""What the fit of a cluttered map keeps of a radar, from cube to cube."""

import math
from functools import cached_property

import numpy as np

from estimator.array.geometry import Array
from estimator.array.whitening import Whitening
from estimator.numerics.types import Complexes, Reals
from estimator.options import Options
from estimator.radar.clutter.beams import RadarBeams, beams_of

_HONOURED = {
    *("method", "max_sources", "noise_std", "false_alarm_rate", "min_confidence"),
    *("calibration_error", "field_of_view_deg", "elevation_view_deg"),
}
_FEWEST_CHANNELS = 4
_FACING = 0.7
"""The least part of a panel's normal that points ahead, for the prior on elevation to hold."""


class Radar:
    """Its tables are built when first used, as a radar that sees no clutter needs none."""

    def __init__(self, array: Array, options: Options, farthest_m: float) -> None:
        self.array, self.options, self._farthest_m = array, options, farthest_m

    @cached_property
    def is_supported(self) -> bool:
        """Whether the fit honours all that was given. If not, the frame estimator does."""
        array, options, defaults = self.array, self.options, Options()
        others = set(Options.model_fields) - _HONOURED
        if any(getattr(options, name) != getattr(defaults, name) for name in others):
            return False
        if options.method not in ("auto", "ml") or options.max_sources == 0:
            return False
        if array.size < _FEWEST_CHANNELS or Whitening.of(array).mixes_channels:
            return False
        view = options.elevation_view_deg
        is_fixed = view is not None and view[0] == view[1]
        faces_ahead = array.axes[2, 0] > (1 - 1e-6 if is_fixed else _FACING)
        return array.dimensions == 1 or (array.dimensions == 2 and bool(faces_ahead))

    @cached_property
    def beams(self) -> RadarBeams:
        return beams_of(self.array, self.options)

    def held_bytes(self) -> float:
        return self.beams.scan.nbytes + self.beams.gains.nbytes if "beams" in vars(self) else 0

    @cached_property
    def gain(self) -> float:
        """What the correction was divided by, so that it leaves the noise as the map has it."""
        noise = self.array.noise_covariance
        variances = np.ones(self.array.size) if noise is None else noise.real
        variances = variances if variances.ndim == 1 else variances.diagonal()
        return math.sqrt(np.sum(variances @ np.abs(_correction(self.array)) ** 2) / variances.sum())

    @cached_property
    def correction(self) -> np.ndarray:
        """A factor for each channel, or with coupling a matrix."""
        return (_correction(self.array) / self.gain).astype(np.complex64)

    def corrected(self, rows: np.ndarray) -> np.ndarray:
        """Rows of channels, as an array with no coupling and even noise would deliver them."""
        return rows * self.correction if self.correction.ndim == 1 else rows @ self.correction

    def wavelengths(self, bins: int) -> Reals:
        """The range of bin 0, and a bin's depth."""
        metres = np.array([-self.array.range_bias_m, self._farthest_m / bins])
        return metres / self.array.curvature(1.0)

    def curvature(self, range_bins: np.ndarray, bins: int) -> Reals:
        first, depth = self.wavelengths(bins)
        return 1 / (first + depth * range_bins).clip(0.5 * depth)


def _correction(array: Array) -> Complexes:
    factors = np.ones(array.size, complex) / (1 if array.calibration is None else array.calibration)
    white, response = Whitening.of(array).matrix, array.response
    if response is not None and response.coupling is not None:
        factors = factors[:, np.newaxis] * np.linalg.pinv(response.coupling).T
    return factors if white is None else factors * white
