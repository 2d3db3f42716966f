"""What the map and the fit say of each scatterer, for its confidence."""

import numpy as np

from estimator.numerics.types import Reals
from estimator.radar.clutter import fit
from estimator.radar.clutter.confidence import Evidence
from estimator.radar.clutter.prepared import Radar
from estimator.radar.clutter.scatterers import cells_of
from estimator.radar.clutter.waves import best_waves, undone
from estimator.radar.range_doppler import RangeDoppler

_NEARBY = np.arange(-5, 6)
_TRIANGLE = (4 - np.abs(_NEARBY)).clip(0) / 16
_PAST_ITS_LOBE = 2
"""Three bins from the middle of those."""
_LEFT_OF_ERRORS = 0.5
"""The fit takes up the rest of the array's errors."""


def evidence_of(radar: Radar, map_: RangeDoppler, noise: Reals, found: Reals) -> Evidence:
    """`noise` is that of each range bin."""
    (rows, columns), channels = cells_of(map_, found), radar.array.size
    noise, horizon = noise[columns], radar.beams.horizon
    along = map_.power[rows[:, np.newaxis], (columns[:, np.newaxis] + _NEARBY) % map_.range.size]
    along = along + noise[:, np.newaxis]
    cell = along[:, len(_NEARBY) // 2]
    errors = _LEFT_OF_ERRORS * radar.options.calibration_error**2 * cell
    p, q = found[:, fit.ALONG], found[:, fit.ACROSS]
    direct, crossed = _shares(radar, map_, found)
    return Evidence(
        channels=channels,
        columns=2 * radar.array.aperture + 1,
        power=found[:, fit.ENERGY] / channels,
        clutter=found[:, fit.CLUTTER] + noise + errors,
        left=found[:, fit.LEFT].clip(0) / channels,
        noise=noise,
        cell=cell,
        near=along @ _TRIANGLE,
        nearby=np.exp(np.log(along).mean(axis=1)),
        in_front=_in_front(np.maximum(map_.power.max(axis=0), map_.removed))[columns] + noise,
        beside=np.maximum(along[:, _PAST_ITS_LOBE], along[:, -1 - _PAST_ITS_LOBE]),
        direct=direct,
        crossed=crossed,
        ahead=(1 - p**2 - q**2).clip(0),
        height=horizon[0] * p + horizon[1] * q - horizon[2],
    )


def _in_front(profile: np.ndarray) -> Reals:
    """For each range bin, what the largest reflector up to there would return from it."""
    spreading = np.arange(1.0, len(profile) + 1) ** 4
    return np.maximum.accumulate(profile * spreading) / spreading


def _shares(radar: Radar, map_: RangeDoppler, found: Reals) -> tuple[Reals, Reals]:
    """Of each scatterer's cell, once for all that share it."""
    rows, columns = cells_of(map_, found)
    _, first, owners = np.unique(rows * map_.range.size + columns, True, True)
    snapshots = undone(
        radar.beams,
        radar.corrected(map_.spectrum[rows[first], :, columns[first]]),
        found[first, fit.DOPPLER, np.newaxis] / map_.doppler.size,
        radar.curvature(found[first, fit.RANGE], map_.range.size),
    )[:, 0]
    receivers = radar.array.receivers
    # With fewer than three receivers, nearly any cell fits a crossed path.
    run = radar.array.size if receivers is None or len(receivers) < 3 else len(receivers)
    _, direct, crossed = best_waves(radar.beams, snapshots, run)
    return direct[owners], crossed[owners]
