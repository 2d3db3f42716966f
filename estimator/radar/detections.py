"""From a cube of beat samples to the detections that the angle stage takes."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from estimator.array.geometry import Array
from estimator.errors import InputError
from estimator.numerics.types import Complexes, Reals
from estimator.radar.bursts import without_bursts
from estimator.radar.cfar import find_hits
from estimator.radar.chirp import Chirp, Detector
from estimator.radar.clutter.cells import StrongCells, is_cluttered, strong_cells
from estimator.radar.clutter.prepared import Radar
from estimator.radar.clutter.survey import Survey, survey
from estimator.radar.ghosts import leakage_bins
from estimator.radar.peaks import Peaks, resolve, snapshots
from estimator.radar.range_doppler import RangeDoppler, transform, without_static
from estimator.radar.samples import checked_samples, clipping_caveats
from estimator.result import Caveat

_ROUNDING = 1e-13
"""Single precision leaves spurs this far under the samples' power."""
_FEWEST_LOOPS_FOR_CLUTTER = 4
_CELLS_A_DETECTION = 4


@dataclass(frozen=True, slots=True)
class Detections:
    """By rising range."""

    values: Complexes
    """Detections × channels, in a sample's units."""
    noise_std: Reals
    peaks: Peaks
    map: RangeDoppler
    scale: float
    """What the map's amplitudes were divided by."""
    usable_bins: int
    """Real samples fill only half of the range bins, and mirror those in the rest."""
    limits: tuple[float, float]
    """The nearest and farthest range to report, in bins."""
    warnings: list[Caveat]
    survey: Survey | None = None
    """Of a cluttered map, whose every strong cell is to be fitted, in place of the peaks."""
    suspect_survey: Survey | None = None
    """Of a cluttered map whose array may have a fault. Its peaks serve to test for that."""
    is_cut: bool = False
    """Whether there were more peaks than `max_detections`."""


def detect(
    cube: ArrayLike,
    array: Array,
    chirp: Chirp,
    detector: Detector,
    noise_std: float | None = None,
    radar: Radar | None = None,
) -> Detections:
    """`noise_std`, of one sample, replaces the level measured about each detection.

    With a `radar`, a cluttered map is surveyed in place of the search for its peaks.
    """
    samples = checked_samples(cube, array.size)
    values, (loops, _, bins) = samples.values, samples.values.shape
    _check_timing(loops, bins, array, chirp, detector)
    if chirp.slope_hz_per_s < 0:
        values = np.ascontiguousarray(values[..., ::-1])
    warnings = clipping_caveats(values)
    if detector.blank_bursts:
        values, blanked = without_bursts(values, array.slots, samples.are_real)
        warnings += blanked
    map_ = transform(values, array.noise_covariance, samples.is_a_copy)
    usable, bin_m = bins // 2 if samples.are_real else bins, chirp.farthest_m / bins
    limits, scale = _limits(detector, bin_m, usable), samples.scale
    floor, given = _ROUNDING * samples.power + 1e-36, None
    if noise_std is not None:
        given = max(
            (noise_std / scale) ** 2 * map_.doppler.noise_gain * map_.range.noise_gain, floor
        )
    if not samples.power:
        warnings.append(Caveat("dead_channel", "Every sample of the cube is zero.", "no_signal"))
    most = _CELLS_A_DETECTION * max(detector.max_detections, 500)

    def cells_in(map_: RangeDoppler) -> StrongCells:
        return strong_cells(map_, detector.false_alarm_rate, floor, limits, given, most)

    was_cluttered, suspect = False, None
    if detector.remove_clutter:
        # A room's multipath by way of what moves remains when its walls are subtracted.
        was_cluttered = (
            radar is not None and radar.is_supported and is_cluttered(map_, cells_in(map_))
        )
        map_ = without_static(map_, array.noise_covariance)
    if radar is not None and radar.is_supported:
        cells = cells_in(map_)
        if was_cluttered or is_cluttered(map_, cells):
            surveyed = survey(radar, map_, cells, leakage_bins(bin_m, bins))
            # A fault is the frame estimator's to name and to cure.
            if not surveyed.is_suspect:
                none = np.empty((0, array.size), complex), np.empty(0), Peaks.none(array.size)
                return Detections(*none, map_, scale, usable, limits, warnings, surveyed)
            suspect = surveyed
    peaks, is_cut = _peaks(map_, detector, limits, floor, array.slot_count)
    if given is not None:
        peaks.noise[:] = given
    amplitudes, noise = snapshots(map_, peaks)
    return Detections(
        amplitudes * scale,
        noise * scale,
        peaks,
        map_,
        scale,
        usable,
        limits,
        warnings,
        suspect_survey=suspect,
        is_cut=is_cut,
    )


def without_gains(found: Detections, gains: Complexes, radar: Radar) -> Detections | None:
    """The survey of a faulty array's map, once the channels are divided by these gains. None if it
    shows a fault even so."""
    assert found.suspect_survey is not None
    spectrum = found.map.spectrum * (1 / gains).astype(found.map.spectrum.dtype)[:, np.newaxis]
    map_ = replace(found.map, spectrum=spectrum)
    surveyed = survey(radar, map_, found.suspect_survey.cells, found.suspect_survey.leakage_bins)
    if surveyed.shows_a_fault:
        return None
    return replace(found, map=map_, survey=surveyed, suspect_survey=None)


def too_many(kept: int) -> Caveat:
    message = (
        f"Only the strongest {kept:,} detections were kept. Raise "
        "max_detections, lower the detector's false_alarm_rate, or limit the range."
    )
    return Caveat("more_sources", message, "too_many_detections")


def _peaks(
    map_: RangeDoppler, detector: Detector, limits: tuple[float, float], floor: float, slots: int
) -> tuple[Peaks, bool]:
    """By rising range; and whether there were more than `max_detections`."""
    (nearest, farthest), most = limits, detector.max_detections
    slots = min(slots, map_.channels)
    hits = find_hits(map_, detector.false_alarm_rate, floor, slots, most=40_000)
    # Echoes outside the limits are not reported, but the strongest still leak into those inside.
    inside = (hits.columns > nearest - 1) & (hits.columns < farthest + 1)
    is_among_strongest = np.where(inside, inside.cumsum() <= most + 500, (~inside).cumsum() <= 500)
    peaks = resolve(map_, hits.take(is_among_strongest))
    kept = np.flatnonzero((peaks.range >= nearest) & (peaks.range <= farthest))
    is_cut = len(kept) > most or not is_among_strongest[inside].all()
    return peaks.take(kept[:most][np.argsort(peaks.range[kept[:most]], kind="stable")]), is_cut


def _limits(detector: Detector, bin_m: float, usable: int) -> tuple[float, float]:
    """In bins. Within half a bin of either end, an echo cannot be told from its image."""
    nearest, farthest = max(detector.min_range_m / bin_m, 0.5), usable - 0.5
    if nearest >= farthest:
        raise InputError(
            "detector.min_range_m",
            f"This chirp sees no farther than {usable * bin_m:.4g} m. Give less than that.",
        )
    return nearest, min(farthest, (detector.max_range_m or np.inf) / bin_m)


def _check_timing(loops: int, bins: int, array: Array, chirp: Chirp, detector: Detector) -> None:
    if detector.remove_clutter and loops < _FEWEST_LOOPS_FOR_CLUTTER:
        raise InputError(
            "detector.remove_clutter",
            f"{loops} loops are too few to tell what stands from what moves. "
            f"Give {_FEWEST_LOOPS_FOR_CLUTTER} or more, or keep the clutter.",
        )
    sweep_hz = abs(chirp.slope_hz_per_s) * bins / chirp.sample_rate_hz
    if array.wavelength_m is not None and sweep_hz * array.wavelength_m > 6e8:
        raise InputError(
            "chirp.sample_rate_hz",
            f"{bins} samples at {chirp.sample_rate_hz:g} Hz sweep {sweep_hz:.3g} Hz, more than "
            "twice the carrier. Give the sample rate in hertz, and the slope in hertz a second.",
        )
