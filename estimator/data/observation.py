"""A measurement made ready for estimation: calibrated, whitened, of unit power, and compressed."""

import math
from dataclasses import dataclass

import numpy as np

from estimator.array.geometry import Array
from estimator.array.whitening import Whitening
from estimator.data.measurement import Measurement
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import fill_scaled, real_inner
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


def corrected(array: Array, whitening: Whitening, values: Complexes) -> Complexes:
    """Columns of samples, divided by the calibration and whitened."""
    gains = array.calibration
    return whitening.apply(values if gains is None else values / gains[:, np.newaxis])


def observe(array: Array, whitening: Whitening, measurement: Measurement) -> Observation:
    values, snapshots = corrected(array, whitening, measurement.values), measurement.snapshot_count
    if measurement.kind == "covariance":
        values = corrected(array, whitening, values.conj().T)
    flat, scale = normalised(values.flatten())
    values, columns = flat.reshape(array.size, -1), flat.size // array.size
    if scale == 0:
        return Observation(np.zeros((1, array.size), dtype=complex), snapshots, 0.0)
    if measurement.kind == "covariance":
        power = np.trace(values).real / array.size
        return _from_covariance(values / power, snapshots, math.sqrt(scale * power))
    if columns == 1:
        return Observation(flat[np.newaxis], 1, scale)
    if snapshots == columns < array.size:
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
def normalised(values: Complexes) -> tuple[Complexes, float]:
    """The values at unit power, and their RMS."""
    peak = 0.0
    for value in values:
        peak = max(peak, abs(value.real), abs(value.imag))
    result = np.zeros(values.size, np.complex128)
    if peak < 1e-300:
        return result, 0.0
    fill_scaled(result, 1 / peak, values)  # This keeps the squares in range.
    rms = math.sqrt(real_inner(result, result) / values.size)
    fill_scaled(result, 1 / rms, result)
    return result, peak * rms
