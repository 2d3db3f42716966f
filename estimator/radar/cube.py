"""From an FMCW radar's cube of beat samples to a point cloud."""

import math
import time
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from estimator.array.geometry import NEEDS_A_CARRIER, Array, as_radar
from estimator.errors import InputError
from estimator.numerics.types import Integers, Reals
from estimator.options import Options
from estimator.radar.chirp import Chirp, Detector
from estimator.radar.cloud import PointCloud
from estimator.radar.detections import Detections, detect
from estimator.radar.frame_result import Columns
from estimator.radar.ghosts import demote_ghosts
from estimator.radar.located import Located, directions_of
from estimator.radar.locator import Locator
from estimator.radar.maps import (
    RangeAzimuthMap,
    RangeDopplerMap,
    beam_powers,
    decibels,
    map_azimuths,
)
from estimator.reporting.advice import advised
from estimator.result import Caveat

CubeExtra = Literal["range_doppler", "range_azimuth", "snapshots"]
_SECONDS_A_CUBE, _SECONDS_A_SAMPLE = 3e-3, 2e-8
_SECONDS_A_CELL, _SECONDS_A_CHANNEL, _SECONDS_A_PRODUCT = 8e-6, 5e-7, 2e-9
"""For each strong cell of a cluttered map; a product is one channel in one beam of the scan."""
_USUAL_REFLECTORS = 4
SIGN_ASSUMED = Caveat(
    "reading_assumed",
    "No phase_sign was given, so 1 was assumed. The beat samples of TI's radars, and of most "
    "others, need -1, and the wrong sign mirrors every angle. Give phase_sign.",
    "phase_sign",
)
_ONE_LOOP = Caveat(
    "too_few_snapshots",
    "One loop shows no Doppler, so the TDM slots cannot be corrected for motion. "
    "Angles and velocities hold for static targets only: give several loops.",
    "one_loop",
)


class CubeEstimator:
    """Prepared once for a radar, and then used for each of its cubes, from any thread.

    Parameters
    ----------
    array : Array
        The virtual array, with the carrier at mid-sweep and, for TDM, `slots`.
    chirp : Chirp or dict
        The waveform.
    options : Options, optional
        For the angles. Its `method` defaults to `auto`.
    detector : Detector or dict, optional
        For the range-Doppler map.

    Examples
    --------
    >>> capture = read_capture("demo/room.bin", "awr1843", frame_count=2)
    >>> radar = CubeEstimator(capture.array, capture.chirp)
    >>> len([radar.estimate(cube) for cube in capture])
    2
    """

    def __init__(
        self,
        array: Array,
        chirp: Chirp | Mapping[str, float],
        options: Options | None = None,
        detector: Detector | Mapping[str, Any] | None = None,
    ) -> None:
        array = as_radar(array)
        if array.wavelength_m is None:
            raise InputError("array.frequency_hz", NEEDS_A_CARRIER)
        self.array, self.chirp = array, Chirp.model_validate(chirp)
        self.detector = Detector.model_validate(detector or {})
        self._biased_detector = self.detector.shifted(array.range_bias_m)
        self.locator = Locator(array, self.chirp, options, self.detector.max_detections)
        self.angles, self.radar = self.locator.angles, self.locator.radar
        self._noise_std = options.noise_std if options else None
        self._map_azimuths = map_azimuths(array, self.angles.frames.options.field_of_view_deg)
        self._mps_a_cycle = array.wavelength_m / (2 * self.chirp.loop_seconds)

    def estimate(self, cube: ArrayLike, include: Collection[CubeExtra] = ()) -> PointCloud:
        """Find the targets in one cube.

        Parameters
        ----------
        cube : array_like, loops × channels × samples
            Beat samples: complex, real, or with I and Q on a last axis.
        include : list of {"range_doppler", "range_azimuth", "snapshots"}
            What to return beside the points.

        Returns
        -------
        PointCloud

        Examples
        --------
        >>> capture = read_capture("demo/room.bin", "awr1843")
        >>> radar = CubeEstimator(capture.array, capture.chirp)
        >>> radar.estimate(next(iter(capture)), ["range_doppler"]).range_doppler.power_db.shape[0]
        64
        """
        started = time.perf_counter()
        return self.locate(self.detect(cube), include, started)

    def expected_seconds(self, shape: tuple[int, ...], found: Detections | None = None) -> float:
        """A rough cost of one cube, in seconds of one core.

        Parameters
        ----------
        shape : tuple of int
            Loops, channels and samples.
        found : Detections, optional
            From `detect`. Without it, the angles are not counted.

        Examples
        --------
        >>> capture = read_capture("demo/room.bin", "awr1843")
        >>> CubeEstimator(capture.array, capture.chirp).expected_seconds((64, 12, 256)) < 0.1
        True
        """
        chain = _SECONDS_A_CUBE + _SECONDS_A_SAMPLE * math.prod(shape[:3])
        if found is None:
            return chain
        if found.survey is not None:
            scanned = self.radar.beams.scan.size // 2
            each = _SECONDS_A_CELL + _SECONDS_A_CHANNEL * shape[1] + _SECONDS_A_PRODUCT * scanned
            reflectors = self.angles.frames.expected_seconds(_USUAL_REFLECTORS)
            return 2 * chain + each * len(found.survey.dopplers) + reflectors
        range_m = self.locator.range_m(found.peaks.range, shape[2])
        return chain + self.angles.frames.expected_seconds(len(range_m), range_m)

    def held_bytes(self) -> float:
        """About what its tables hold by now.

        Examples
        --------
        >>> capture = read_capture("demo/room.bin", "awr1843")
        >>> CubeEstimator(capture.array, capture.chirp).held_bytes() < 1e8
        True
        """
        return self.angles.held_bytes() + self.radar.held_bytes()

    def included_values(self, shape: tuple[int, ...], include: Collection[CubeExtra]) -> int:
        """About how many numbers `include` adds to the reply.

        Parameters
        ----------
        shape : tuple of int
            Loops, channels and samples.
        include : list of str
            As for `estimate`.

        Examples
        --------
        >>> capture = read_capture("demo/room.bin", "awr1843")
        >>> radar = CubeEstimator(capture.array, capture.chirp)
        >>> radar.included_values((64, 12, 256), ["range_doppler"])
        16384
        """
        loops, channels, bins = shape[:3]
        sizes = {
            "range_doppler": loops * bins,
            "range_azimuth": len(self._map_azimuths) * bins,
            "snapshots": 2 * channels * min(self.detector.max_detections, bins),
        }
        return sum(sizes[extra] for extra in set(include))

    def detect(self, cube: ArrayLike) -> Detections:
        """The first half of `estimate`: the range-Doppler map, and its cells that hold an echo.

        Parameters
        ----------
        cube : array_like, loops × channels × samples
            As for `estimate`.

        Returns
        -------
        Detections
            For `locate`.

        Examples
        --------
        >>> capture = read_capture("demo/room.bin", "awr1843")
        >>> CubeEstimator(capture.array, capture.chirp).detect(next(iter(capture))).map.power.shape
        (64, 256)
        """
        return detect(
            cube, self.array, self.chirp, self._biased_detector, self._noise_std, self.radar
        )

    def locate(
        self,
        found: Detections,
        include: Collection[CubeExtra],
        started: float,
        seconds: float | None = None,
    ) -> PointCloud:
        """The second half of `estimate`: the angles in each detection.

        Parameters
        ----------
        found : Detections
            From `detect`.
        include : list of str
            As for `estimate`.
        started : float
            The `time.perf_counter()` from which `elapsed_ms` counts.
        seconds : float, optional
            The budget of work for the angles.

        Returns
        -------
        PointCloud

        Examples
        --------
        >>> import time
        >>> capture = read_capture("demo/room.bin", "awr1843")
        >>> radar, started = CubeEstimator(capture.array, capture.chirp), time.perf_counter()
        >>> "x_m" in radar.locate(radar.detect(next(iter(capture))), [], started).points
        True
        """
        loops, samples = found.map.power.shape
        bin_m = self.chirp.farthest_m / samples
        located = self.locator.locate(found, seconds)
        frame = located.frame
        for columns in (frame.points, frame.candidates):
            columns["range_m"] = self.locator.range_m(columns["range_bin"], samples)
        demote_ghosts(located, self.array, self.angles.frames.options, (loops, samples), bin_m)
        cells = {
            "range_m": self.locator.range_m(located.range_bin, samples),
            "doppler": located.doppler,
            "velocity_mps": located.doppler * self._mps_a_cycle,
        }
        points, candidates = self._placed(frame.points), self._placed(frame.candidates)
        warnings = [replace(one, message=advised(one.message, "cube")) for one in frame.warnings]
        cloud = PointCloud(points, frame.detections | cells, candidates, warnings, 0.0)
        if "range_doppler" in include:
            cloud.range_doppler = self._range_doppler(found, bin_m)
        if "range_azimuth" in include:
            cloud.range_azimuth = self._range_azimuth(found, located, bin_m)
        if "snapshots" in include:
            cloud.snapshots = located.snapshots
        cloud.elapsed_ms = 1000 * (time.perf_counter() - started)
        if loops == 1 and self.array.slot_count > 1:
            cloud.doubt([_ONE_LOOP])
        cloud.doubt(found.warnings)
        if self.array.is_sign_assumed:
            cloud.doubt([SIGN_ASSUMED])
        return cloud

    def _placed(self, columns: Columns) -> Columns:
        velocity = columns["doppler"] * self._mps_a_cycle
        range_m = columns["range_m"]
        if self.detector.doppler_in_beat:
            shift_hz = columns["doppler"] / self.chirp.loop_seconds
            hz_a_metre = self.chirp.sample_rate_hz / self.chirp.farthest_m
            range_m = (range_m - np.sign(self.chirp.slope_hz_per_s) * shift_hz / hz_a_metre).clip(0)
        x, y, z = range_m * directions_of(self.array, columns).T
        return {name: column for name, column in columns.items() if name != "range_bin"} | {
            "range_m": range_m,
            "velocity_mps": velocity,
            "x_m": x,
            "y_m": y,
            "z_m": z,
        }

    def _shown(self, found: Detections, bin_m: float) -> tuple[Integers, Reals]:
        """The range bins of a map, and their ranges."""
        ranges = np.arange(found.usable_bins, dtype=float) * bin_m - self.array.range_bias_m
        farthest = self.detector.max_range_m or np.inf
        is_shown = (ranges > self.detector.min_range_m - bin_m) & (ranges < farthest + bin_m)
        return np.flatnonzero(is_shown), ranges[is_shown]

    def _range_doppler(self, found: Detections, bin_m: float) -> RangeDopplerMap:
        columns, ranges = self._shown(found, bin_m)
        power = np.fft.fftshift(found.map.power[:, columns], axes=0)
        doppler = np.fft.fftshift(np.fft.fftfreq(len(power)))
        return RangeDopplerMap(ranges, doppler * self._mps_a_cycle, decibels(power, found.scale))

    def _range_azimuth(self, found: Detections, located: Located, bin_m: float) -> RangeAzimuthMap:
        columns, ranges = self._shown(found, bin_m)
        azimuths = self._map_azimuths
        power = beam_powers(
            found.map, self.array, located.state, azimuths, columns, located.bin_dopplers
        )
        return RangeAzimuthMap(ranges, azimuths, decibels(power, found.scale))


def estimate_cube(
    array: Array,
    cube: ArrayLike,
    chirp: Chirp | Mapping[str, float],
    options: Options | None = None,
    *,
    detector: Detector | Mapping[str, Any] | None = None,
    include: Collection[CubeExtra] = (),
) -> PointCloud:
    """Turn one frame of an FMCW radar's beat samples into a point cloud.

    Parameters
    ----------
    array : Array
        The virtual array, with the carrier at mid-sweep and, for TDM, `slots`.
    cube : array_like, loops × channels × samples
        Complex, real, or with I and Q on a last axis.
    chirp : Chirp or dict
        The waveform.
    options : Options, optional
        For the angles. Its `method` defaults to `auto`.
    detector : Detector or dict, optional
        For the range-Doppler map.
    include : list of {"range_doppler", "range_azimuth", "snapshots"}
        What to return beside the points.

    Returns
    -------
    PointCloud
        Ranges in metres, velocities in metres a second, and angles in degrees.

    Examples
    --------
    >>> from estimator.radar.simulation import Target, simulate_cube
    >>> board = Array.preset("awr1642", frequency_hz=77e9)
    >>> chirp = Chirp(slope_hz_per_s=60e12, sample_rate_hz=5e6, loop_seconds=200e-6)
    >>> target = Target(range_m=4, velocity_mps=2, azimuth_deg=25, amplitude=5)
    >>> cube = simulate_cube(board, chirp, [target], loops=32, samples=64, seed=0)
    >>> points = estimate_cube(board, cube, chirp).points
    >>> [points[name].round(1).item() for name in ("range_m", "velocity_mps", "angle_deg")]
    [4.0, 2.0, 25.0]
    """
    given = options and frozenset(options.model_fields_set)
    models = Chirp.model_validate(chirp), options, Detector.model_validate(detector or {})
    return _last_used(array, *models, given).estimate(cube, include)


@lru_cache(maxsize=1)
def _last_used(
    array: Array, chirp: Chirp, options: Options | None, detector: Detector, _given: object
) -> CubeEstimator:
    """A loop over frames keeps its tables. An option that was given differs from its default."""
    return CubeEstimator(array, chirp, options, detector)
