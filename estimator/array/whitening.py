"""The transform that makes an array's noise white, after the division by its calibration."""

from dataclasses import dataclass

import numpy as np

from estimator.array.geometry import Array
from estimator.numerics.types import Complexes


def calibrated_noise(array: Array) -> Complexes | None:
    """The array's noise variances or covariance, as the division by `calibration` leaves them."""
    noise, gains = array.noise_covariance, array.calibration
    if noise is None or gains is None:
        return noise
    return noise / (np.abs(gains) ** 2 if noise.ndim == 1 else np.outer(gains, gains.conj()))


def noise_shape(array: Array) -> Complexes | None:
    """`calibrated_noise`, with a mean variance of 1."""
    noise = calibrated_noise(array)
    if noise is None or array.calibration is None:
        return noise
    return noise / (noise if noise.ndim == 1 else noise.diagonal()).real.mean()


@dataclass(frozen=True, slots=True)
class Whitening:
    matrix: Complexes | None = None
    """A factor for each channel, or a whole matrix; None for noise that is white already."""

    @staticmethod
    def of(array: Array) -> "Whitening":
        """Scaled so that σ² stays the mean variance of the channels."""
        if (noise := calibrated_noise(array)) is None:
            return _NONE
        if noise.ndim == 2 and not (noise - np.diag(noise.diagonal())).any():
            noise = noise.diagonal()
        if noise.ndim == 1:
            variances = noise.real
            return Whitening((variances / variances.mean()) ** -0.5 + 0j)
        levels, axes = np.linalg.eigh(noise)
        levels = np.maximum(levels / levels.mean(), 1e-14)
        return Whitening(axes / np.sqrt(levels) @ axes.conj().T)

    @property
    def mixes_channels(self) -> bool:
        return self.matrix is not None and self.matrix.ndim == 2

    def apply(self, values: Complexes) -> Complexes:
        """To a column for each snapshot."""
        if self.matrix is None:
            return values
        return self.matrix @ values if self.mixes_channels else self.matrix[:, np.newaxis] * values


_NONE = Whitening()
