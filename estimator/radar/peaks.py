"""From CFAR hits to detections: sidelobes dropped, neighbours' leakage taken out, and each peak
placed between the bins, with one value for each channel."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from estimator.numerics.types import Complexes, Integers, Reals
from estimator.radar.axis import TAPS
from estimator.radar.cfar import Hits
from estimator.radar.range_doppler import REACH, RangeDoppler

_NEIGHBOURS = 4
_NEGLIGIBLE = 0.1
"""Leakage under this share of the noise's amplitude is left in."""
_OUT_OF_REACH = 1e-3
"""And leakage under this share is not even looked for."""
_LEFT_OF_LEAKAGE = 0.05
"""The share of a neighbour's leakage that is counted as noise, since no echo is an ideal tone."""
_ROUNDS = 3
_BLOCK = 256
_POINT_FALSE_ALARMS = 1e-3
OFFSET_STD = 0.61
"""The interpolation's standard error in bins, for an echo whose amplitude equals the noise's."""


@dataclass(frozen=True, slots=True)
class Peaks:
    rows: Integers
    columns: Integers
    patches: Complexes
    noise: Reals
    """The power of one channel's noise in a cell."""
    doppler: Reals
    range: Reals
    """Both in bins."""

    @staticmethod
    def none(channels: int) -> "Peaks":
        bins, values = np.empty(0, int), np.empty(0)
        return Peaks(bins, bins, np.empty((0, 5, 5, channels), complex), values, values, values)

    def take(self, which: np.ndarray) -> "Peaks":
        return Peaks(*(getattr(self, name)[which] for name in self.__slots__))


def resolve(map_: RangeDoppler, hits: Hits) -> Peaks:
    """`hits` come strongest first."""
    sidelobes = _leakage(map_, hits, only_stronger=True)[1].sum(axis=1)
    hits = hits.take(np.sqrt(hits.power) > np.sqrt(hits.threshold) + sidelobes)
    rows, columns, noise = hits.rows, hits.columns, hits.noise
    raw = map_.patches(rows, columns)
    doppler, range_ = _interpolate(map_, rows, columns, raw[:, 1:4, 1:4])
    others, leakage = _leakage(map_, hits, only_stronger=False)
    near = np.flatnonzero(leakage.max(axis=1, initial=0) > _NEGLIGIBLE * np.sqrt(noise))
    if not near.size:
        return Peaks(rows, columns, raw, noise, doppler, range_)
    patches, others, counts = raw.copy(), others[near], leakage[near, np.newaxis, np.newaxis] > 0
    down, across = (
        rows[near, None, None] + REACH[:, None],
        columns[near, None, None] + REACH[:, None],
    )
    for _ in range(_ROUNDS):
        gain = map_.doppler.response(rows, doppler) * map_.range.response(columns, range_)
        amplitudes = patches[:, 2, 2] / gain.clip(0.1)[:, np.newaxis]
        by_row = map_.doppler.response(down, doppler[others][:, np.newaxis])
        by_column = map_.range.response(across, range_[others][:, np.newaxis])
        leaked = (by_row[:, :, None] * by_column[:, None] * counts) @ amplitudes[others][:, None]
        patches[near] = raw[near] - leaked
        doppler[near], range_[near] = _interpolate(
            map_, rows[near], columns[near], patches[near, 1:4, 1:4]
        )
    noise[near] += _LEFT_OF_LEAKAGE**2 * (np.abs(leaked[:, 2, 2]) ** 2).mean(axis=1)
    return Peaks(rows, columns, patches, noise, doppler, range_)


def snapshots(map_: RangeDoppler, peaks: Peaks) -> tuple[Complexes, Reals]:
    """Each channel's amplitude in a sample's units, and the σ of its noise.

    Where the nine cells about a peak fit one tone, their least-squares sum wins back most of what
    the windows and the bins' grid cost. Elsewhere it would mix echoes, so the peak's cell is used.
    """
    count, channels = len(peaks.rows), peaks.patches.shape[-1]
    responses, inverses, own_noise, freedom = [], [], np.ones(count), np.ones(count)
    for axis, bins, at in (
        (map_.doppler, peaks.rows, peaks.doppler),
        (map_.range, peaks.columns, peaks.range),
    ):
        covariance, inverse, rank = axis.noise(bins)
        responses.append(axis.response(bins[:, np.newaxis] + TAPS, at[:, np.newaxis]))
        inverses.append(inverse)
        own_noise, freedom = own_noise * covariance[:, 1, 1], freedom * rank
    tone = (responses[0][:, :, np.newaxis] * responses[1][:, np.newaxis]).reshape(count, 1, 9)
    inverse = np.einsum("kac,kbd->kabcd", *inverses).reshape(count, 9, 9)
    cells = peaks.patches[:, 1:4, 1:4].reshape(count, 9, channels)
    whitened = (inverse @ cells.view(float)).view(complex)
    information = (tone @ inverse * tone).sum(axis=(1, 2))
    summed = (tone @ whitened.view(float)).view(complex)[:, 0] / information[:, np.newaxis]
    energy = (cells.view(float) * whitened.view(float)).sum(axis=(1, 2))
    misfit = energy - information * (summed.view(float) ** 2).sum(axis=1)
    allowed = scipy.special.gammainccinv((freedom - 1) * channels, _POINT_FALSE_ALARMS)
    is_point, gain = misfit <= allowed * peaks.noise, np.abs(tone[:, 0, 4]).clip(1e-3)
    values = np.where(is_point[:, np.newaxis], summed, cells[:, 4] / gain[:, np.newaxis])
    return values, np.sqrt(peaks.noise * np.where(is_point, 1 / information, own_noise / gain**2))


def separate(map_: RangeDoppler, peaks: Peaks, responses: Complexes) -> tuple[Reals, Reals]:
    """The Doppler and range of each of a peak's sources, given peaks × channels × sources.

    A beam towards one source, with nulls on the others, shows its own peak. That replaces the
    common one where they differ by three standard errors.
    """
    count, channels, sources = responses.shape
    beams = np.linalg.pinv(responses)
    seen = beams @ peaks.patches.reshape(count, 25, channels).transpose(0, 2, 1)
    seen, each = seen.reshape(-1, 5, 5), np.arange(count).repeat(sources)
    down, across = np.divmod(np.abs(seen[:, 1:4, 1:4]).reshape(-1, 9).argmax(axis=1), 3)
    if map_.doppler.size < 3:  # The bins to either side are one, or the peak's own.
        down[:] = 1
    rows, columns = (down[:, None] + 1 + TAPS)[:, :, None], (across[:, None] + 1 + TAPS)[:, None]
    own = seen[np.arange(len(seen))[:, None, None], rows, columns][..., np.newaxis]
    found = _interpolate(map_, peaks.rows[each] + down - 1, peaks.columns[each] + across - 1, own)
    noise = np.sqrt(peaks.noise[each]) * np.linalg.norm(beams, axis=2).ravel()
    doppler, range_ = (
        np.where(np.abs((apart - common) * own[:, 1, 1, 0]) > 3 * OFFSET_STD * noise, apart, common)
        for apart, common in zip(found, (peaks.doppler[each], peaks.range[each]), strict=True)
    )
    return doppler, range_


def _interpolate(
    map_: RangeDoppler, rows: Integers, columns: Integers, cells: Complexes
) -> tuple[Reals, Reals]:
    # Amplitudes along the peak's own vector of channels, which noise does not bias as it does |z|.
    along = np.einsum("kabm,km->kab", cells, cells[:, 1, 1].conj()).real
    return (
        map_.doppler.interpolate(rows, along[:, :, 1]),
        map_.range.interpolate(columns, along[:, 1, :]),
    )


def _leakage(map_: RangeDoppler, hits: Hits, only_stronger: bool) -> tuple[Integers, Reals]:
    """The few hits that can leak most into each, and a bound on each one's amplitude there."""
    count, amplitudes = len(hits.rows), np.sqrt(hits.power)
    kept = min(_NEIGHBOURS, count)
    others, bounds = np.empty((count, kept), int), np.empty((count, kept))
    for block, sources in _neighbourhoods(map_, hits):
        leakage = map_.doppler.envelope(hits.rows[block], hits.rows[sources]) * amplitudes[sources]
        leakage *= map_.range.envelope(hits.columns[block], hits.columns[sources])
        leakage *= sources < block[:, None] if only_stronger else sources != block[:, None]
        most = np.argpartition(leakage, -kept, axis=1)[:, -kept:]
        others[block], bounds[block] = sources[most], np.take_along_axis(leakage, most, axis=1)
    return others, bounds


def _neighbourhoods(map_: RangeDoppler, hits: Hits) -> Iterator[tuple[Integers, Integers]]:
    """Blocks of hits along the map's longer axis, each with the hits whose sidelobes reach it.

    Setting every hit against every other would cost the square of their number.
    """
    count = len(hits.rows)
    if count <= _BLOCK:
        if count:
            yield np.arange(count), np.arange(count)
        return
    is_tall = map_.doppler.size > map_.range.size
    axis, bins = (map_.doppler, hits.rows) if is_tall else (map_.range, hits.columns)
    for block in np.array_split(np.argsort(bins, kind="stable"), -(-count // _BLOCK)):
        ends = bins[block[[0, -1]]]
        at_the_ends = axis.envelope(ends, bins).max(axis=0) ** 2 * hits.power
        reaches = at_the_ends > _OUT_OF_REACH**2 * hits.noise[block].min()
        yield block, np.flatnonzero(reaches | ((bins >= ends[0]) & (bins <= ends[1])))
