"""A measurement made ready for estimation: calibrated, of unit power, and compressed."""

import math
from dataclasses import dataclass

import numpy as np

from estimator.array.geometry import Array
from estimator.data.measurement import Measurement
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import real_inner
from estimator.numerics.types import Complexes

_ROUNDED_EIGENVALUE = 1e-3


@dataclass(slots=True)
class Observation:
    components: Complexes
    """Rows f with Σ f·fᴴ = Y·Yᴴ: the snapshot itself, or the principal components, largest first.

    The likelihood depends on Y·Yᴴ alone, so min(M, T) rows serve for any T.
    """
    snapshots: int
    scale: float
    """The RMS sample in the data's units; 0 if all are zero."""

    @property
    def sensors(self) -> int:
        return self.components.shape[1]

    def covariance(self) -> Complexes:
        return self.components.T @ self.components.conj() / self.snapshots


def observe(array: Array, measurement: Measurement) -> Observation:
    values, gains, snapshots = measurement.values, array.calibration, measurement.snapshot_count
    if gains is not None:
        values = values / gains[:, np.newaxis]
        if measurement.kind == "covariance":
            values = values / gains.conj()
    flat, scale = _normalised(values.ravel())
    values = flat.reshape(values.shape)
    if scale == 0:
        return Observation(np.zeros((1, array.size), dtype=complex), snapshots, 0.0)
    if measurement.kind == "covariance":
        power = np.trace(values).real / array.size
        return _from_covariance(values / power, snapshots, math.sqrt(scale * power))
    if snapshots == 1:
        return Observation(flat[np.newaxis], 1, scale)
    if snapshots < array.size:
        _, mixing = np.linalg.eigh(values.conj().T @ values)
        return Observation(np.ascontiguousarray((values @ mixing).T[::-1]), snapshots, scale)
    return _from_covariance(values @ values.conj().T / snapshots, snapshots, scale)


def _from_covariance(covariance: Complexes, snapshots: int, scale: float) -> Observation:
    powers, vectors = np.linalg.eigh(covariance)
    # A smoothed or modelled covariance can have a higher rank than its stated snapshots allow.
    snapshots = max(snapshots, int(np.sum(powers > _ROUNDED_EIGENVALUE * powers[-1])))
    components = (vectors * np.sqrt(np.maximum(powers, 0) * snapshots)).T[::-1][:snapshots]
    return Observation(np.ascontiguousarray(components), snapshots, scale)


@kernel
def _normalised(values: Complexes) -> tuple[Complexes, float]:
    peak = 0.0
    for value in values:
        peak = max(peak, abs(value.real), abs(value.imag))
    result = np.zeros_like(values)
    if peak < 1e-300:
        return result, 0.0
    for i in range(values.size):  # Dividing by the peak first keeps the squares in range.
        result[i] = values[i] * (1 / peak)
    rms = math.sqrt(real_inner(result, result) / values.size)
    for i in range(values.size):
        result[i] *= 1 / rms
    return result, peak * rms
