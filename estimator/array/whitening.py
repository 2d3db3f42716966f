"""The transform that makes an array's noise white, after the division by its calibration."""

from dataclasses import dataclass

import numpy as np

from estimator.array.geometry import Array
from estimator.numerics.types import Complexes


@dataclass(frozen=True, slots=True)
class Whitening:
    matrix: Complexes | None = None
    """A factor for each channel, or a whole matrix; None for noise that is white already."""

    @staticmethod
    def of(array: Array) -> "Whitening":
        """Scaled so that σ² stays the mean variance of the channels."""
        noise, gains = array.noise_covariance, array.calibration
        if noise is None:
            return _NONE
        if noise.ndim == 2 and not (noise - np.diag(noise.diagonal())).any():
            noise = noise.diagonal()
        gains = np.ones(array.size, dtype=complex) if gains is None else gains
        if noise.ndim == 1:
            variances = noise.real / np.abs(gains) ** 2
            return Whitening((variances / variances.mean()) ** -0.5 + 0j)
        levels, axes = np.linalg.eigh(noise / np.outer(gains, gains.conj()))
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
