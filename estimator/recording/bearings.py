"""The directions of a narrow station, from its covariance, by the estimator of a single band."""

import math
from dataclasses import replace

import numpy as np

from estimator.array.axes import direction
from estimator.array.geometry import Array
from estimator.data.measurement import Measurement
from estimator.numerics.types import Complexes, Reals
from estimator.options import Options
from estimator.pipeline import Estimator
from estimator.recording.found import Found
from estimator.recording.samples import independent_cells
from estimator.recording.sensors import Sensors
from estimator.recording.stations import BINS_A_COLUMN, Station, Tiles
from estimator.reporting.advice import advised
from estimator.result import Candidate, Caveat, Source

_SAME_SCALE = 2e-4
"""Frequencies this close, as a fraction, share an estimator: 0.01° at 45° from broadside."""
_ESTIMATORS_KEPT = 64
_SAME_LEVEL_DB = 0.2
_DEEPEST = 1e-6
"""Of a station's power: white noise of this size is added, to hide the rounding of its sums."""
_MOVED_SIGMAS = 3.5
_MOVES = Caveat(
    "poor_fit",
    "A source moves by over a quarter of a beamwidth within a block. Its point is its mean "
    "direction, and its error bars cover its path. Give a shorter block_seconds.",
    "moving_source",
)


class Bearings:
    def __init__(self, sensors: Sensors, options: Options, noise: Reals | None) -> None:
        """`noise` holds the channels' noise powers, if the recording has shown them."""
        self._sensors, self._estimators = sensors, dict[tuple[int, int | None], Estimator]()
        # A count is that of the whole block, and not of each station.
        self._options = options.changed(sources=None, max_sources=None, noise_std=None)
        is_uneven = noise is not None and 10 * np.ptp(np.log10(noise)) > _SAME_LEVEL_DB
        self._noise = noise if is_uneven and sensors.array.noise_covariance is None else None

    def estimator(self, hz: float, sources: int | None = None) -> Estimator:
        step = round(math.log(float(self._sensors.scale(hz))) / _SAME_SCALE)
        if (step, sources) not in self._estimators:
            if len(self._estimators) >= _ESTIMATORS_KEPT:
                self._estimators.clear()
            array = self._sensors.at(self._sensors.reference_hz * math.exp(step * _SAME_SCALE))
            array = array if self._noise is None else array.with_noise(self._noise)
            self._estimators[step, sources] = Estimator(array, self._options, sources=sources)
        return self._estimators[step, sources]

    def of(self, station: Station, tiles: Tiles, sources: int | None = None) -> list[Found]:
        columns, frames = station.columns, tiles.frames[station.is_on]
        by_tile = tiles.sums[station.is_on, columns].astype(complex)
        by_slice, hz = by_tile.sum(axis=1), tiles.hz[columns]
        middle = float(np.average(hz, weights=np.einsum("scmm->c", by_tile).real))
        count = float(independent_cells(frames.sum(), BINS_A_COLUMN * len(hz)))
        covariance = by_slice.sum(axis=0) / frames.sum()
        covariance += _DEEPEST * np.diag(covariance.diagonal())
        path = _path(by_slice, count)
        if path is not None:
            # A path is no set of fixed sources, so only its mean signature is kept.
            covariance = _strongest_wave(covariance)
        estimator = self.estimator(middle, sources)
        estimate = estimator.estimate(Measurement.from_covariance(covariance, max(round(count), 2)))
        half = (tiles.hz[1] - tiles.hz[0]) / 2
        band, found = (float(hz[0] - half), float(hz[-1] + half)), []
        seen: list[Source | Candidate] = [*estimate.sources, *estimate.candidates]
        for one in seen:
            unit, spread = _direction_and_spread(estimator.array, one)
            chance = station.chance * (one.confidence or 0.0)
            snr_db = 10 * math.log10(max(one.power, 1e-30) / max(estimate.noise_std**2, 1e-30))
            cause = one.cause if isinstance(one, Candidate) else "faint"
            found.append(Found(unit, spread, chance, one.power, snr_db, *band, cause, True))
        if found:
            found[0].caveats += [
                replace(one, message=advised(one.message, "recording")) for one in estimate.warnings
            ]
        if found and path is not None:
            _allow_for_path(estimator.array, found[0], path)
        return found


def _direction_and_spread(array: Array, seen: Source | Candidate) -> tuple[Reals, Reals]:
    if seen.azimuth_deg is None or seen.elevation_deg is None:
        std = math.radians(seen.std_deg) if isinstance(seen, Source) else 0.0
        angle = math.radians(seen.angle_deg)
        along = math.cos(angle) * array.axes[0] - math.sin(angle) * array.axes[1]
        return array.line_directions(seen.u)[0], std * along[np.newaxis]
    azimuth, elevation = seen.azimuth_deg, seen.elevation_deg
    stds = [0.0, 0.0]
    if isinstance(seen, Source):
        stds = [seen.azimuth_std_deg or 0.0, seen.elevation_std_deg or 0.0]
    sideways = direction(azimuth + 90) * math.cos(math.radians(elevation))
    spread = np.radians(stds)[:, np.newaxis] * [sideways, direction(azimuth, elevation + 90)]
    return direction(azimuth, elevation), spread


def _strongest_wave(covariance: Complexes) -> Complexes:
    values, vectors = np.linalg.eigh(covariance)
    values[:-1] = max(values[:-1].mean(), 0.0)
    return vectors * values @ vectors.conj().T


def _path(by_slice: Complexes, count: float) -> Complexes | None:
    """The signatures of the first and the second half, if one wave turns steadily between them."""
    size = by_slice.shape[-1]
    if len(by_slice) < 4:
        return None
    quarters = np.array([part.sum(axis=0) for part in np.array_split(by_slice, 4)])
    values, vectors = np.linalg.eigh([*quarters, *(quarters[::2] + quarters[1::2])])
    whole, signatures = np.linalg.eigvalsh(quarters.sum(axis=0)), vectors[..., -1]
    gaps = 1 - np.abs(signatures.conj() @ signatures.T) ** 2
    rest = max(values[4:, :-1].sum() / (size - 1), 1e-7 * whole[-1])
    by_chance = 4 * rest * whole[-1] / max(whole[-1] - rest, 1e-30) ** 2 / count
    has_moved = gaps[4, 5] > by_chance * (size - 1 + _MOVED_SIGMAS * math.sqrt(size - 1))
    # Two sources in turn make one step, and two at once leave a second wave in each quarter.
    is_steady = max(gaps[0, 1], gaps[1, 2], gaps[2, 3]) < 0.5 * gaps[0, 3] + 8 * size * by_chance
    noise = values[:4, : -2 if size > 2 else -1].mean(axis=1).sum()
    second = values[:4, -2].sum() - noise * (1 + 2.5 * math.sqrt(4 * size / count)) ** 2
    return signatures[4:] if has_moved and is_steady and second < 0.3 * whole[-2] else None


def _allow_for_path(array: Array, found: Found, halves: Complexes) -> None:
    """The halves' middles are half of the path apart, and a point on it is off by path/√12."""
    turns = np.angle(halves[1] * halves[0].conj() * np.vdot(halves[1], halves[0])) / math.tau
    tangents = np.linalg.svd(found.direction[np.newaxis])[2][1:]
    slopes = (array.points - array.points.mean(axis=0)) @ tangents.T
    path = 2 * np.linalg.lstsq(slopes, turns - turns.mean(), rcond=0.3)[0] @ tangents
    found.spread = np.vstack([found.spread, path / math.sqrt(12)])
    if np.linalg.norm(path) > array.beamwidth / 4:
        found.caveats.append(_MOVES)


def joined(found: list[Found], sensors: Sensors, column_hz: float) -> list[Found]:
    """One point for the parts of a station: from one direction, and no further apart than wide."""
    kept: list[Found] = []
    for one in sorted(found, key=lambda one: one.low_hz):
        for index, other in enumerate(kept):
            widest = max(one.high_hz - one.low_hz, other.high_hz - other.low_hz)
            is_beside = (
                -column_hz / 2 < one.low_hz - other.high_hz <= max(widest / 2, 2.5 * column_hz)
            )
            gap = sensors.array.visible_part(one.direction - other.direction)
            errors = sensors.array.visible_part(np.vstack([one.spread, other.spread]))
            beam = 1 / sensors.aperture(one.high_hz)
            if is_beside and np.linalg.norm(gap) < min(
                beam / 50 + 3 * np.linalg.norm(errors), beam / 4
            ):
                main = max(one, other, key=lambda part: part.confidence * part.power)
                power, high_hz = one.power + other.power, max(one.high_hz, other.high_hz)
                kept[index] = replace(main, power=power, low_hz=other.low_hz, high_hz=high_hz)
                break
        else:
            kept.append(one)
    return kept
