"""What either way of finding a cube's angles returns, before it is put in metres."""

from dataclasses import dataclass

import numpy as np

from estimator.array.axes import direction
from estimator.array.geometry import Array
from estimator.numerics.types import Complexes, Integers, Reals
from estimator.radar.array_state import ArrayState
from estimator.radar.frame_result import Columns, Frame


@dataclass(frozen=True, slots=True)
class Located:
    frame: Frame
    """Its points and candidates have `range_bin`, and `doppler` unfolded, in cycles a loop."""
    range_bin: Reals
    doppler: Reals
    """As folded. From `range_bin` to `plane_share`, each has a row for each detection."""
    snapshots: Complexes
    plane_share: Reals
    """How much of its energy one plane wave explains."""
    bin_dopplers: Reals
    """For each Doppler bin of the map, the alias that most of its cells have, in cycles a loop."""
    state: ArrayState
    """The faults that were cured."""


@dataclass(frozen=True, slots=True)
class Reflectors:
    """Detections of a cluttered map that stand clear of the clutter, and hold several echoes."""

    detections: Integers
    doppler: Reals
    """Unfolded, in cycles a loop."""
    clutter_std: Reals
    """In a sample's units, after the division by the calibration."""


def directions_of(array: Array, columns: Columns) -> Reals:
    """The unit vector towards each point or candidate."""
    if "azimuth_deg" in columns:
        return direction(columns["azimuth_deg"], columns["elevation_deg"])
    return array.line_directions(columns["u"])


def take(columns: Columns, rows: np.ndarray) -> Columns:
    return {name: column[rows] for name, column in columns.items()}
