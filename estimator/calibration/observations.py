"""Recordings reduced to what a fit needs: vectors of unit power, each with its sources."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from estimator.array.axes import angles_deg, direction
from estimator.array.geometry import Array
from estimator.array.whitening import calibrated_noise
from estimator.calibration.reference import Recording
from estimator.data.measurement import Measurement
from estimator.numerics.types import Complexes, Integers, Reals

_FAR_M = 1e29
# How far a further component must stand above the largest eigenvalue that noise would give.
_CLEAR_OF_NOISE = 2.0
_ROUNDING = 1e-10


@dataclass(frozen=True, slots=True, eq=False)
class Observations:
    """N rows: a snapshot, or a principal component of many. Sources are padded to K a row."""

    values: Complexes
    """N×M, after division by `calibration` and by the slots' phases."""
    owners: Integers
    """The place of each row's recording."""
    directions: Reals
    """N×K×3."""
    tangents: Reals
    """N×K×angles×3: how a direction moves with each of its angles."""
    present: np.ndarray
    ranges_m: Reals
    noise: Reals
    """The variance of one value; NaN where it is unknown."""
    powers: Reals
    """Before the scaling to unit power."""

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: np.ndarray) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def counts(self) -> Integers:
        return self.present.sum(axis=1)

    def moved(self, shifts: Reals) -> Reals:
        """The directions after N×K×angles shifts, in radians."""
        moved = self.directions + np.einsum("nka,nkax->nkx", shifts, self.tangents)
        return moved / np.linalg.norm(moved, axis=-1, keepdims=True)

    def steering(self, array: Array, directions: Reals) -> Complexes:
        """N×K×M, and zero for the padding."""
        ranges = self.ranges_m.ravel() if self.ranges_m.min() < _FAR_M else None
        responses = array.responses(directions, ranges).T.reshape(*self.present.shape, -1)
        return responses * self.present[..., np.newaxis]

    def mirrored(self) -> Self:
        """As they would be with the other `phase_sign`."""
        return replace(self, values=self.values.conj())


def observe(array: Array, recordings: Sequence[Recording], live: np.ndarray) -> Observations:
    """Only the `live` channels are read. A recording with no source or no power gets no row."""
    colour = _noise_colour(array, live)
    rows = [
        (place, *component)
        for place, recording in enumerate(recordings)
        if recording.directions is not None and len(recording.directions)
        for component in _components(array, recording, live, colour)
    ]
    truths = [np.asarray(recordings[row[0]].directions) for row in rows]
    shape = len(rows), max(map(len, truths), default=1)
    values = np.zeros((len(rows), array.size), dtype=complex)
    directions = np.broadcast_to(array.axes[1], (*shape, 3)).copy()
    present, ranges = np.zeros(shape, dtype=bool), np.full(shape, _FAR_M)
    for n, ((place, vector, *_), truth) in enumerate(zip(rows, truths, strict=True)):
        values[n, live] = vector
        directions[n, : len(truth)], present[n, : len(truth)] = truth, True
        if (known := recordings[place].ranges_m) is not None:
            ranges[n, : len(truth)] = known
    owners, noise, powers = (np.array([row[column] for row in rows]) for column in (0, 2, 3))
    tangents = _tangents(array, directions)
    return Observations(values, owners, directions, tangents, present, ranges, noise, powers)


def channel_weights(array: Array, live: np.ndarray) -> Reals:
    """The inverse of each channel's share of the noise, and 0 for one that is set aside."""
    weights, colour = np.zeros(array.size), _noise_colour(array, live)
    weights[live] = 1.0 if colour is None else 1 / (np.abs(colour) ** 2).sum(axis=1)
    return weights / weights[live].mean()


def _noise_colour(array: Array, live: np.ndarray) -> Complexes | None:
    """L, where the noise after division by `calibration` is L times white noise."""
    if (noise := calibrated_noise(array)) is None:
        return None
    covariance = (np.diag(noise) if noise.ndim == 1 else noise)[np.ix_(live, live)]
    return np.linalg.cholesky(covariance / np.diag(covariance).real.mean())


def _components(
    array: Array, recording: Recording, live: np.ndarray, colour: Complexes | None
) -> list[tuple[Complexes, float, float]]:
    """Each with the variance of its noise and its power."""
    measurement, sources = recording.measurement, len(np.asarray(recording.directions))
    factor = (_factor(measurement) / _divisors(array, measurement)[:, np.newaxis])[live]
    peak = np.abs(factor).max()
    if not peak > 1e-150:
        return []
    factor = factor / peak if colour is None else np.linalg.solve(colour, factor / peak)
    vectors, roots, _ = np.linalg.svd(factor, full_matrices=False)
    levels, sensors, snapshots = roots**2, len(factor), measurement.snapshot_count
    variance = np.nan
    if min(snapshots, sensors) > sources and levels[sources:].sum() > _ROUNDING**2 * levels[0]:
        variance = levels[sources:].sum() / (sensors - sources) / (1 - sources / snapshots)
    elif measurement.noise_std is not None:
        variance = min(measurement.noise_std / peak, 1e6) ** 2
    edge = _CLEAR_OF_NOISE * np.nan_to_num(variance) * (1 + np.sqrt(sensors / snapshots)) ** 2
    kept = max(1, int(np.sum(levels[:sources] > max(edge, _ROUNDING * levels[0]))))
    components = []
    for vector, level in zip(vectors.T[:kept], levels, strict=False):
        vector = vector if colour is None else colour @ vector
        power = np.mean(np.abs(vector) ** 2)
        noise = variance / snapshots * level / max(level - variance, _ROUNDING * level) ** 2
        energy = level * power * peak**2 * snapshots
        components.append((vector / np.sqrt(power), np.minimum(noise / power, 1.0), energy))
    return components


def _factor(measurement: Measurement) -> Complexes:
    """F with F·Fᴴ equal to the covariance, and at most M columns."""
    values, snapshots = measurement.values, measurement.snapshot_count
    if measurement.kind != "covariance":
        if snapshots <= len(values):
            return values / np.sqrt(snapshots)
        values = values @ values.conj().T / snapshots
    levels, vectors = np.linalg.eigh(values)
    return vectors * np.sqrt(levels.clip(0))


def _divisors(array: Array, measurement: Measurement) -> Complexes:
    gains = np.ones(array.size) if array.calibration is None else array.calibration
    doppler, values = measurement.doppler, measurement.values
    if doppler is None and measurement.kind == "snapshots":
        # The slowest of the aliases: with unknown gains, the data cannot choose among them.
        doppler = float(np.angle(np.vdot(values[:, :-1], values[:, 1:])) / (2 * np.pi))
    return gains * array.slot_phases(doppler or 0.0)[:, 0]


def _tangents(array: Array, directions: Reals) -> Reals:
    if array.dimensions == 1:
        return np.cross(directions, array.axes[2])[..., np.newaxis, :]
    azimuth, elevation = angles_deg(directions)
    return np.stack([direction(azimuth + 90, 0 * azimuth), direction(azimuth, elevation + 90)], -2)
