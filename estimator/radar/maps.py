"""The maps of power that a cube's reply may include."""

from dataclasses import dataclass

import numpy as np

from estimator.array.axes import direction
from estimator.array.geometry import Array
from estimator.numerics.types import Integers, Reals
from estimator.radar.array_state import ArrayState
from estimator.radar.range_doppler import RangeDoppler

_COLUMNS_AT_ONCE = 32
_FEWEST_AZIMUTHS, _MOST_AZIMUTHS = 91, 721
_AZIMUTHS_A_BEAM = 3


@dataclass(frozen=True, slots=True)
class RangeDopplerMap:
    range_m: Reals
    velocity_mps: Reals
    power_db: Reals
    """A row for each velocity: the mean over the channels, in a sample's units squared."""


@dataclass(frozen=True, slots=True)
class RangeAzimuthMap:
    range_m: Reals
    azimuth_deg: Reals
    power_db: Reals
    """A row for each azimuth: a beam's power over all velocities, in a sample's units squared."""


def decibels(power: np.ndarray, scale: float) -> Reals:
    """Of powers whose amplitudes were divided by `scale`."""
    # Removed means leave exact zeros, which would swamp any colour scale.
    floor = max(1e-2 * float(np.median(power)), 1e-30) if power.size else 0.0
    return (10 * np.log10(np.maximum(power.astype(float), floor)) + 20 * np.log10(scale)).round(1)


def map_azimuths(array: Array, view_deg: tuple[float, float]) -> Reals:
    beams = np.radians(view_deg[1] - view_deg[0]) / array.beamwidth
    count = int(np.clip(_AZIMUTHS_A_BEAM * beams, _FEWEST_AZIMUTHS, _MOST_AZIMUTHS))
    return np.linspace(*view_deg, count | 1)


def beam_powers(
    map_: RangeDoppler,
    array: Array,
    state: ArrayState,
    azimuth_deg: Reals,
    columns: Integers,
    doppler: Reals,
) -> Reals:
    """Azimuths × columns: Bartlett's beams on the horizon, summed over the Doppler bins.

    `doppler` is each bin's, in cycles a loop. A lone far echo shows its own power.
    """
    if array.dimensions == 1:
        directions = array.line_directions(np.sin(np.radians(azimuth_deg)))
    else:
        directions = direction(azimuth_deg)
    responses = array.responses(directions) * state.gains[:, np.newaxis]
    # With every gain divided out, and dead channels left out, the beams weigh the rest alike.
    squared_gains = np.abs(state.gains[:, np.newaxis]) ** 2
    weights = responses / np.where(squared_gains > 0, squared_gains, 1)
    beams = state.in_data_order(weights.conj() / (weights.conj() * responses).real.sum(axis=0))
    if array.calibration is not None:
        beams /= array.calibration[:, np.newaxis]
    beams = beams.astype(np.complex64)
    undone = state.in_data_order(array.slot_phases(doppler)).conj().T.astype(np.complex64)
    power = np.empty((len(columns), len(directions)))
    for first in range(0, len(columns), _COLUMNS_AT_ONCE):
        some = slice(first, first + _COLUMNS_AT_ONCE)
        cells = map_.spectrum[:, :, columns[some]].transpose(2, 0, 1) * undone
        if len(doppler) > array.size:
            covariance = cells.transpose(0, 2, 1).conj() @ cells
            power[some] = (beams.conj() * (covariance @ beams)).real.sum(axis=1)
        else:
            power[some] = (np.abs(cells @ beams) ** 2).sum(axis=1)
    # The window spreads an echo over this many Doppler bins.
    return power.T / (map_.doppler.noise_gain * map_.doppler.size)
