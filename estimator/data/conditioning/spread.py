"""A source that is scattered over a range of angles.

Its components are one beam and that beam's derivatives, each much weaker than the last. So are
those of a few close sources, but theirs end abruptly, where a spread source's fade into the noise.
"""

import numpy as np

from estimator.data.conditioning.components import energy
from estimator.data.conditioning.record import Record
from estimator.numerics.types import Complexes

_FEWEST_CHANNELS = 6
_FALL, _ALIKE = 0.7, 0.85
_BEAMS_TRIED = 3


def check(record: Record) -> None:
    components = record.components
    if components.count < 3 or record.size < _FEWEST_CHANNELS:
        return
    if record.has("moving_source", "wideband"):
        return
    powers = components.powers[: components.count] - components.noise
    last = powers[-1] ** 2 / powers[-2] / 4
    if last > 10 * components.noise * np.sqrt(record.size / record.snapshots):
        return  # One more would have shown.
    if powers[1] > _FALL * powers[0] or powers[2] > _FALL * powers[1]:
        return
    places = record.points @ record.array.axes[: record.array.dimensions].T
    places = (places - places.mean(axis=0)) / record.array.aperture
    squares = (places[:, :, np.newaxis] * places[:, np.newaxis]).reshape(record.size, -1)
    linear = np.column_stack([np.ones(record.size), places])
    beam, second, third = components.vectors[:, :_BEAMS_TRIED].T
    quadratic = np.column_stack([linear, squares])
    if (
        record.size >= _FEWEST_CHANNELS * record.array.dimensions
        and _share(beam[:, np.newaxis] * linear, second) > _ALIKE
        and _share(beam[:, np.newaxis] * quadratic, third) > _ALIKE - 0.15
    ):
        record.warn(
            "spread_source",
            "Three or more components come from within about a beamwidth, and fade into the "
            "noise, as those of one scattered source do. Read the sources there as its extent, "
            "and their mean, weighted by power, as its direction.",
        )


def _share(basis: Complexes, vector: Complexes) -> float:
    return energy(basis @ np.linalg.lstsq(basis, vector, rcond=1e-8)[0])
